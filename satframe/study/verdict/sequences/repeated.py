"""Repeated trials of one setting, whose order a method does not need."""

import bisect
import math
from typing import Any

from satframe.study.scoring import Scoring
from satframe.study.verdict.sequences.base import Grounds, Mirrored, Outlook
from satframe.study.verdict.sequences.choice import method_for
from satframe.study.verdict.sequences.exact import Exact
from satframe.study.verdict.sequences.heavy_tail import HeavyTail
from satframe.study.verdict.sequences.method import Method
from satframe.study.verdict.sequences.sample import Sample, by_trial, weighings
from satframe_ext.tallies import Observation, Tally


class Repeated(Mirrored):
    """Keeps a tally, and lets the method for what is declared judge it.

    An overdue trial counts at the worst score for the low end, and at the best for the high end.
    Where there is no such score and no declared noise, it may be the very spike. The end must then
    also hold for the trials that were asked before it.
    """

    def __init__(self, scoring: Scoring) -> None:
        self.scoring, self.tally = scoring, Tally(scoring.level)
        self.overdue: list[int] = []  # They are in the order of their asks.
        self.stretches: list[Tally] = []  # These are the trials before, between and after them.

    def add(self, trial: int, seen: Observation | None, drawn: bool = True) -> None:
        self.tally.add(seen)
        if self.overdue:
            self.stretches[bisect.bisect_left(self.overdue, trial)].add(seen)
            self.cancel(trial)

    def wait_for(self, trial: int) -> None:
        if not self.overdue:
            self.stretches = [Tally(self.scoring.level).merge(self.tally)]
        self.overdue.append(trial)
        self.stretches.append(Tally(self.scoring.level))

    def cancel(self, trial: int) -> None:
        place = bisect.bisect_left(self.overdue, trial)
        if self.overdue[place : place + 1] == [trial]:
            del self.overdue[place]
            self.stretches[place].merge(self.stretches.pop(place + 1))

    def _end(self, error: float, outlook: Outlook, of_high: bool) -> float:
        method = method_for(self.scoring, self.tally, of_high)
        samples = self._samples(method, outlook, of_high)
        for sample in samples:
            if not sample.size or (outlook.roughly and sample.mean < sample.level):
                return -math.inf
        return min(method.low(sample, error) for sample in samples)

    def _samples(self, method: Method, outlook: Outlook, of_high: bool) -> list[Sample]:
        tally, overdue = self.tally, len(self.overdue) if outlook.overdue else 0
        if isinstance(method, Exact):  # No other trial, however long or late, could differ.
            sample = by_trial(tally, self.scoring)
            return [sample.flipped() if of_high else sample]
        growths = [(tally, 1 + outlook.more / max(tally.outcomes, 1))]
        if overdue and isinstance(method, HeavyTail):
            growths.append((self.stretches[0], 1))
        found = []
        for trials, growth in growths:
            for sample in weighings(trials, self.scoring):
                grown = (sample.flipped() if of_high else sample).times(growth, outlook.discount)
                found.append(grown.with_worst(overdue))
        return found

    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        method = method_for(self.scoring, self.tally, of_high)
        fewest = min(self._samples(method, outlook, of_high), key=lambda sample: sample.size)
        return method.grounds(fewest, error, of_high)

    def save(self) -> Any:
        stretches = [each.save() for each in self.stretches] if self.overdue else []
        return self.tally.save(), self.overdue, stretches

    def restore(self, saved: Any) -> None:
        tally, self.overdue, stretches = saved
        self.tally.restore(tally)
        self.stretches = [Tally(self.scoring.level).restore(each) for each in stretches]
