"""Whether a run begins another trial, and which arms are available for it."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from time import time

from satframe.base.errors import InputError, shown
from satframe.study import commands
from satframe.study.arms import Arms
from satframe.study.choosing.availability import NoCaseLeftError
from satframe.study.log.events import Key
from satframe.study.run.pool import Attempt
from satframe.study.session.writing import Session
from satframe.study.verdict.agenda import Agenda
from satframe.study.verdict.answer import Answer
from satframe.study.verdict.evidence import Evidence

_STREAK = 10  # failures in a row, after which each arm that has not failed gets a try
_LONG_STREAK = 50  # at which to give up where there are too many arms for that
_TRIED_IN_FULL = 1000  # arms, at most


class Asker:
    def __init__(self, first: Sequence[Key], until_verdict: bool) -> None:
        self.first, self.until_verdict = list(first), until_verdict
        self.failing: list[Key] = []  # the arms of the failures since the last reward
        self.gave_up = False
        self.latest: Attempt | None = None  # known even if Ctrl-C comes as its ask is stored

    def worked(self) -> None:
        self.failing, self.gave_up = [], False

    def ask(self, session: Session, running: Collection[Attempt]) -> Attempt | float:
        """Within a write: a trial, or else the seconds for which none is wanted."""
        evidence, self.gave_up = session.search.evidence, False
        among: Sequence[Key] | None = self._first(evidence) if self.first else None
        for_verdict = self.until_verdict and among is None
        if for_verdict:
            found, now = Agenda(Answer(evidence)), time()
            if found.finished:
                self.gave_up = bool(self.failing) and not evidence.anything_works
                return math.inf
            if pause := found.pause(now):
                return pause
            # Naming them spares the ask a second assessment. And if their cases are all given
            # out, the run waits, where the ask would turn to arms that no longer matter.
            if (wanted := found.wanted(now).keys) is not None:
                among, for_verdict = list(wanted), False
        hopes = self._last_hopes(evidence, running) if len(self.failing) >= _STREAK else None
        try:
            if hopes != []:
                trial = commands.ask(session, hopes or among, for_verdict)
                self.latest = Attempt(trial, evidence.pending[trial.id].arm)
                return self.latest
        except NoCaseLeftError:
            pass
        self.gave_up = hopes is not None
        return math.inf

    def _first(self, evidence: Evidence) -> list[Key] | None:
        """The next of the user's settings that the study has yet to try."""
        for key in self.first:
            record = evidence.of(key)
            if not (record.tally.outcomes or record.pending) and evidence.arms.in_play(key):
                return [key]
        return None

    def _last_hopes(self, evidence: Evidence, running: Collection[Attempt]) -> list[Key] | None:
        """The arms to try before giving up; None if any will do."""
        tried = [*self.failing, *(attempt.key for attempt in running)]
        if 0 < len(evidence.arms.listed) <= _TRIED_IN_FULL:
            spent = set(tried)
            return [key for key in evidence.arms.listed if key not in spent]
        if len(tried) >= _LONG_STREAK:
            return []
        # Once in each streak, an arm that has worked tells bad settings from a broken system.
        records, arms = evidence.records, evidence.arms
        worked = [key for key, each in records.items() if each.tally.count and arms.in_play(key)]
        checks = sum(evidence.of(key).tally.count > 0 for key in tried)
        return worked if worked and checks < len(self.failing) // _STREAK else None


def restart_if_given_up(session: Session) -> int:
    """Within a write: restart where nothing has worked, in trials enough for a run to give up.

    To run again then is to say that the cause is fixed. Return how many failures are forgotten.
    """
    evidence = session.search.evidence
    failed = sum(record.tally.failed for record in evidence.records.values())
    if not failed or evidence.anything_works:
        return 0
    listed = [evidence.of(key) for key in evidence.arms.listed]
    if 0 < len(listed) <= _TRIED_IN_FULL:
        # A run that was cut short may have left enough failures to rule an arm out.
        enough = failed >= _STREAK or any(record.judgement().out for record in listed)
        gave_up = enough and all(record.tally.failed for record in listed)
    else:
        gave_up = failed >= _LONG_STREAK
    if gave_up:
        commands.restart(session)
    return failed if gave_up else 0


def checked_first(given: object, arms: Arms) -> list[Key]:
    """The keys of the settings to try first. One alone needs no list."""
    settings = [given] if isinstance(given, str | Mapping) else given
    if not isinstance(settings, Iterable):
        raise InputError(f"first is {shown(given)}: give a list of settings")
    keys = [arms.key(setting) for setting in settings]
    if retired := [key for key in keys if not arms.in_play(key)]:
        raise InputError(f"the arm {shown(arms.arm(retired[0]))} is retired: add it again first")
    return keys
