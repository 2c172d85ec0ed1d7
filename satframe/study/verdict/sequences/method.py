"""What every method does. A method gives one end of an interval, from a summary of the scores."""

import abc
import math

from satframe.study.verdict.sequences.base import Grounds
from satframe.study.verdict.sequences.sample import Sample

SMALL_SHARE = 0.1  # Whatever seldom decides a verdict gets this part of an error.


class Method(abc.ABC):
    """The high end is the low end of the flipped scores."""

    @abc.abstractmethod
    def low(self, sample: Sample, error: float) -> float:
        """On independent trials, the true mean is ever below this with at most that chance."""

    def grounds(self, sample: Sample, error: float, of_high: bool) -> Grounds:
        return Grounds()

    def deviation(self, sample: Sample) -> float:
        """A guess at the noise of one trial, for putting arms in order. No claim rests on it."""
        return math.sqrt(sample.spread / max(sample.size, 1))


def unseen_share(count: float, chance: float) -> float:
    """How common an event can be that `count` trials all miss with this chance."""
    return -math.expm1(math.log(chance) / count) if count else 1.0


def trials_to_see(share: float, chance: float) -> int:
    """How many trials all miss an event this common with at most this chance."""
    return math.ceil(math.log(chance) / math.log1p(-share))
