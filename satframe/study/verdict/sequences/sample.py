"""What a method is shown of some trials: a summary of their scores, and the scale of these."""

import math
from typing import NamedTuple

from satframe.study.scoring import Scoring, snapped
from satframe_ext.tallies import Tally


class Sample(NamedTuple):
    size: float  # It is fractional once it is discounted.
    mean: float
    spread: float  # This is Σ (y − mean)².
    least: float
    most: float
    level: float  # This mean is good enough.
    worst: float  # No score can be lower. It is infinite where that is not known.
    best: float
    discount: float = 1  # Each of `size` stands for this many trials.

    def with_worst(self, count: float) -> "Sample":
        """With `count` more trials at the worst score, if there is one."""
        if not count or math.isinf(self.worst):
            return self
        total, step = self.size + count, self.worst - self.mean
        return self._replace(
            size=total,
            mean=self.mean + step * count / total if self.size else self.worst,
            spread=self.spread + step * step * count * self.size / total,
            least=self.worst,
            most=max(self.most, self.worst),
        )

    def times(self, factor: float, discount: float = 1) -> "Sample":
        """As if there were `factor` times as many such trials, and `discount` were worth one."""
        if factor == discount == 1:
            return self
        size, mean, spread, least, most, level, worst, best, _ = self
        factor /= discount
        return Sample(
            size * factor, mean, spread * factor, least, most, level, worst, best, discount
        )

    def flipped(self) -> "Sample":
        """With the sign of every score changed, so that a high end becomes a low end."""
        size, mean, spread, least, most, level, worst, best, discount = self
        return Sample(size, -mean, spread, -most, -least, -level, -best, -worst, discount)


def by_trial(tally: Tally, scoring: Scoring) -> Sample:
    """The scores, with each trial weighing alike. A failure has the worst, if there is one."""
    scores, (worst, best) = tally.scores, ends_of(tally, scoring)
    mean, least, most = scores.mean, scores.least, scores.most
    if tally.smoothed:  # Take the widest extremes that the spread allows (Samuelson).
        reach = math.sqrt(scores.spread)
        least, most = max(mean - reach, worst), min(mean + reach, best)
    sample = Sample(tally.count, mean, scores.spread, least, most, scoring.level, worst, best)
    return sample.with_worst(tally.failed)


def by_value(tally: Tally, scoring: Scoring) -> Sample:
    """The scores, stretched about the level by their trials' lengths, so that values weigh alike.

    Their mean is the mean of all the values. No length is known to be the greatest. So the worst
    trial is taken to be as long as the one that a value is in on average, unless one was worse.
    """
    lengths, surpluses, level = tally.lengths, tally.surpluses, scoring.level
    if lengths.least >= lengths.most:
        return by_trial(tally, scoring)
    usual, (worst, best) = lengths.mean, ends_of(tally, scoring)
    stretch = 1 + lengths.spread / lengths.count / usual**2
    mean, least, most = (
        level + surplus / usual for surplus in (surpluses.mean, surpluses.least, surpluses.most)
    )
    sample = Sample(
        tally.count, mean, surpluses.spread / usual**2, least, most, level,
        min(level + stretch * (worst - level), least), max(level + stretch * (best - level), most),
    )  # fmt: skip
    return sample.with_worst(tally.failed)


def weighings(tally: Tally, scoring: Scoring) -> list[Sample]:
    """The samples that must all bear out a claim. The first gives the estimate.

    A quantile is of all the values. A mean of lists could be meant by trial or by value.
    """
    if scoring.is_share or tally.lengths.least >= tally.lengths.most:
        return [by_value(tally, scoring)]
    return [by_trial(tally, scoring), by_value(tally, scoring)]


def estimate(tally: Tally, scoring: Scoring) -> float | None:
    """The mean score; None if no trial has a score."""
    sample = weighings(tally, scoring)[0]
    if not sample.size:
        return None
    mean = snapped(sample.mean, sample.level, sample.most - sample.least)
    return min(max(mean, scoring.worst), scoring.best)


def ends_of(tally: Tally, scoring: Scoring) -> tuple[float, float]:
    """The worst and the best score: those declared, narrowed to 0 and 1 for the type `bool`."""
    if tally.of_bools and not scoring.is_share:
        worst, best = scoring.target.units.flip_interval(0, 1)
        inside = tally.scores.least, tally.scores.most, scoring.level
        if worst <= min(inside) and max(inside) <= best:
            return max(worst, scoring.worst), min(best, scoring.best)
    return scoring.worst, scoring.best
