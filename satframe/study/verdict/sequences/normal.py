"""Scores that are declared to be normal, by `noise="normal"`."""

import math

from satframe.study.verdict.sequences.base import Grounds
from satframe.study.verdict.sequences.method import Method, unseen_share
from satframe.study.verdict.sequences.sample import Sample
from satframe_ext.sequences import student_radius

MIN_TRIALS_TO_TRUST = 8  # Fewer values that agree may only have been rounded alike, or be lucky.


class Normal(Method):
    """The scale-invariant mixture of Lai. Only these trials say how noisy they are.

    Real noise is skewed to the bad side, so a few trials that agree are mostly good ones. They may
    therefore rule an arm out, for which the method is `bold`, but they may not meet it.
    """

    def __init__(self, bold: bool) -> None:
        self.bold = bold

    def low(self, sample: Sample, error: float) -> float:
        if sample.spread > 0:
            return sample.mean - student_radius(sample.size, sample.spread, error, self.bold)
        # Equal values give no scale, so all that they can show is their side of the level.
        if sample.size < MIN_TRIALS_TO_TRUST or sample.mean < sample.level:
            return -math.inf
        return math.nextafter(sample.level, sample.mean)

    def grounds(self, sample: Sample, error: float, of_high: bool) -> Grounds:
        if sample.size > 1 and sample.spread <= 0:
            return grounds_of_equal_values(sample.size, error)
        return Grounds("{name} is normal")


def grounds_of_equal_values(count: float, error: float) -> Grounds:
    return Grounds("{name}, which has not varied, never does", unseen_share(count, error))
