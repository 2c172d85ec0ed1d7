"""Scores whose noise has a declared scale, `sigma`."""

import math

from satframe.study.verdict.sequences.base import Grounds
from satframe.study.verdict.sequences.method import Method
from satframe.study.verdict.sequences.sample import Sample


class KnownNoise(Method):
    """Robbins's normal mixture, on one side, for sub-Gaussian scores."""

    def __init__(self, sigma: float) -> None:
        self.sigma = sigma

    def low(self, sample: Sample, error: float) -> float:
        # One side has 2Φ(z) times the wealth of both. Taking Φ at too low a z is safe.
        n = sample.size
        z = math.sqrt(max(math.log((n + 1) / (2 * error) ** 2), 0))
        error *= 1 + math.erf(z / math.sqrt(2))
        return sample.mean - self.sigma * math.sqrt((n + 1) * math.log((n + 1) / error**2)) / n

    def grounds(self, sample: Sample, error: float, of_high: bool) -> Grounds:
        return Grounds(f"{{name}} is sub-Gaussian with the scale {self.sigma:g}")

    def deviation(self, sample: Sample) -> float:
        return self.sigma
