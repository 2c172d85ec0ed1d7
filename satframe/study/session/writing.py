"""Keep a study's evidence and search in step with its storage.

The storage is the truth. If anything goes wrong, what was worked out from it is dropped.
"""

import os
import threading
import weakref
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any, TypeVar

from satframe.base.errors import InputError
from satframe.study.choosing.plugins import Plugins, find
from satframe.study.choosing.search import Search
from satframe.study.config import Config
from satframe.study.log.events import Event
from satframe.study.log.storage import PAGE, Snapshot, Storage, SupersededError
from satframe.study.session import snapshots
from satframe.study.session.reading import Reader, replay
from satframe.study.verdict.evidence import Evidence

T = TypeVar("T")

_EVENTS_APART = 64  # from one snapshot to the next, or as many as it has kilobytes if that is more
_SECONDS_APART = 0.05  # or sooner, once the events since the last have taken this long to work out


class Session:
    """Runs one writing call at a time. Within such a call, `search` is up to date."""

    config: Config
    reader: Reader
    search: Search

    def __init__(self, storage: Storage) -> None:
        self.storage, self.lock = storage, threading.RLock()
        self.plugins: Plugins | None = None  # they are looked up only when one is needed
        self.closed = self.writing = self.loaded = False
        self.whole = True  # no event is half applied
        self.lagging = False  # The log and the policy have had events that the evidence has not.
        self._fresh: list[Event] = []  # applied, and not yet committed
        self._apart, self._work, self._patience = _EVENTS_APART, 0.0, _SECONDS_APART

    def create(self, config: Config, plugins: Plugins | None, events: Iterable[Event] = ()) -> None:
        if plugins is not None:
            self.plugins, self.search = plugins, Search(plugins, Evidence(config))  # it may refuse
        self.storage.create(config.to_json(), events)
        self._begin(config)
        self.loaded = plugins is not None and events == ()

    def open(self) -> None:
        text = self.storage.settings()
        try:
            config = Config.from_json(text)
        except (LookupError, TypeError, ValueError):
            raise self.storage.damaged("its settings cannot be read") from None
        self._begin(config)

    def _begin(self, config: Config) -> None:
        storage = self.storage
        self.config = config
        self.reader = Reader(storage.copy() if storage.keeps_snapshots else storage, config)
        self._pace(None)
        with _REGISTRY:
            _SESSIONS.add(self)

    def close(self) -> None:
        with self.lock, self.reader.lock:
            self.closed = self.storage.keeps_snapshots  # one in memory has nothing to release
            self.reader.storage.disconnect()
            self.storage.disconnect()

    def read(self, look: Callable[[Evidence], T]) -> T:
        """Look at the evidence of every event so far. It needs no plugin, and stops no writer."""
        if self.closed:
            raise self._is_closed()
        return self.reader.read(look)

    def write(self, step: Callable[..., T], *arguments: Any) -> T:
        """Call `step(self, *arguments)` as the only writer, and commit its events, all or none."""
        with self.lock:
            if self.closed:
                raise self._is_closed()
            if self.writing:
                raise InputError("a study was used in the middle of one of its own calls")
            self.writing, storage = True, self.storage
            try:
                while True:
                    try:
                        if not self.loaded:
                            self._load()
                        if self.lagging:
                            self._end_lag()
                        before = self.search.evidence.events
                        if page := storage.lock(before):
                            before = self._catch_up(page)
                        began = perf_counter()
                        result = step(self, *arguments)
                        if fresh := self._fresh:
                            # The writer whose event crosses a multiple of the interval takes the
                            # snapshot.
                            self._work += perf_counter() - began
                            due = before % self._apart + len(fresh) >= self._apart
                            snapshot = self._take() if due or self._work > self._patience else None
                            storage.commit(before, fresh, snapshot)
                            self._fresh = []
                        else:
                            storage.unlock()
                        return result
                    except SupersededError:
                        self.drop()
            except BaseException:
                storage.unlock()
                if self._fresh or not self.whole:
                    self.drop()
                raise
            finally:
                self.writing = False

    def _end_lag(self) -> None:
        """Give the evidence the events that only the log and the policy have had."""
        self.whole, self.lagging, evidence = False, False, self.search.evidence
        before = evidence.events
        replay(self.storage, self.storage.history(before), evidence, None)
        self.whole = True
        if before // self._apart < evidence.events // self._apart:
            self.storage.commit(evidence.events, [], self._take())

    def record(self, event: Event) -> None:
        """Within a step: let something happen, and with it any change that it brings to light."""
        search = self.search
        self._fresh.append(event)
        search.evidence.add(event)
        alarm = search.follow(event)
        self.whole = True
        if alarm is not None:
            self.record(alarm)

    def _catch_up(self, page: Any) -> int:
        if len(page) == PAGE:  # so far behind that it should catch up without the lock
            raise SupersededError
        self.whole = False
        replay(self.storage, page, self.search.evidence, self.search, quietly=True)
        self.whole = True
        return self.search.evidence.events

    def drop(self) -> None:
        """Forget what was worked out from the log. The next write works it out again."""
        self.storage.unlock()
        self._fresh, self.loaded, self.whole, self.lagging = [], False, True, False

    def _is_closed(self) -> InputError:
        return InputError(f"the study {self.storage.name} is closed: open it again")

    def _load(self) -> None:
        self.plugins = self.plugins or find(self.config)
        snapshot = self.storage.snapshot()
        self.search = search = snapshots.search_from(snapshot, self.config, self.plugins)
        self._pace(snapshot)
        began = perf_counter()
        replay(self.storage, self.storage.history(search.evidence.events), search.evidence, search)
        # Without the policy's state, another snapshot would be of no more use.
        self._work = perf_counter() - began if snapshots.saves(search) else 0
        self.loaded = True

    def _pace(self, snapshot: Snapshot | None) -> None:
        size = len(snapshot.evidence or b"") + len(snapshot.search or b"") if snapshot else 0
        least = _EVENTS_APART if self.storage.keeps_snapshots else PAGE  # in memory, for readers
        self._apart, self._work = least << (size // 1000 // _EVENTS_APART).bit_length(), 0
        self._patience = _SECONDS_APART * self._apart / _EVENTS_APART

    def _take(self) -> Snapshot:
        snapshot = snapshots.take(self.search, self.storage.keeps_snapshots)
        self._pace(snapshot)
        return snapshot


# A child process must inherit neither a held lock nor an open connection. So a fork waits for the
# calls under way, and every study lets go of its storage, to connect again when it is next used.
_SESSIONS: "weakref.WeakSet[Session]" = weakref.WeakSet()
_REGISTRY = threading.RLock()
_HELD: list[Any] = []


def _before_fork() -> None:
    _REGISTRY.acquire()
    for session in list(_SESSIONS):
        for lock in (session.lock, session.reader.lock):
            lock.acquire()
            _HELD.append(lock)
        session.reader.storage.disconnect()
        if not session.writing:
            session.storage.disconnect()


def _after_fork() -> None:
    while _HELD:
        _HELD.pop().release()
    _REGISTRY.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
