"""The mean of a fixed set of cases, which are drawn without replacement."""

import math
from array import array
from typing import Any

import numpy as np

from satframe.study.lists import Floats
from satframe.study.scoring import ROUNDING, Scoring, snapped
from satframe.study.verdict.sequences.base import Grounds, Mirrored, Outlook
from satframe.study.verdict.sequences.bounded import Bounded, bets_for
from satframe.study.verdict.sequences.choice import bets_against, method_for
from satframe.study.verdict.sequences.exact import Exact
from satframe.study.verdict.sequences.method import Method
from satframe.study.verdict.sequences.sample import Sample, weighings
from satframe_ext.tallies import Observation, Tally

# In place of a case's length, these say that it has no score.
_FAILED, _OVERDUE = 0, -1


class FiniteSet(Mirrored):
    """Keeps the cases in the order of their asks, so that each draw is judged against the cases
    that were unknown at its time. A case that was not drawn is known, and says nothing of the rest.

    A failed case counts at the worst score: the declared one, or else the worst that was seen.
    """

    def __init__(self, scoring: Scoring, size: int) -> None:
        self.scoring, self.size, self.tally = scoring, size, Tally(scoring.level)
        self.trials: list[int] = []
        self.scores, self.lengths, self.drawn = array("d"), array("d"), array("d")
        self.overdue: set[int] = set()

    def add(self, trial: int, seen: Observation | None, drawn: bool = True) -> None:
        self.tally.add(seen)
        score, length = (0.0, _FAILED) if seen is None else (seen.score, seen.length)
        if trial in self.overdue:
            self.overdue.remove(trial)
            place = self.trials.index(trial)
            self.scores[place], self.lengths[place], self.drawn[place] = score, length, drawn
        else:
            self._append(trial, score, length, drawn)

    def wait_for(self, trial: int) -> None:
        self.overdue.add(trial)
        self._append(trial, 0, _OVERDUE, True)

    def _append(self, trial: int, score: float, length: float, drawn: bool) -> None:
        self.trials.append(trial)
        self.scores.append(score)
        self.lengths.append(length)
        self.drawn.append(drawn)

    def cancel(self, trial: int) -> None:
        if trial in self.overdue:
            self.overdue.remove(trial)
            place = self.trials.index(trial)
            del self.trials[place], self.scores[place], self.lengths[place], self.drawn[place]

    def _end(self, error: float, outlook: Outlook, of_high: bool) -> float:
        ends = [cases.low(error, outlook) for cases in self._weighed(outlook, of_high)]
        return min(ends, default=-math.inf)

    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        found = self._weighed(outlook, of_high)
        if not found or self.tally.outcomes == self.size:
            return Grounds()
        return found[0].method.grounds(found[0].sample, error, of_high)

    def _weighed(self, outlook: Outlook, of_high: bool) -> list["_Cases"]:
        """The cases, in each way of weighing them, and flipped for the high end."""
        tally, level, sign = self.tally, self.scoring.level, -1 if of_high else 1
        scores, lengths, drawn = map(np.array, (self.scores, self.lengths, self.drawn))
        method, found = method_for(self.scoring, tally, of_high), []
        samples = [sample for sample in weighings(tally, self.scoring) if sample.size]
        for sample in samples:
            values = scores
            if sample is samples[-1] and tally.lengths.least < tally.lengths.most:
                values = level + lengths / tally.lengths.mean * (scores - level)
            worst = sample.worst if math.isfinite(sample.worst) else sample.least
            values = sign * np.where(lengths == _FAILED, worst, values)
            values[lengths == _OVERDUE] = math.nan
            kept = slice(None) if outlook.overdue else lengths != _OVERDUE
            scale = sample.flipped() if of_high else sample
            if isinstance(method, Exact):  # Cases differ even if each of them is exact.
                method = bets_against(scale.worst)
            found.append(_Cases(values[kept], drawn[kept], self.size, scale, method))
        return found

    def save(self) -> Any:
        columns = self.scores, self.lengths, self.drawn
        return self.tally.save(), self.trials, *(column.tolist() for column in columns)

    def restore(self, saved: Any) -> None:
        tally, self.trials, *columns = saved
        self.tally.restore(tally)
        self.scores, self.lengths, self.drawn = (array("d", column) for column in columns)
        pairs = zip(self.trials, self.lengths, strict=True)
        self.overdue = {trial for trial, length in pairs if length == _OVERDUE}


class _Cases:
    """The scores of some of `size` cases, in their order. An overdue one is NaN."""

    def __init__(
        self, scores: Floats, drawn: Floats, size: int, scale: Sample, method: Method
    ) -> None:
        self.scores, self.drawn, self.size, self.method = scores, drawn, size, method
        self.ended = ~np.isnan(scores)
        self.total = float(scores[self.ended].sum())
        self.unknown = size - int(self.ended.sum())
        self.scale = scale
        self.sample = self._summary(scores[self.ended & (drawn > 0)])

    def _summary(self, values: Floats) -> Sample:
        if not values.size:
            return self.scale._replace(size=0, spread=0)
        least, most = float(values.min()), float(values.max())
        mean = float(values.mean()) if least < most else least
        spread = float(np.square(values - mean).sum())
        return self.scale._replace(
            size=len(values), mean=mean, spread=spread, least=least, most=most
        )

    def low(self, error: float, outlook: Outlook) -> float:
        certain = self._if_the_rest_have(self.scale.worst)
        if not (self.unknown and self.sample.size):
            return certain
        if outlook.more:
            return max(certain, self._forecast(error, outlook.more))
        if isinstance(self.method, Bounded):
            return max(certain, self._by_bets(self.method, error, outlook.roughly))
        return max(certain, self._by_declared_noise(error))

    def _if_the_rest_have(self, score: float) -> float:
        mean = (self.total + (self.unknown * score if self.unknown else 0)) / self.size
        return snapped(mean, self.scale.level, self.scale.most - self.scale.least)

    def _by_bets(self, method: Bounded, error: float, roughly: bool) -> float:
        scores, drawn, level = self.scores, self.drawn, self.scale.level
        sample = self.sample
        # An overdue case may be a spike, so only the cases before it count toward the wait.
        if math.isinf(self.scale.worst) and not self.ended.all():
            before = slice(int(self.ended.argmin()))
            sample = self._summary(scores[before][drawn[before] > 0])
        if not sample.size or math.isinf(floor := method.floor(sample, error)):
            return -math.inf
        floor = min(floor, method.floor(self.sample, error), self.scale.least)
        if math.isinf(floor):
            return floor
        above, bets = np.where(self.ended, scores - floor, 0), bets_for(self.scale)

        def refutes(mean: float) -> bool:
            room = (mean - floor) * (1 + ROUNDING * self.size)
            return room < 0 or bets.refute(above, drawn, self.size, room, error)

        refuted, allowed = floor, self._if_the_rest_have(self.sample.mean)
        if allowed > level and refutes(level):
            refuted = math.nextafter(level, allowed)
        else:
            allowed = min(allowed, level)
        for _ in range(0 if roughly else 20):
            middle = (refuted + allowed) / 2
            refuted, allowed = (middle, allowed) if refutes(middle) else (refuted, middle)
        return max(refuted, self._if_the_rest_have(floor))

    def _by_declared_noise(self, error: float) -> float:
        """Each draw estimates the whole mean, by giving its score to all the cases then unknown."""
        scores, drawn = self.scores[self.ended], self.drawn[self.ended] > 0
        if self.sample.spread <= 0 and drawn.all():
            return self.method.low(self.sample, error)
        known, unknown = np.cumsum(scores) - scores, self.size - np.arange(len(scores))
        estimates = (known + unknown * scores) / self.size
        return self.method.low(self._summary(estimates[drawn]), error)

    def _forecast(self, error: float, more: float) -> float:
        """Without replacement, n draws from N tell as much as nN/(N − n) would with it."""
        sample, left = self.sample, self.unknown - more
        guess = self._if_the_rest_have(sample.mean)
        if left <= 0:
            return guess
        pool, draws = sample.size + self.unknown, sample.size + more
        if math.isinf(self.method.low(sample.times(draws / sample.size), error)):
            return -math.inf
        low = self.method.low(sample.times(draws * pool / left / sample.size), error)
        return guess - (sample.mean - low) * pool / self.size
