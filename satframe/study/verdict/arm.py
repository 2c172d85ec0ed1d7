"""An arm's record: a test of each target, one of its failures, and one of its price."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from satframe.model.targets import Target
from satframe.study.cases import Deck
from satframe.study.scoring import MeanScoring, Scoring
from satframe.study.verdict.error_budget import ErrorBudget
from satframe.study.verdict.price import Price
from satframe.study.verdict.sequences import Outlook, gauge_for
from satframe.study.verdict.sequences.choice import deviation
from satframe.study.verdict.sequences.gauges import Interval
from satframe.study.verdict.sequences.normal import MIN_TRIALS_TO_TRUST
from satframe.study.verdict.span import Coverage
from satframe.study.verdict.track import Track
from satframe_ext.tallies import Observation

_WORKED = Observation(1, 0)


class Judgement(NamedTuple):
    """What an arm's own trials show, however short a time they cover."""

    meets: tuple[bool, ...]  # These two have an entry for each target.
    misses: tuple[bool, ...]
    failing: bool  # It fails more often than is allowed.
    met: bool
    out: bool

    @property
    def decided(self) -> bool:
        return self.met or self.out


class ArmRecord:
    """One arm's trials since the last restart. It knows nothing of any other arm."""

    def __init__(self, budget: ErrorBudget, error: float) -> None:
        """`error` is this arm's share of the error of `met`."""
        self.budget, self.config = budget, budget.config
        scorings, works = self.config.goals.scorings, _scoring_of_work(self.config.failure_rate)
        self.targets = [
            Track(each, budget, (error, budget.to_miss), may_depend=True) for each in scorings
        ]
        self.gauges = [gauge_for(each) for each in scorings]
        self.works = Track(works, budget, (error, budget.to_fail), may_depend=False)
        self.price = Price(budget, error)
        self._tracks = [*self.targets, self.works, self.price.track]
        self.tally = self.works.tally  # It counts the trials that worked and those that failed.
        self.coverage, self.deck = Coverage(self.config.span), Deck()
        self.pending: dict[int, bool] = {}  # For each trial in order, whether it is a random draw.
        self.latest = 0  # This is the last of its asks that has an outcome.
        self.memo: dict[object, Any] = {}  # It holds what was worked out since the last event.

    def ask(self, trial: int, case: int | None) -> None:
        self.pending[trial] = case is None or case == self.deck.next
        if case is not None:
            self.deck.take(case)

    def cancel(self, trial: int, case: int | None) -> None:
        del self.pending[trial]
        self.memo = {}
        for track in self._tracks:
            track.sequence.cancel(trial)
        if case is not None:
            self.deck.put_back(case)

    def add(
        self, trial: int, time: float, seen: Sequence[Observation] | None, cost: float | None
    ) -> None:
        """Count an outcome, with no observations if it failed. An imported one had no ask."""
        self.memo = {}
        self.coverage.add(time)
        drawn = self.pending.pop(trial, None)
        if drawn is None:
            drawn = False
        elif trial > self.latest:
            self._overtake(trial)
        if seen is None:
            for track in self.targets:
                track.sequence.add(trial, None, drawn)
        else:
            for track, gauge, each in zip(self.targets, self.gauges, seen, strict=True):
                track.sequence.add(trial, each, drawn)
                gauge.add(each)
        self.works.sequence.add(trial, None if seen is None else _WORKED, drawn)
        if seen is not None and cost is not None:
            self.price.add(trial, cost, drawn, seen[0].made_up)
        elif trial < self.latest:  # It was overdue, and has brought no cost.
            self.price.track.sequence.cancel(trial)

    def _overtake(self, trial: int) -> None:
        for earlier in self.pending:
            if earlier > trial:
                break
            if earlier > self.latest:
                for track in self._tracks:
                    track.sequence.wait_for(earlier)
        self.latest = trial

    @property
    def overdue(self) -> list[int]:
        """Its pending trials that later ones have overtaken. Bad news often comes late."""
        return [trial for trial in self.pending if trial < self.latest]

    @property
    def discount(self) -> float:
        """How many of its trials are worth one independent trial."""
        return max(track.discount for track in self.targets)

    def sound_alarm(self, after: int) -> None:
        """The rewards have changed, and the trials up to this one came before that was noticed."""
        self.memo = {}
        for track in self._tracks:
            if track.since_alarm:
                track.since_alarm.begin(after, self.budget.for_checks)

    def shortlist(self, after: int, place: int) -> None:
        """Make it the `place`-th candidate, from the trials after this one."""
        for track in self._tracks:
            if track.candidate:
                track.candidate.begin(after, self.budget.for_candidate(place))

    def deserves_shortlist(self) -> bool:
        """Whether it is no candidate yet, and is a standard error ahead of every target."""
        if not self.works.candidate or self.works.candidate.later:
            return False
        for track in self.targets:
            tally = track.recent
            if tally.surpluses.mean < 0:
                return False
            if tally.count < (2 if track.scoring.has_declared_noise else MIN_TRIALS_TO_TRUST):
                return False
            lead = (track.lead() or 0) * math.sqrt(tally.count)
            if lead < deviation(track.scoring, tally):
                return False
        return True

    def looks_good(self) -> bool:
        """Whether its trials since the last alarm meet every target so far, and seldom fail."""
        leads = (track.lead() for track in (*self.targets, self.works))
        return all(lead is not None and lead >= 0 for lead in leads)

    @property
    def has_had_every_case(self) -> bool:
        return self.deck.next == len(self.config.cases or ()) > 0

    def judgement(self, more: float = 0, overdue: bool = True) -> Judgement:
        """With `more`, as if it had so many more trials, and they went as these did."""
        found: Judgement | None = self.memo.get((more, overdue))
        if found is None:
            found = self.memo[more, overdue] = self._judge(Outlook(more, 1, overdue, roughly=True))
        return found

    def _judge(self, outlook: Outlook) -> Judgement:
        meets = tuple(track.meets(outlook) for track in self.targets)
        misses = tuple(track.misses(outlook) for track in self.targets)
        failing = self.is_failing(outlook)
        out = failing or any(misses)
        met = self.tally.count > 0 and all(meets) and not out and self._is_reliable(outlook)
        return Judgement(meets, misses, failing, met, out)

    def is_failing(self, outlook: Outlook) -> bool:
        return self.tally.failed > 0 and self.works.misses(outlook)

    def _is_reliable(self, outlook: Outlook) -> bool:
        """An arm that has never failed is trusted, unless too many of its trials are overdue."""
        overdue = len(self.overdue) if outlook.overdue else 0
        allowed = self.config.failure_rate * (self.tally.count + outlook.more)
        return (not self.tally.failed and overdue <= allowed) or self.works.meets(outlook)

    def intervals(self) -> list[Interval]:
        """Of each target's mean score."""
        if "intervals" not in self.memo:
            self.memo["intervals"] = [track.interval() for track in self.targets]
        found: list[Interval] = self.memo["intervals"]
        return found

    def price_ends(self) -> tuple[float, float]:
        if "price" not in self.memo:
            is_over = self.has_had_every_case and not self.pending
            self.memo["price"] = self.price.ends(self.tally.count if is_over else math.inf)
        found: tuple[float, float] = self.memo["price"]
        return found

    def save(self) -> list[Any]:
        """As JSON can hold it."""
        parts = [part.save() for part in self._parts()]
        return [self.latest, list(self.pending.items()), self.deck.save(), parts]

    def restore(self, saved: Sequence[Any]) -> None:
        """Give a fresh record what `save` returned."""
        self.latest, pending, (next_case, later_cases), parts = saved
        self.pending, self.deck = dict(pending), Deck(next_case, set(later_cases))
        for part, state in zip(self._parts(), parts, strict=True):
            part.restore(state)

    def _parts(self) -> list[Any]:
        return [*self.targets, *self.gauges, self.works, self.price, self.coverage]


@functools.lru_cache(maxsize=64)
def _scoring_of_work(failure_rate: float) -> Scoring:
    return MeanScoring(Target._of("works", 1 - failure_rate, False, None, (0, 1), None, None))
