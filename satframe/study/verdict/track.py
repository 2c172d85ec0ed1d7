"""One quantity of one arm: its sequence, within the guards that the study calls for."""

import functools
from typing import Any

from satframe.study.scoring import Scoring
from satframe.study.verdict.error_budget import ErrorBudget
from satframe.study.verdict.guards import Candidate, Discounted, SinceAlarm
from satframe.study.verdict.sequences import Grounds, Outlook, Sequence, sequence_for
from satframe.study.verdict.sequences.gauges import Interval
from satframe.study.verdict.sequences.sample import ends_of, estimate
from satframe_ext.tallies import Tally


class Track:
    """A target, the share of trials that work, or the cost. `errors` are those of its two ends."""

    def __init__(
        self, scoring: Scoring, budget: ErrorBudget, errors: tuple[float, float], may_depend: bool
    ) -> None:
        config = budget.config
        fresh = functools.partial(sequence_for, scoring, len(config.cases or ()))
        sequence: Sequence = fresh()
        self.scoring, self.errors, self.tally = scoring, errors, sequence.tally
        self.candidate = self._discounted = self.since_alarm = None
        if budget.has_candidates:
            sequence = self.candidate = Candidate(sequence, fresh)
        # Cases come in random order, and values with no noise have nothing to depend on.
        if may_depend and not config.cases and scoring.target.sigma != 0:
            sequence = self._discounted = Discounted(sequence)
        if not config.cases:  # Every result of a fixed set counts in full, whenever it came.
            sequence = self.since_alarm = SinceAlarm(sequence, fresh)
        self.sequence = sequence

    @property
    def recent(self) -> Tally:
        """Its trials since the last alarm."""
        later = self.since_alarm and self.since_alarm.later
        return later.tally if later else self.tally

    @property
    def discount(self) -> float:
        """How many of its trials are worth one independent trial."""
        return self._discounted.dependence.factor() if self._discounted else 1.0

    def lead(self) -> float | None:
        """How far the mean score since the last alarm is above the level."""
        mean = estimate(self.recent, self.scoring)
        return None if mean is None else mean - self.scoring.level

    def meets(self, outlook: Outlook) -> bool:
        return self.sequence.low(self.errors[0], outlook) >= self.scoring.level

    def misses(self, outlook: Outlook) -> bool:
        return self.sequence.high(self.errors[1], outlook) < self.scoring.level

    def interval(self) -> Interval:
        low = self.sequence.low(self.errors[0], Outlook())
        high = self.sequence.high(self.errors[1], Outlook())
        return Interval(estimate(self.tally, self.scoring), low, high)

    def grounds(self, of_high: bool = False) -> Grounds:
        """What the low end rests on, or else the high end."""
        grounds = self.sequence.grounds(self.errors[of_high], Outlook(), of_high)
        if ends_of(self.tally, self.scoring) != (self.scoring.worst, self.scoring.best):
            return grounds._replace(assumption=grounds.assumption or "{name} is true or false")
        return grounds

    def can_be_decided(self, more: float) -> bool:
        """Whether more trials would move the end of its interval that lies beyond the level."""
        of_high = (self.lead() or 0) < 0
        end = self.sequence.high if of_high else self.sequence.low
        return end(self.errors[of_high], Outlook(more)) != end(self.errors[of_high], Outlook())

    def save(self) -> Any:
        return self.sequence.save()

    def restore(self, saved: Any) -> None:
        self.sequence.restore(saved)
