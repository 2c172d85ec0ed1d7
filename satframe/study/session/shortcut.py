"""A flat path for the plain asks and tells of a study in memory.

It only calls the policy, and appends to the log. The evidence catches up when another call needs
it. Whatever is not plain is declined, and takes the general path, which gives the same results.
"""

import math
from math import nan
from typing import Any

import numpy as np

from satframe.study.arms import Labels
from satframe.study.choosing.offering import ASKS_PER_PROBE, may_probe
from satframe.study.log.storage.memory import ASK, BOOL, NUMBER, ROW, MemoryStorage
from satframe.study.session.writing import Session
from satframe.study.trial import Trial

_NUMBERS = float, int, np.floating, np.integer, np.bool
_NONE = None, 0  # This stands for a trial that the shortcut did not begin.


class Shortcut:
    """Serves labels with one target and a compiled policy, until a trial fails or tells a cost."""

    @classmethod
    def of(cls, session: Session) -> "Shortcut | None":
        config = session.config
        plain = config.arms and len(config.goals) == 1 and not (config.cases or config.told_formula)
        return cls(session) if plain and type(session.storage) is MemoryStorage else None

    def __init__(self, session: Session) -> None:
        assert isinstance(session.storage, MemoryStorage)
        assert session.config.goals.only is not None
        self._session, self._goals = session, session.config.goals
        self._metric, self._least, self._most = session.config.goals.only
        self._rows, session.storage.metric = session.storage.rows, self._metric
        self._scoring = self._goals.scorings[0]

    def _open(self) -> bool:
        """Take over from the general path, if the policy needs nothing but the rewards."""
        if not self._session.loaded:
            return False
        search = self._session.search
        evidence, player = search.evidence, search.player
        if evidence.failed or evidence.costs_told or evidence.arms.retired:
            return False
        if search.narrowed or player.reads_metrics:
            return False
        assert isinstance(evidence.arms, Labels)
        self._evidence, self._player, self._driver = evidence, player, player.driver
        self._labels, self._trials = evidence.arms.labels, evidence.trials
        self._probes = may_probe(evidence)
        self._pending: dict[int, tuple[Trial, int]] = {}  # It knows only the trials that it began.
        self._surpluses: dict[int, float] = {}  # For each arm, this sums its scores less the level.
        self._session.lagging = True
        return True

    def ask(self, now: float) -> Trial | None:
        """Begin a trial; None if the general path must."""
        session = self._session
        with session.lock:
            if session.writing or not (session.lagging or self._open()):
                return None
            if self._probes and self._trials % ASKS_PER_PROBE == 0 and not self._is_hopeful():
                return None
            number = self._trials + 1
            try:
                session.writing = True
                key: int = self._player.keys[self._driver.choose()]
                self._driver.begin(number)
                self._rows += ROW.pack(ASK, number, key, now, 0)
                trial = tuple.__new__(Trial, (number, self._labels[key]))
                trial.asked, self._trials, self._pending[number] = now, number, (trial, key)
            except BaseException:
                session.drop()
                raise
            finally:
                session.writing = False
            return trial

    def _is_hopeful(self) -> bool:
        """Whether some arm is sure to look good, so that no ask goes for the verdict."""
        return max(self._surpluses.values(), default=0) > 0

    def tell(self, trial: Trial | int, value: Any, now: float) -> bool:
        """End a trial with one number or bool; False if the general path must."""
        if type(value) is not float or not self._least <= value <= self._most:
            if type(value) is dict and len(value) == 1:
                value = value.get(self._metric)
            # Only numbers are looked at here, since a list may be an iterator that is read once.
            if not isinstance(value, _NUMBERS):
                return False
            value = self._goals.checked(value)[self._metric]
        session, scoring = self._session, self._scoring
        with session.lock:
            if session.writing or not session.lagging:
                return False
            number = trial[0] if type(trial) is Trial else trial
            own, key = self._pending.get(number, _NONE) if type(number) is int else _NONE
            if own is None or not (trial is own or trial is number):
                return False
            player, driver = self._player, self._driver
            score, margin = scoring.score(value), scoring.sign * (value - scoring.bound)
            reward = (score - player.origin) / player.unit
            try:
                session.writing = True
                del self._pending[own[0]]
                hidden = margin if player.reads_margin else nan
                driver.describe(nan, False, hidden, [score], [margin], None)
                found = driver.learn(own[0], None, reward, reward, None)
                self._rows += ROW.pack(
                    BOOL if type(value) is bool else NUMBER, number, key, now, value
                )
                if key not in self._surpluses:
                    self._surpluses[key] = self._surplus_so_far(key)
                self._surpluses[key] += score - scoring.level
                session.writing = False
                if found is not None:
                    session.write(lambda _: session.record(player.alarm(found, now)))
            except BaseException:
                session.writing = False
                session.drop()
                raise
            return True

    def _surplus_so_far(self, key: int) -> float:
        tally = self._evidence.of(key).targets[0].recent
        return -math.inf if tally.lengths.most > 1 else tally.surpluses.mean * tally.count
