"""Scores that are declared to have no noise, by `sigma=0`."""

from satframe.study.verdict.sequences.base import Grounds
from satframe.study.verdict.sequences.method import Method
from satframe.study.verdict.sequences.sample import Sample


class Exact(Method):
    """One trial decides."""

    def low(self, sample: Sample, error: float) -> float:
        return sample.least

    def grounds(self, sample: Sample, error: float, of_high: bool) -> Grounds:
        if not sample.spread:
            return Grounds("{name} has no noise")
        advice = "its values have varied, though sigma=0: copy the study without that declaration"
        return Grounds("{name} has no noise (but it has varied)", None, advice)
