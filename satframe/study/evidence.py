"""What the rewards of a study show: intervals, a recommendation and a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from satframe.study.intervals import bounded_interval, normal_radius, sigma_ceiling, student_radius
from satframe.study.journal import Event
from satframe.study.settings import Settings

Tally = Sequence[float]  # of one arm: the count, the mean and Σ (y − mean)²
_FEW = 10  # rewards say little of an arm's own noise


@dataclass(frozen=True)
class ArmStatus:
    """An arm's rewards so far, in the user's units. An end that is not yet known is None."""

    arm: Any
    count: int
    mean: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Status:
    """Where a study stands. "met" is a claim about `arm`, and "unreachable" about every arm."""

    told: int
    pending: int
    arm: Any  # the one recommended; None before any reward
    reason: str
    verdict: Literal["met", "undecided", "unreachable"]
    confidence: float
    assumes: str
    arms: list[ArmStatus]


def _arm_status(
    settings: Settings, arm: Any, tally: Tally, error: float, noisiest: float
) -> ArmStatus:
    count, mean, spread = int(tally[0]), tally[1], tally[2]
    low, high = settings.reward_range or (-math.inf, math.inf)
    if count and settings.sigma:
        radius = normal_radius(count, settings.sigma, error)
        low, high = max(low, mean - radius), min(high, mean + radius)
    elif count and settings.reward_range:
        ends = bounded_interval(count, (mean - low) / (high - low), error)
        low, high = (low + (high - low) * end for end in ends)
    elif count:
        # A poor arm is not tried often enough to show its own noise. It borrows the others', but
        # only for its better end: so it can be ruled out, and "met" never rests on a loan.
        worse = better = student_radius(count, spread, error / 2)
        if count < _FEW:
            better = min(better, normal_radius(count, noisiest, error / 4))
        low, high = sorted((mean - settings.sign * worse, mean + settings.sign * better))
    finite = [end if math.isfinite(end) else None for end in (low, high)]
    return ArmStatus(arm, count, mean if count else None, *finite)


def _arm_statuses(settings: Settings, tallies: dict[Any, Tally]) -> list[ArmStatus]:
    error = 1 - settings.confidence
    if settings.arms is not None:  # the error is shared equally, or as δ/(j(j+1)) between points
        shares = {arm: error / len(settings.arms) for arm in settings.arms}
    else:
        shares = {arm: error / (j * (j + 1)) for j, arm in enumerate(tallies, 1)}
    ceilings = [
        sigma_ceiling(int(count), spread, shares[arm] / 4)
        for arm, (count, _, spread) in tallies.items()
        if count >= _FEW and spread > 0 and settings.setting.standard_sigma is None
    ]
    noisiest = max(ceilings, default=math.inf)
    return [
        _arm_status(settings, arm, tallies.get(arm, (0, 0, 0)), share, noisiest)
        for arm, share in shares.items()
    ]


def _assumptions(settings: Settings) -> str:
    common = "rewards are independent, do not drift, and are"
    if settings.sigma is not None:
        return f"{common} sub-Gaussian with the scale {settings.sigma:g}"
    if settings.reward_range:
        return f"{common} within the declared range"
    return f"{common} normal, and no arm with under {_FEW} rewards is the noisiest"


def _assess(settings: Settings, tallies: dict[Any, Tally], pending: int) -> Status:
    """Judge the tallies, which are keyed by arm in the order of their first rewards."""
    sign, arms = settings.sign, _arm_statuses(settings, tallies)

    def worst(arm: ArmStatus) -> float:
        end = arm.high if settings.minimize else arm.low
        return -math.inf if end is None else sign * (end - settings.threshold)

    def hopeless(arm: ArmStatus) -> bool:
        end = arm.low if settings.minimize else arm.high
        return end is not None and sign * (end - settings.threshold) < 0

    def evidence(arm: ArmStatus) -> float:
        return sign * ((arm.mean or 0) - settings.threshold) * math.sqrt(arm.count)

    tried = [arm for arm in arms if arm.count]
    verdict: Literal["met", "undecided", "unreachable"] = "undecided"
    best, reason = None, "no reward has been told yet"
    if met := [arm for arm in tried if worst(arm) >= 0]:
        verdict, best = "met", max(met, key=worst)
        reason = "its whole interval meets the threshold"
    elif promising := [arm for arm in tried if evidence(arm) >= 0]:
        best = max(promising, key=evidence)
        reason = "of the means that meet the threshold, its own has the most evidence"
    elif tried:
        best = max(tried, key=lambda arm: (worst(arm), sign * (arm.mean or 0)))
        reason = "no mean meets the threshold, and this arm's worst case is the least bad"
        if settings.arms is not None and all(map(hopeless, arms)):
            verdict = "unreachable"
    if best is not None and best.count >= _FEW and best.low is None and best.high is None:
        reason += "; equal rewards show no noise, so a verdict needs a declared range or sigma"
    assumes = _assumptions(settings)
    told = sum(arm.count for arm in arms)
    chosen = None if best is None else best.arm
    return Status(told, pending, chosen, reason, verdict, settings.confidence, assumes, arms)


class Tallies:
    """Each arm's rewards, summed up as the events come."""

    def __init__(self) -> None:
        self.events = self.pending = 0
        self.by_arm: dict[Any, Tally] = {}

    def add(self, events: list[Event]) -> None:
        for kind, _, arm, reward, _ in events:
            self.pending += {"ask": 1, "import": 0}.get(kind, -1)
            if reward is not None:  # Welford's update
                count, before, spread = self.by_arm.get(arm, (0, reward, 0))
                mean = before + (reward - before) / (count + 1)
                self.by_arm[arm] = count + 1, mean, spread + (reward - before) * (reward - mean)
        self.events += len(events)

    def assess(self, settings: Settings) -> Status:
        labels = settings.arms
        named = self.by_arm if labels is None else {labels[i]: t for i, t in self.by_arm.items()}
        return _assess(settings, named, self.pending)
