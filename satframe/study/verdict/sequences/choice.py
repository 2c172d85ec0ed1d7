"""The one place where what is declared of a metric decides which method judges it."""

import math

from satframe.study.scoring import Scoring
from satframe.study.verdict.sequences.bounded import Bounded
from satframe.study.verdict.sequences.exact import Exact
from satframe.study.verdict.sequences.heavy_tail import HeavyTail
from satframe.study.verdict.sequences.known_noise import KnownNoise
from satframe.study.verdict.sequences.method import Method
from satframe.study.verdict.sequences.normal import Normal
from satframe.study.verdict.sequences.pooled import Pooled
from satframe.study.verdict.sequences.sample import by_trial, ends_of
from satframe_ext.tallies import Tally


def method_for(scoring: Scoring, tally: Tally, of_high: bool = False) -> Method:
    """The method for the low end of these trials' interval, or else for the high end."""
    target, ends = scoring.target, ends_of(tally, scoring)
    # Failures that count at the worst score have no declared noise. Nor are bools ever normal.
    if not (tally.failed and math.isfinite(ends[0])):
        if target.sigma == 0:
            return Exact()
        if target.sigma and not tally.of_bools:
            return KnownNoise(target.sigma)
        if target.noise and not (tally.of_bools or scoring.is_share):
            return Normal(bold=of_high)
    if scoring.is_share and tally.lengths.most > 1:
        # A test at a fixed rate gives lists of one length, give or take a value. A long list is
        # seldom a good one, so ruling out does not wait for it.
        return Pooled(waits=tally.lengths.most > tally.lengths.least + 1 and not of_high)
    return bets_against(ends[of_high])


def bets_against(end: float) -> Bounded:
    """The method that needs no declared noise, for scores with this end on the side in question."""
    return Bounded() if math.isfinite(end) else HeavyTail()


def deviation(scoring: Scoring, tally: Tally) -> float:
    """A guess at the noise of one trial, for putting arms in order. No claim rests on it."""
    return method_for(scoring, tally).deviation(by_trial(tally, scoring))
