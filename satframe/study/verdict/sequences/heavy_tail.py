"""Scores of which nothing is declared. No method can be proved for these (Bahadur and Savage)."""

import math

from satframe.base.display import percent
from satframe.study.verdict.sequences.base import Grounds
from satframe.study.verdict.sequences.bounded import Bounded
from satframe.study.verdict.sequences.method import trials_to_see, unseen_share
from satframe.study.verdict.sequences.sample import Sample
from satframe_ext.dependence import MAX_DOUBT

RAREST_SPIKE = 0.03  # A claim waits until a spike in this share of the trials would have shown.
SHARE_FOR_SPIKES = 5 / 9  # This part of the error is the chance of missing such a spike.
MAX_FLOOR_FACTOR = 3.5  # The floor is at most this many times as far off as the worst score seen.


class HeavyTail(Bounded):
    """It waits for spikes, and then bets against a floor beyond the worst score so far."""

    def floor(self, sample: Sample, error: float) -> float:
        # Dependence lengthens the wait only so far, or true targets would never be met.
        if sample.size * max(sample.discount / MAX_DOUBT, 1) < wait_for_spikes(error):
            return -math.inf
        if sample.spread <= 0 or (farthest := sample.mean - sample.least) <= 0:
            # Equal scores give no scale but their own size, and zeros give none.
            return sample.mean - abs(sample.mean) if sample.mean else -math.inf
        # A light tail gets twice the distance of its worst score, and a heavy one gets more.
        deviations = farthest / math.sqrt(sample.spread / sample.size)
        return sample.mean - min(max(deviations - 1, 2), MAX_FLOOR_FACTOR) * farthest

    def grounds(self, sample: Sample, error: float, of_high: bool) -> Grounds:
        if of_high:
            return Grounds(
                "{name} is never far better than it has been", None, _advice(sample, error)
            )
        unseen = unseen_share(sample.size, SHARE_FOR_SPIKES * error)
        text = "{name} has no spike far worse than those seen"
        if unseen < 0.5:
            text += f" (one that comes in under {percent(unseen)} of trials could have been missed)"
        return Grounds(text, unseen, _advice(sample, error))


def wait_for_spikes(error: float) -> int:
    """The independent trials that a claim with this error waits for."""
    return trials_to_see(RAREST_SPIKE, SHARE_FOR_SPIKES * error)


def _advice(sample: Sample, error: float) -> str:
    if sample.size > 1 and not sample.spread:
        return "its values are all equal: declare both ends of a range, or sigma=0 for no noise"
    if {abs(sample.least), abs(sample.most)} == {0, 1}:
        return "if its values are 0 or 1, tell them as bools, or declare reward_range=(0, 1)"
    return (
        f"a verdict waits for {wait_for_spikes(error)} independent trials of an arm, in case of "
        "spikes. If there are none, declare noise='normal'; or declare the reward_range; or "
        "aim at a quantile, which spikes cannot mislead"
    )
