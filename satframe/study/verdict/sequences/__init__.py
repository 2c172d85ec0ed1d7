"""One sequential test for each arm and target. docs/measured/verdicts.md gives their sources."""

from satframe.study.scoring import Scoring
from satframe.study.verdict.sequences.base import Grounds, Guard, Outlook, Sequence
from satframe.study.verdict.sequences.finite_set import FiniteSet
from satframe.study.verdict.sequences.gauges import Gauge, MeanGauge, QuantileGauge
from satframe.study.verdict.sequences.normal_quantile import NormalQuantile
from satframe.study.verdict.sequences.repeated import Repeated

__all__ = ["Grounds", "Guard", "Outlook", "Sequence", "gauge_for", "sequence_for"]


def sequence_for(scoring: Scoring, cases: int) -> Sequence:
    """A fresh test of one target, on so many cases; or with 0, on repeated trials."""
    if cases:
        return FiniteSet(scoring, cases)
    if scoring.is_share and scoring.target.noise and scoring.target.sigma is None:
        return NormalQuantile(Repeated(scoring))
    return Repeated(scoring)


def gauge_for(scoring: Scoring) -> Gauge:
    return QuantileGauge(scoring) if scoring.is_share else MeanGauge(scoring)
