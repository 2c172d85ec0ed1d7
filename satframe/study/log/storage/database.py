"""What a file and a server have in common: checking the log, waiting, and trying again."""

import abc
import itertools
import math
import random
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, NoReturn, Self, TypeVar

from satframe.base.errors import InputError, warn
from satframe.study.log.events import Event
from satframe.study.log.storage.base import PAGE, Snapshot, Storage, SupersededError
from satframe.study.log.storage.past import REMEMBERED, Past, Point, Stored
from satframe.study.log.storage.rows import from_rows, to_row
from satframe.study.log.storage.waits import Waits

T = TypeVar("T")

FORMAT = 4
NAP = 0.004  # the longest sleep between two tries for a lock
_RECONNECTING = 0.25  # and between two for a connection
RANDOM = random.SystemRandom()  # which neither a seed nor a fork repeats


class LostError(Exception):
    """The connection is gone, and the lock with it. A commit under way may have arrived."""

    def __init__(self, cause: str, silence: float = 0) -> None:
        super().__init__(cause)
        self.since = time.monotonic() - silence


class BusyError(Exception):
    """Another process holds a lock that is needed."""


class Entry(NamedTuple):
    """A study in a list of them."""

    name: str
    format: int
    trials: int
    time: float | None  # of its last event


class Database(Storage):
    """A storage that others can change behind its back.

    Each call checks the study's identity, and the latest point of the log that it has seen.
    Subclasses make single attempts, which may raise `LostError` or `BusyError`.
    """

    def __init__(self) -> None:
        self._waits = Waits.from_environment()
        self._identity: int | None = None  # until the study has been found
        self._checksum: int | None = None  # of its settings
        self._past = Past()
        self._seen: Point | None = None  # the furthest that this very object has vouched for
        self._promised: Point | None = None  # a snapshot's, until it is seen in one log with that
        self._holding = False  # the lock
        self._give_up = math.inf  # when to stop calling a server that has gone away

    @abc.abstractmethod
    def entries(self) -> list[Entry]:
        """All the studies of this file or database."""

    @abc.abstractmethod
    def entry(self) -> Entry:
        """This study."""

    @abc.abstractmethod
    def delete(self) -> None:
        """Remove this study for good, once no other process is writing to it."""

    @abc.abstractmethod
    def _settings(self) -> str:
        """Find the study, and `_recognise` it."""

    @abc.abstractmethod
    def _rows(self, first: int, last: int, locking: bool = False) -> list[Stored]:
        """These events, in order, and `_recognise` the study."""

    @abc.abstractmethod
    def _rows_of_trial(self, trial: int) -> list[Stored]: ...

    @abc.abstractmethod
    def _snapshot(self) -> Snapshot | None: ...

    @abc.abstractmethod
    def _store(self, after: int, rows: Iterable[Stored], snapshot: Snapshot | None) -> None:
        """Under the lock: bring the study to this format, add to it, and commit."""

    @abc.abstractmethod
    def _roll_back(self) -> None: ...

    def settings(self) -> str:
        return self._persistently(self._settings)

    def read(self, after: int) -> Sequence[Event]:
        return self._handed_out(self._persistently(lambda: self._page(after, False)), after)

    def lock(self, after: int) -> Sequence[Event]:
        return self._handed_out(self._persistently(lambda: self._page(after, True)), after)

    def read_trial(self, trial: int) -> Sequence[Event]:
        rows = self._persistently(lambda: self._rows_of_trial(trial))
        return from_rows(self, (row[:-1] for row in rows), None)

    def snapshot(self) -> Snapshot | None:
        if self._past.successor:  # the caller is starting again, free of the past that was lost
            self._past, self._seen, self._promised = self._past.current(), None, None
        found = self._persistently(self._snapshot)
        if found is None or not isinstance(found.events, int):
            return None
        for row in self._persistently(lambda: self._rows(found.events, found.events)):
            point = Point.of(row)
            if (found.evidence or b"").startswith(tie := self._tie(point)):
                self._promised = point
                return found._replace(evidence=found.evidence[len(tie) :])
        return None

    def commit(self, after: int, events: Sequence[Event], snapshot: Snapshot | None) -> None:
        writer, split = RANDOM.getrandbits(63), max(len(events) - REMEMBERED, 0)
        latest = list(stored_rows(events[split:], after + split, writer))
        if snapshot is not None:
            points = itertools.chain(map(Point.of, reversed(latest)), filter(None, [self._seen]))
            point = next((each for each in points if each.number == snapshot.events), None)
            snapshot = point and snapshot._replace(evidence=self._tie(point) + snapshot.evidence)

        def attempt() -> None:
            if not self._holding and (following := self._page(after, True)):
                self.unlock()
                if following[0][-1] == writer:  # the commit arrived, and only its answer did not
                    return
                raise SupersededError(f"another process has written to {self.name}: try again")
            earlier = stored_rows(itertools.islice(events, split), after, writer)
            self._store(after, itertools.chain(earlier, latest), snapshot)
            self._holding = False

        self._persistently(attempt)
        self._remember(latest)

    def unlock(self) -> None:
        self._holding = False
        self._roll_back()

    def _page(self, after: int, locking: bool) -> list[Stored]:
        """The rows that follow `after`, from a log that still holds the past."""
        if self._past.successor:  # a copy noticed, or a filter made an error of the warning
            raise self._superseded()
        anchors = {self._seen, self._promised, self._past.last}  # first, as a copy may add to it
        rows = self._rows(after, after + PAGE, locking)
        self._holding |= locking
        for point in filter(None, anchors):
            near = after <= point.number <= after + PAGE
            found = rows if near else self._rows(point.number, point.number)
            if point not in (Point.of(row) for row in found if row[0] == point.number):
                self._forget()
        if rows and rows[0][0] == after:
            return rows[1:]
        if after:
            self._forget()
        return rows

    def _handed_out(self, rows: list[Stored], after: int) -> list[Event]:
        events = from_rows(self, (row[:-1] for row in rows), after)
        self._remember(rows)
        return events

    def _remember(self, rows: list[Stored]) -> None:
        """Note rows of a log that has just been seen to hold the past."""
        points = [Point.of(row) for row in rows[-REMEMBERED:]]
        if self._promised is not None:
            self._past.extend([self._promised])
        if points:
            self._past.extend(points)
        self._seen = max(filter(None, [self._seen, self._promised, *points[-1:]]), default=None)
        self._promised = None

    def _forget(self) -> NoReturn:
        self.unlock()
        self._settings()  # which may show that it is another study altogether
        gone = self._past.missing(self._rows)
        if self._past.end():
            warn(
                f"{self.name} has lost {gone}, as after a restore or a failover: "
                "going on from what it holds now"
            )
        raise self._superseded()

    def _superseded(self) -> SupersededError:
        return SupersededError(f"{self.name} has lost events: load it again")

    def _tie(self, point: Point) -> bytes:
        """What a stored snapshot begins with."""
        return f"{self._identity} {point.number} {point.mark}\n".encode()

    def _recognise(self, version: int, identity: int, settings: str | None = None) -> None:
        """Remember which study this is, or refuse another."""
        self._require_format(version)
        checksum = self._checksum if settings is None else zlib.crc32(settings.encode())
        if self._identity not in (None, identity) or self._checksum not in (None, checksum):
            raise InputError(f"another study has taken the place of {self.name}: open it again")
        self._identity, self._checksum = identity, checksum

    def _require_format(self, version: int) -> None:
        if version > FORMAT:
            raise InputError(
                f"{self.name} is a study of format {version}, and this satframe reads up to "
                f"{FORMAT}: upgrade satframe"
            )

    def _same_study(self, twin: Self) -> Self:
        twin.name, twin._identity, twin._checksum = self.name, self._identity, self._checksum
        twin._past = self._past.current()
        return twin

    def _deleted(self) -> InputError:
        return InputError(
            f"the study {self.name} was deleted or moved while it was open: "
            "put it back, or create another and open that"
        )

    def _persistently(self, attempt: Callable[[], T]) -> T:
        """Try until it works, or a wait runs out. It waits in Python, which hears Ctrl-C."""
        began, said, waits = time.monotonic(), False, self._waits
        self._give_up = math.inf
        while True:
            try:
                return attempt()
            except BusyError:
                self.unlock()
                self._give_up = math.inf
            except LostError as error:
                self.disconnect()
                self._give_up = min(self._give_up, error.since + waits.server)
                if (left := self._give_up - time.monotonic()) <= 0:
                    raise InputError(
                        f"cannot reach the study {self.name}, after {waits.server:g} s: {error}: "
                        "repeat the call once it is back"
                    ) from None
                time.sleep(min(left, (waits.server - left) / 2, _RECONNECTING))
                continue
            except InputError:
                self.unlock()
                raise
            waited = time.monotonic() - began
            if waited > waits.lock:
                raise InputError(
                    f"another process has held {self.name} for {waits.lock:g} s: stop that one"
                )
            if waited > waits.quiet and not said:
                said = True
                warn(f"waiting for another process to finish writing to {self.name}: Ctrl-C stops")
            # Whoever has waited longest tries most often, unless the writer is clearly a slow one.
            time.sleep(RANDOM.uniform(0, NAP / (1 if said else 1 + 4 * waited)))


def stored_rows(events: Iterable[Event], after: int, writer: int) -> Iterator[Stored]:
    return ((*to_row(number, event), writer) for number, event in enumerate(events, after + 1))
