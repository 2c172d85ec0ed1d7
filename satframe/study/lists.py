"""How a trial's list of values is stored: whole if it is short, and otherwise as a digest.

docs/formats.md describes the digest. Its order statistics serve any quantile and any bound.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satframe.base.errors import InputError, shown

Floats = NDArray[np.float64]

_MOST_STORED_WHOLE = 256
# These two are part of the stored format. From one rank that a digest keeps to the next is at most
# a 25th of the way to the nearer end, and at most a 200th of the whole list.
_STEPS_TO_END, _STEPS_IN_ALL = 25, 200
_FIELDS = ("count", "mean", "least", "most", "ranked")


def stored(values: NDArray[Any]) -> list[Any] | dict[str, Any]:
    """An array of floats or of bools, as JSON can hold it."""
    if len(values) <= _MOST_STORED_WHOLE:
        return list(values.tolist())
    ordered = np.sort(values)
    return {
        "count": len(values),
        "mean": float(values.mean()),
        "least": ordered[0].item(),
        "most": ordered[-1].item(),
        "ranked": ordered[_kept_ranks(len(values)).astype(np.intp) - 1].astype(float).tolist(),
    }


@functools.lru_cache(maxsize=256)
def _kept_ranks(count: int) -> Floats:
    """The ranks, from 1, that a digest keeps. They are the same from either end."""
    lower, rank = [], 1
    while 2 * rank <= count + 1:
        lower.append(rank)
        rank += max(min(rank // _STEPS_TO_END, count // _STEPS_IN_ALL), 1)
    return np.array(sorted({*lower, *(count + 1 - rank for rank in lower)}), float)


def ranked(value: Any) -> tuple[Floats, Floats]:
    """A stored list's values in rising order, and their ranks. An older digest has two."""
    if type(value) is list:
        return np.sort(np.array(value, float)), np.arange(1.0, len(value) + 1)
    if "ranked" in value:
        return np.array(value["ranked"], float), _kept_ranks(value["count"])
    return np.array([value["least"], value["most"]], float), np.array([1.0, value["count"]])


def length_of(value: Any) -> int:
    """The number of values in a stored list."""
    return len(value) if type(value) is list else int(value["count"])


def is_of_bools(value: Any) -> bool:
    """Whether a stored list was told as True and False."""
    return type(value[0] if type(value) is list else value["least"]) is bool


def mean_of(value: Any) -> float:
    """A stored metric as one number."""
    if type(value) is list:
        return math.fsum(value) / len(value)
    return float(value["mean"] if type(value) is dict else value)


def checked_digest(
    given: Mapping[str, Any], in_range: Callable[[object], float], number: Callable[[object], float]
) -> dict[str, Any]:
    """A digest as an export or another study holds it. The two functions check one value each."""
    try:
        digest: dict[str, Any] = {
            "count": int(given["count"]),
            "mean": float(number(given["mean"])),
        }
        digest |= {name: in_range(given[name]) for name in ("least", "most")}
        if not 0 < digest["count"] < 2**53:
            raise ValueError
        if "ranked" in given:
            digest["ranked"] = sorted(float(number(value)) for value in given["ranked"])
            if len(digest["ranked"]) != len(_kept_ranks(digest["count"])):
                raise ValueError
        for name in given.keys() - set(_FIELDS):
            share, own = (float(number(value)) for value in given[name])
            digest[str(name)] = [min(max(share, 0.0), 1.0), own]
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"the reward is {shown(given)}: give a number, or a list") from None
    return digest
