"""An arm's cost, where its trials tell it. It is measured, and so it has an interval."""

import functools
import math
from typing import Any

from satframe.model.targets import Target
from satframe.study.scoring import MeanScoring, Scoring
from satframe.study.verdict.error_budget import ErrorBudget
from satframe.study.verdict.track import Track

MIN_REPEATS = 3  # Fewer trials that agree may be one lucky moment, such as a warm cache.


class Price:
    """Costs are judged as a metric that is never below 0, with the noise that the targets have."""

    def __init__(self, budget: ErrorBudget, error: float) -> None:
        goals = budget.config.goals
        calm = all(target.noise or target.sigma is not None for target in goals)
        self.track = Track(_scoring(calm), budget, (error, budget.to_overprice), may_depend=False)
        # Where nothing has noise, one repeat shows that the cost has none either.
        self._repeats = 2 if all(target.sigma == 0 for target in goals) else MIN_REPEATS
        self.untold = 0  # This many rewards came with no cost, while the study had costs.

    def add(self, trial: int, cost: float, drawn: bool) -> None:
        self.track.sequence.add(trial, self.track.scoring.observe(float(cost)), drawn)

    @property
    def mean(self) -> float | None:
        return 0.0 - self.track.tally.scores.mean if self.track.tally.count else None

    @property
    def is_never_told(self) -> bool:
        """Whether the arm tells no cost, and so counts as dearer than all that do."""
        return not self.track.tally.count and self.untold >= self._repeats

    @property
    def is_fixed(self) -> bool:
        """Whether its costs are all equal, and are taken to stay so."""
        return self.track.tally.count >= self._repeats and not self.track.tally.scores.spread

    def ends(self, is_complete: bool) -> tuple[float, float]:
        """The least and the most that it can be. An arm `is_complete` after its last case."""
        if (mean := self.mean) is None:
            return (math.inf if self.is_never_told or is_complete else 0), math.inf
        if self.is_fixed or is_complete:
            return mean, mean
        _, low, high = self.track.interval()
        return min(-high, mean), max(-low, mean)

    def save(self) -> Any:
        return self.untold, self.track.save()

    def restore(self, saved: Any) -> None:
        self.untold = saved[0]
        self.track.restore(saved[1])


@functools.cache
def _scoring(calm: bool) -> Scoring:
    return MeanScoring(
        Target("cost <= 0", reward_range=(0, None), noise="normal" if calm else None)
    )
