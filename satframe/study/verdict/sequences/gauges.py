"""From an interval of scores to the metric's own units. No verdict rests on these numbers."""

import abc
import math
from typing import Any, NamedTuple

from satframe.study.scoring import Scoring, rank_of
from satframe.study.verdict.sequences.bounded import Bounded
from satframe.study.verdict.sequences.sample import Sample
from satframe_ext.sketch import Sketch
from satframe_ext.tallies import Observation, Tally


class Interval(NamedTuple):
    estimate: float | None
    low: float
    high: float


class Terms(NamedTuple):
    """What an interval of scores was worked out from."""

    tally: Tally
    overdue: int
    discount: float
    errors: tuple[float, float]  # These are of its low end and of its high end.


class Gauge(abc.ABC):
    def __init__(self, scoring: Scoring) -> None:
        self.scoring = scoring

    @abc.abstractmethod
    def add(self, seen: Observation) -> None: ...

    @abc.abstractmethod
    def margin(self, tally: Tally) -> float:
        """By how much the trials that worked beat the bound. It tells hopeless shares apart too."""

    @abc.abstractmethod
    def read(self, scores: Interval, terms: Terms) -> tuple[Interval, Interval | None]:
        """The metric's mean or quantile and, for a quantile, the share within the bound."""

    @abc.abstractmethod
    def save(self) -> Any:
        """As JSON can hold it."""

    @abc.abstractmethod
    def restore(self, saved: Any) -> None: ...


class MeanGauge(Gauge):
    """A mean score is the mean of the metric, but for its sign. So this keeps nothing."""

    def add(self, seen: Observation) -> None:
        """The tally has all that it needs."""

    def margin(self, tally: Tally) -> float:
        return tally.margins.mean

    def read(self, scores: Interval, terms: Terms) -> tuple[Interval, None]:
        units = self.scoring.target.units
        mean = None if scores.estimate is None else units.flip(scores.estimate)
        return Interval(mean, *units.flip_interval(scores.low, scores.high)), None

    def save(self) -> None:
        return None

    def restore(self, saved: Any) -> None:
        """Nothing was saved."""


class QuantileGauge(Gauge):
    """Reads the quantile from a sketch of all the values. A failure is worse than any value."""

    def __init__(self, scoring: Scoring) -> None:
        super().__init__(scoring)
        self.sketch, self.values = Sketch(), 0.0

    def add(self, seen: Observation) -> None:
        self.values += seen.length
        if seen.ranked is None:
            self.sketch.add(seen.margin)
        else:
            self.sketch.add_ranked(*seen.ranked)

    def margin(self, tally: Tally) -> float:
        return self._reached(self.values)

    def _reached(self, count: float) -> float:
        return self.sketch.from_top(rank_of(self.scoring.level, count))[1]

    def read(self, scores: Interval, terms: Terms) -> tuple[Interval, Interval]:
        scoring, tally = self.scoring, terms.tally
        if not tally.count:
            return Interval(None, -math.inf, math.inf), scores
        margin = self._reached(self.values * tally.outcomes / tally.count)
        if tally.lengths.most > 1:  # The values of one trial are not independent draws.
            low, high = -math.inf, math.inf
        elif scores.low == scores.high:
            low = high = margin
        else:
            low, high = self._ends(scores, terms)
        ends = sorted(scoring.bound + scoring.sign * end for end in (low, high))
        return Interval(scoring.bound + scoring.sign * margin, *ends), scores

    def _ends(self, scores: Interval, terms: Terms) -> tuple[float, float]:
        """An overdue trial is worse than any value for one end, and better for the other."""
        level, total = self.scoring.level, terms.tally.outcomes + terms.overdue
        wins = _fewest_wins(level, total, terms.discount, terms.errors[0])
        losses = _fewest_wins(1 - level, total, terms.discount, terms.errors[1])
        low = self.sketch.from_top(wins)[0]
        high = self.sketch.from_top(total - losses + 1 - terms.overdue)[2]
        # The test of the share can know more, or after an alarm less. The interval agrees with it.
        if scores.low >= level:
            low = max(low, 0)
        elif low >= 0:
            low = -math.inf
        return low, min(high, 0) if scores.high < level else high

    def save(self) -> Any:
        return self.values, self.sketch.save()

    def restore(self, saved: Any) -> None:
        self.values = saved[0]
        self.sketch.restore(saved[1])


def _fewest_wins(level: float, total: int, discount: float, error: float) -> int:
    """The fewest wins in `total` that show a chance of this level; total + 1 if none do."""
    few, enough = int(level * total), total + 1
    while enough - few > 1:
        wins = (few + enough) // 2
        flips = Sample(wins, 1, 0, 1, 1, level, 0, 1).with_worst(total - wins)
        if Bounded().low(flips.times(1, discount), error) >= level:
            enough = wins
        else:
            few = wins
    return enough
