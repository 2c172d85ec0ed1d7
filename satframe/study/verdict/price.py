"""An arm's cost, where its trials tell it. It is measured, and so it has an interval."""

import functools
import math
from typing import Any

from satframe.model.targets import Target
from satframe.study.scoring import MeanScoring, Scoring
from satframe.study.verdict.error_budget import ErrorBudget
from satframe.study.verdict.sequences.heavy_tail import wait_for_spikes
from satframe.study.verdict.track import Track
from satframe_ext.tallies import Moments

MIN_REPEATS = 3  # Fewer trials that agree may be one lucky moment, such as a warm cache.


class Price:
    """Costs are judged as a metric that is never below 0, with the noise that the targets have."""

    def __init__(self, budget: ErrorBudget, error: float) -> None:
        goals = budget.config.goals
        calm = all(scoring.has_declared_noise for scoring in goals.scorings)
        self.track = Track(_scoring(calm), budget, (error, budget.to_overprice), may_depend=False)
        # An arm whose costs are all equal is taken never to cost less after `_repeats` of them,
        # and never to cost more after `_wait` of them.
        self._repeats = 2 if all(target.sigma == 0 for target in goals) else MIN_REPEATS
        self._wait = self._repeats if calm else wait_for_spikes(budget.for_checks)
        self._on_cases = bool(budget.config.cases)
        self.told = Moments()
        self.repeats = (
            0  # This counts the told costs, less summaries and cases that were not drawn.
        )
        self.untold = 0  # This many rewards came with no cost, while the study had costs.

    def add(self, trial: int, cost: float, drawn: bool, made_up: bool) -> None:
        """A cost that is `made_up` is a summary's mean, and says nothing of how costs vary."""
        self.told.add(cost)
        if not made_up:
            self.track.sequence.add(trial, self.track.scoring.observe(float(cost)), drawn)
            self.repeats += drawn or not self._on_cases

    @property
    def mean(self) -> float | None:
        return self.told.mean if self.told.count else None

    @property
    def is_never_told(self) -> bool:
        """Whether the arm tells no cost, and so counts as dearer than all that do."""
        return not self.told.count and self.untold >= self._repeats

    @property
    def is_fixed(self) -> bool:
        """Whether its costs are all equal, and are taken never to be lower."""
        return self.repeats >= self._repeats and not self.track.tally.scores.spread

    def ends(self, worked_in_all: float) -> tuple[float, float]:
        """The least and the most that it can be, if the arm will have so many rewards in all."""
        is_complete = self.told.count + self.untold >= worked_in_all
        if (mean := self.mean) is None:
            return (math.inf if self.is_never_told or is_complete else 0), math.inf
        if is_complete or (self.is_fixed and self.repeats >= self._wait):
            return mean, mean
        _, low, high = self.track.interval()
        return mean if self.is_fixed else min(-high, mean), max(-low, mean)

    def save(self) -> Any:
        return self.repeats, self.untold, self.told.save(), self.track.save()

    def restore(self, saved: Any) -> None:
        self.repeats, self.untold, told, track = saved
        self.told.restore(told)
        self.track.restore(track)


@functools.cache
def _scoring(calm: bool) -> Scoring:
    return MeanScoring(
        Target("cost <= 0", reward_range=(0, None), noise="normal" if calm else None)
    )
