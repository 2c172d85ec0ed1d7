"""What the rewards of a study show: intervals, a recommendation and a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from satframe.study.intervals import bounded_interval, normal_radius, student_radius
from satframe.study.journal import Event
from satframe.study.settings import Settings

Tally = Sequence[float]  # of one arm: the count, the mean and Σ (y − mean)²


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


def _arm_status(settings: Settings, arm: Any, tally: Tally, error: float) -> ArmStatus:
    count, mean, spread = int(tally[0]), tally[1], tally[2]
    low, high = settings.reward_range or (-math.inf, math.inf)
    if count and settings.reward_range and settings.sigma is None:
        ends = bounded_interval(count, (mean - low) / (high - low), error)
        low, high = (low + (high - low) * end for end in ends)
    elif count:
        known = settings.sigma
        radius = (
            normal_radius(count, known, error) if known else student_radius(count, spread, error)
        )
        low, high = max(low, mean - radius), min(high, mean + radius)
    finite = [end if math.isfinite(end) else None for end in (low, high)]
    return ArmStatus(arm, count, mean if count else None, *finite)


def _assess(settings: Settings, tallies: dict[Any, Tally], pending: int) -> Status:
    """Judge the tallies, which are keyed by arm in the order of their first rewards."""
    error, sign = 1 - settings.confidence, settings.sign
    if settings.arms is not None:  # the error is shared equally, or as δ/(j(j+1)) between points
        shares = [(arm, error / len(settings.arms)) for arm in settings.arms]
    else:
        shares = [(arm, error / (j * (j + 1))) for j, arm in enumerate(tallies, 1)]
    arms = [_arm_status(settings, a, tallies.get(a, (0, 0, 0)), share) for a, share in shares]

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
        reason = "no mean meets the threshold, and the worse end of its interval is the best"
        if settings.arms is not None and all(map(hopeless, arms)):
            verdict = "unreachable"
    if settings.sigma is not None:
        law = f"sub-Gaussian with the scale {settings.sigma:g}"
    else:
        law = "within the declared range" if settings.reward_range else "normal"
    assumes = f"each arm's rewards are independent and {law}, and do not drift"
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
