"""Scores that have a worst value, as with a range or a quantile. Nothing else is assumed."""

import math

from satframe.study.verdict.sequences.method import Method
from satframe.study.verdict.sequences.sample import Sample
from satframe_ext.sequences import Bets

TYPICAL_MARGIN = 0.2  # A margin of this many deviations of a coin takes hundreds of trials to show.


class Bounded(Method):
    """A mixture of bets against the worst score (Waudby-Smith and Ramdas)."""

    def floor(self, sample: Sample, error: float) -> float:
        """The score that no trial falls below; infinite if there is none."""
        return sample.worst

    def low(self, sample: Sample, error: float) -> float:
        if math.isinf(floor := self.floor(sample, error)):
            return floor
        variance, drop = sample.spread / sample.size, sample.mean - sample.least
        room = sample.mean - floor
        return sample.mean - bets_for(sample).radius(sample.size, variance, drop, room, error)

    def deviation(self, sample: Sample) -> float:
        """Scores that are all at the two ends are a coin's, which may not yet have shown both."""
        widest = sample.size * (sample.mean - sample.worst) * (sample.best - sample.mean)
        if math.isclose(sample.spread, widest):
            return math.sqrt((sample.level - sample.worst) * (sample.best - sample.level))
        return super().deviation(sample)


def bets_for(sample: Sample) -> Bets:
    """Stakes around the best one for a coin with a typical margin, or else around a half."""
    if -math.inf < sample.worst < sample.level < sample.best < math.inf:
        odds = (sample.level - sample.worst) / (sample.best - sample.level)
        return Bets(min(TYPICAL_MARGIN * math.sqrt(odds), 1))
    return Bets(0.5)
