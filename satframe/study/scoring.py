"""From a stored metric to one observation of a target: of its mean, or of a quantile.

A score is higher where it is better, and a target is met if the mean score reaches its level.
"""

import abc
import math
from typing import Any

import numpy as np

from satframe.base.errors import InputError
from satframe.model.targets import Target
from satframe.study import lists
from satframe.study.lists import Floats
from satframe_ext.tallies import Observation

ROUNDING = 1e-12  # Sums that differ by this part of their terms are taken to be equal.


def snapped(value: float, level: float, size: float) -> float:
    """The level, if a mean of terms of this size differs from it by rounding alone."""
    return level if abs(value - level) <= ROUNDING * max(abs(size), abs(level)) else value


class Scoring(abc.ABC):
    """How the trials of one target are scored."""

    is_share: bool  # The score is the share of a trial's values that are within the bound.
    min_arms: int  # A study shares out its error as if it had at least this many arms.

    def __init__(self, target: Target) -> None:
        self.target, self.level = target, target.level
        self.sign, self.bound = target.units.sign, target.bound
        self.worst, self.best = target.units.score_ends
        self.has_declared_noise = target.noise is not None or target.sigma is not None

    def observe(self, value: Any) -> Observation:
        """What a stored number, bool or list says. A list of one value is that value."""
        if type(value) is list and len(value) == 1:
            value = value[0]
        if type(value) is float or type(value) is bool:
            margin = self.sign * (value - self.bound)
            return Observation(self.score(value), margin, type(value) is bool)
        return self._observe_list(value)

    @abc.abstractmethod
    def score(self, value: float) -> float:
        """The score of a single value."""

    @abc.abstractmethod
    def _observe_list(self, value: Any) -> Observation: ...

    @abc.abstractmethod
    def note_in(self, digest: dict[str, Any], whole: Any) -> None:
        """Add to a digest what this target needs of the `whole` list, or else of the digest."""

    @abc.abstractmethod
    def require_values(self) -> None:
        """Refuse a summary that hides its values, if this target needs them."""


class MeanScoring(Scoring):
    """The score is the value, or the mean of a list, with its sign changed if lower is better."""

    is_share = False
    min_arms = 1

    def score(self, value: float) -> float:
        return self.sign * float(value)

    def _observe_list(self, value: Any) -> Observation:
        mean = snapped(lists.mean_of(value), self.bound, 0)
        margin = self.sign * (mean - self.bound)
        length = lists.length_of(value)
        return Observation(self.sign * mean, margin, lists.is_of_bools(value), length)

    def note_in(self, digest: dict[str, Any], whole: Any) -> None:
        """Every digest has its mean."""

    def require_values(self) -> None:
        """A summary has its mean."""


class ShareScoring(Scoring):
    """The score is the share of a trial's values that are within the bound of a quantile."""

    is_share = True
    min_arms = 3  # With the error of fewer, a quantile is met before dependence can show.

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self.name = str(target)
        # If this share of the values is within the bound in this share of the trials, then the
        # target is met, since its square is above the level.
        self.tail_share = (1 + self.level) / 2

    def score(self, value: float) -> float:
        return float(self.sign * (value - self.bound) >= 0)

    def _observe_list(self, value: Any) -> Observation:
        margins, ranks = self._best_first(value)
        if type(value) is dict:  # A digest also holds this target's own quantile, exactly.
            share, own = value[self.name]
            place = np.searchsorted(ranks, rank := rank_of(self.level, ranks[-1]))
            margins = np.insert(margins, place, self.sign * (own - self.bound))
            ranks = np.insert(ranks, place, rank)
        else:
            share, own = self._share_and_quantile(margins, ranks)
        seen = Observation(share, self.sign * (own - self.bound), False, ranks[-1])
        seen.tail, seen.ranked = _reached(self.tail_share, margins, ranks), (margins, ranks)
        return seen

    def _best_first(self, value: Any) -> tuple[Floats, Floats]:
        """Falling margins and their ranks. The values up to each rank reach its margin."""
        values, ranks = lists.ranked(value)
        margins = self.sign * (values - self.bound)
        return margins[:: -self.sign], ranks

    def _share_and_quantile(self, margins: Floats, ranks: Floats) -> list[float]:
        within = np.count_nonzero(margins >= 0)
        share = float(ranks[within - 1] / ranks[-1]) if within else 0.0
        return [share, self.bound + self.sign * _reached(self.level, margins, ranks)]

    def note_in(self, digest: dict[str, Any], whole: Any) -> None:
        if self.name in digest:
            return
        if whole is not None:
            margins = -np.sort(-self.sign * (whole.astype(float) - self.bound))
            ranks = np.arange(1.0, len(whole) + 1)
        elif "ranked" in digest:
            margins, ranks = self._best_first(digest)
        else:
            raise InputError(f"the reward is a digest of many values, made without {self.name}")
        digest[self.name] = self._share_and_quantile(margins, ranks)

    def require_values(self) -> None:
        raise InputError("a mean and an sd say nothing of a quantile: import the single rewards")


def scoring_of(target: Target) -> Scoring:
    return MeanScoring(target) if target.quantile is None else ShareScoring(target)


def rank_of(share: float, count: float) -> int:
    """The fewest of `count` values that make up this share."""
    return max(math.ceil(share * count * (1 - ROUNDING)), 1)


def _reached(share: float, margins: Floats, ranks: Floats) -> float:
    """The margin that this share of the values reach."""
    return float(margins[np.searchsorted(ranks, rank_of(share, ranks[-1]))])
