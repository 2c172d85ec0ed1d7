"""Work out the evidence from a study's log, without holding up its writers."""

import contextlib
import gc
import threading
from collections.abc import Callable, Iterable, Iterator
from time import perf_counter
from typing import TypeVar

from satframe.base.errors import InputError, warn
from satframe.study.choosing.search import Search
from satframe.study.config import Config
from satframe.study.log.events import Event
from satframe.study.log.storage import PAGE, Storage, SupersededError
from satframe.study.session import snapshots
from satframe.study.verdict.evidence import Evidence

T = TypeVar("T")

_SLOW = 2  # After this many seconds of replay, the user is told why it takes so long.


class Reader:
    """Has its own evidence, lock and connection, so that it never waits for a writer."""

    def __init__(self, storage: Storage, config: Config) -> None:
        self.storage, self.config, self.lock = storage, config, threading.RLock()
        self._evidence: Evidence | None = None

    def read(self, look: Callable[[Evidence], T]) -> T:
        with self.lock, _collector_paused():
            while True:
                try:
                    evidence = self._catch_up()
                except SupersededError:
                    continue
                return look(evidence)

    def _catch_up(self) -> Evidence:
        evidence, self._evidence, storage = self._evidence, None, self.storage
        page = () if evidence is None else storage.read(evidence.events)
        if evidence is None or len(page) == PAGE:
            evidence = snapshots.evidence_from(storage.snapshot(), self.config)
            replay(storage, storage.history(evidence.events), evidence, None)
        elif page:
            replay(storage, page, evidence, None)
        self._evidence = evidence
        return evidence

    def events(self, count: int) -> Iterator[Event]:
        """The first so many. The lock is held for a page at a time."""
        for after in range(0, count, PAGE):
            try:
                with self.lock:
                    page = self.storage.read(after)[: count - after]
            except SupersededError:
                page = []
            if len(page) < min(PAGE, count - after):
                self._evidence = None
                raise InputError(f"the study {self.storage.name} was restored just now: try again")
            yield from page


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The records of many arms hold no garbage, and looking for some would triple the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def replay(
    storage: Storage,
    events: Iterable[Event],
    evidence: Evidence,
    search: Search | None,
    quietly: bool = False,
) -> None:
    """Apply stored events to the evidence, and to the search if there is one."""
    deadline = perf_counter() + _SLOW
    for event in events:
        try:
            evidence.add(event)
        except (AssertionError, LookupError, TypeError, ValueError):
            raise storage.damaged(f"event {evidence.events + 1} makes no sense") from None
        if search is not None:
            search.follow(event)
        if storage.keeps_snapshots and not quietly and perf_counter() > deadline:
            quietly = True
            warn(
                f"replaying the events of {storage.name}, as no snapshot covers them: "
                "the next write stores one, if the study's plugins are built in"
            )
