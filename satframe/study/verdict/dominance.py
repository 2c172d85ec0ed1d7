"""What the verdicts on some settings say of those that are declared harder or easier."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from satframe.study.hardness import Order
from satframe.study.log.events import Key
from satframe.study.verdict.arm import ArmRecord


class Settled(NamedTuple):
    met: frozenset[Key]
    out: frozenset[Key]


def contradiction(order: Order, records: Mapping[Key, ArmRecord]) -> tuple[Key, Key] | None:
    """An easier setting and a harder one that is shown to be better, if there are such."""
    if len(records) < 2:
        return None
    lows, highs = [], []
    for record in records.values():
        # The last column is the verdict itself, as a score of 1 for met and of 0 for ruled out.
        found, intervals = record.judgement(), record.intervals()
        lows.append([*(each.low for each in intervals), found.met])
        highs.append([*(each.high for each in intervals), not found.out])
    keys = list(records)
    ceilings = order.least_of_easier(keys, np.array(highs, float))
    for row, column in np.argwhere(ceilings < np.array(lows, float)):
        hard, easier = keys[row], order.with_easier([keys[row]])
        for key, high in zip(keys, highs, strict=True):
            if key in easier and key != hard and high[column] < lows[row][column]:
                return key, hard
    return None


def inherited(order: Order, own: Settled, records: Mapping[Key, ArmRecord]) -> Settled:
    """A setting that is met vouches for all easier ones, and one ruled out rules out all harder.

    A setting's own trials outrank that: it inherits no verdict that they speak against.
    """
    met, out = order.with_easier(own.met), order.with_harder(own.out)
    for key, record in records.items():
        if key not in own.met and key in met and not record.looks_good():
            met.remove(key)
        if key not in own.out and key in out and record.looks_good():
            out.remove(key)
    return Settled(frozenset(met), frozenset(out))
