"""A study that lasts as long as the program."""

import struct
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

from satframe.base.errors import InputError
from satframe.study.log.events import Asked, Ending, Event, Told
from satframe.study.log.storage.base import PAGE, Snapshot, Storage
from satframe_ext.shortcut import ASK, BOOL, LIMITED_ASK, NUMBER, OTHER, ROW_FORMAT

# A row holds an event's kind, its trial, the index of its label, its time and its reward.
ROW = struct.Struct(ROW_FORMAT)


class MemoryStorage(Storage):
    """It has one writer at a time, and a reader sees a true past state.

    The plain asks and tells of labels are packed into `rows`, which takes a tenth of the memory.
    Any other event is kept as it is, and its row only holds its place.
    """

    keeps_snapshots = False
    name = title = "in memory"

    def __init__(self) -> None:
        self.text, self.rows = "", bytearray()
        self.metric: str | None = None  # The packed rewards are of this metric.
        self._others: dict[int, Event] = {}  # They are kept by their places in the log.
        self._snapshot: Snapshot | None = None  # It spares a reader a long replay.
        # For each trial, these are the places of its first event and of its last. They are brought
        # up to date only when a trial is looked up, which is rare.
        self._firsts, self._lasts, self._indexed = array("q"), array("q"), 0

    def __getstate__(self) -> dict[str, Any]:
        return {"text": self.text, "events": list(self.history())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        MemoryStorage.__init__(self)
        self.create(state["text"], state["events"])

    def copy(self) -> "MemoryStorage":
        twin = MemoryStorage()
        twin.text, twin.metric = self.text, self.metric
        twin.rows, twin._others = self.rows.copy(), self._others.copy()
        return twin

    def create(self, settings: str, events: Iterable[Event] = ()) -> None:
        self.text = settings
        self.commit(0, list(events), None)

    def settings(self) -> str:
        if not self.text:
            raise InputError("a study in memory cannot be opened: give a file's path or a URL")
        return self.text

    def read(self, after: int) -> Sequence[Event]:
        return self._events(after, PAGE) if after * ROW.size < len(self.rows) else ()

    lock = read

    def _events(self, after: int, count: int) -> list[Event]:
        found: list[Event] = []
        rows = self.rows[after * ROW.size : (after + count) * ROW.size]
        for kind, trial, arm, time, reward in ROW.iter_unpack(rows):
            if kind == OTHER:
                found.append(self._others[after + len(found)])
            elif kind in (ASK, LIMITED_ASK):
                found.append(Asked(trial, arm, time, None, kind == LIMITED_ASK))
            else:
                assert self.metric is not None
                value = reward if kind == NUMBER else bool(reward)
                found.append(Told(trial, arm, time, {self.metric: value}))
        return found

    def read_trial(self, trial: int) -> Sequence[Event]:
        for _, number, *_ in ROW.iter_unpack(self.rows[self._indexed * ROW.size :]):
            if number > len(self._firsts):
                self._lasts.append(self._indexed)
                self._firsts.append(self._indexed)
            elif number:
                self._lasts[number - 1] = self._indexed
            self._indexed += 1
        if not 0 < trial <= len(self._firsts):
            return []
        places = dict.fromkeys([self._firsts[trial - 1], self._lasts[trial - 1]])
        return [self._events(place, 1)[0] for place in places]

    def snapshot(self) -> Snapshot | None:
        return self._snapshot

    def commit(self, after: int, events: Sequence[Event], snapshot: Snapshot | None) -> None:
        self.rows += b"".join(
            [self._row(place, event) for place, event in enumerate(events, after)]
        )
        if snapshot is not None:
            self._snapshot = snapshot

    def _row(self, place: int, event: Event) -> bytes:
        if type(event) is Asked and type(event.arm) is int:
            if event.case is None and event.note is None:
                kind = LIMITED_ASK if event.limited else ASK
                return ROW.pack(kind, event.trial, event.arm, event.time, 0)
        elif type(event) is Told and type(event.arm) is int and len(event.metrics) == 1:
            ((name, value),) = event.metrics.items()
            self.metric = self.metric or name
            if name == self.metric and event.cost is None and type(value) in (float, bool):
                kind = BOOL if type(value) is bool else NUMBER
                return ROW.pack(kind, event.trial, event.arm, event.time, value)
        self._others[place] = event
        return ROW.pack(OTHER, event.trial if isinstance(event, Asked | Ending) else 0, 0, 0, 0)

    def unlock(self) -> None:
        """There is no lock to give back."""

    def disconnect(self) -> None:
        """There is nothing to let go of."""
