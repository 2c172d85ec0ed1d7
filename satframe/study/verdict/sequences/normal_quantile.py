"""A quantile of a metric that is declared to be normal."""

import functools
from typing import Any

from satframe.study.scoring import ShareScoring
from satframe.study.verdict.sequences.base import Grounds, Guard, Outlook, Sequence
from satframe.study.verdict.sequences.method import SMALL_SHARE
from satframe.study.verdict.sequences.normal import MIN_TRIALS_TO_TRUST, grounds_of_equal_values
from satframe.study.verdict.sequences.sample import by_value
from satframe_ext.sequences import is_clear_by
from satframe_ext.tallies import Moments, Observation


class NormalQuantile(Guard):
    """A quick test for a clear margin, beside the bets on the share, which seldom decide.

    Shares within a bound are skewed, and the mean of the trials' p95 is not the p95. But if each
    trial's own p97.5 is within the bound in 97.5% of trials, then 95% of the values are. Taking
    that p97.5 as normal, the bound must lie 1.96 deviations beyond its mean. A single value is its
    own quantile, and needs only 1.645.
    """

    def __init__(self, inner: Sequence) -> None:
        super().__init__(inner)
        self.tails = Moments()

    def add(self, trial: int, seen: Observation | None, drawn: bool = True) -> None:
        self.inner.add(trial, seen, drawn)
        if seen is not None:
            self.tails.add(seen.tail)

    def low(self, error: float, outlook: Outlook) -> float:
        low = self.inner.low(error * SMALL_SHARE, outlook)
        if low < self.scoring.level and self._is_clear(error * (1 - SMALL_SHARE), outlook):
            return self.scoring.level
        return low

    def _is_clear(self, error: float, outlook: Outlook) -> bool:
        scoring, tally, tails = self.scoring, self.tally, self.tails
        assert isinstance(scoring, ShareScoring)
        if tally.failed or not tally.count or by_value(tally, scoring).mean < scoring.level:
            return False
        factor = (1 + outlook.more / tails.count) / outlook.discount
        count, spread = tails.count * factor, tails.spread * factor
        if spread <= 0 and count < MIN_TRIALS_TO_TRUST:
            return False
        share = scoring.level if tally.lengths.most == 1 else scoring.tail_share
        return is_clear_by(_deviations_for(share), count, tails.mean, spread, error)

    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        if of_high or self.tally.failed:
            return self.inner.grounds(error, outlook, of_high)
        if self.tails.count > 1 and self.tails.spread <= 0:
            return grounds_of_equal_values(self.tails.count, error)
        if self.tally.lengths.most > 1:
            return Grounds("the tail of {name} is normal from trial to trial")
        return Grounds("{name} is normal")

    def save(self) -> Any:
        return self.inner.save(), self.tails.save()

    def restore(self, saved: Any) -> None:
        self.inner.restore(saved[0])
        self.tails.restore(saved[1])


@functools.lru_cache(maxsize=64)
def _deviations_for(share: float) -> float:
    """How many deviations above its mean a normal law has this share of its values below."""
    from statistics import NormalDist  # Most studies never need it, and it is slow to import.

    return NormalDist().inv_cdf(share)
