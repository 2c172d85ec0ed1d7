"""A quantile of lists, in which a long list weighs more than a short one."""

import math

from satframe.study.verdict.sequences.base import Grounds
from satframe.study.verdict.sequences.bounded import Bounded
from satframe.study.verdict.sequences.method import trials_to_see, unseen_share
from satframe.study.verdict.sequences.sample import Sample

RAREST_LONG_LIST = 0.05  # To wait for a list this rare takes no longer than a p95 takes anyway.


class Pooled(Bounded):
    """A share has a worst value, but the weight of a trial has no known limit.

    So if it `waits`, it claims nothing until a rare trial with a long list would have shown.
    """

    def __init__(self, waits: bool) -> None:
        self.waits = waits

    def floor(self, sample: Sample, error: float) -> float:
        if self.waits and sample.size * sample.discount < trials_to_see(RAREST_LONG_LIST, error):
            return -math.inf
        return sample.worst

    def grounds(self, sample: Sample, error: float, of_high: bool) -> Grounds:
        text = "no trial has a far longer list of {name} than those seen"
        return Grounds(text, unseen_share(sample.size, error) if self.waits else None)
