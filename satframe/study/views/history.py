"""A study's trials, one record each, for its export and its figure."""

import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from satframe.study.arms import Arms
from satframe.study.config import Config
from satframe.study.log.events import (
    Asked,
    Cancelled,
    Changed,
    Ending,
    Event,
    Failed,
    Imported,
    Key,
    Metrics,
    Restarted,
    Told,
)
from satframe.study.views.status import Status


@dataclass(slots=True)
class Record:
    id: int
    arm: Key
    state: str = "pending"
    metrics: Metrics | None = None
    case: int | None = None  # its place among the study's cases
    cost: float | None = None
    asked: float | None = None
    ended: float | None = None
    cause: str = ""
    stretch: int = 1  # one more than the alarms and restarts before it


@dataclass(frozen=True)
class History:
    """A study at one moment."""

    config: Config
    arms: Arms
    status: Status
    records: list[Record]
    events: Sequence[Event]


def records(events: Iterable[Event]) -> list[Record]:
    """In the order of their ids."""
    found: dict[int, Record] = {}
    changes = []
    for event in events:
        if isinstance(event, Changed):
            changes.append(event.trial)
        elif isinstance(event, Restarted):
            changes.append(len(found))
        elif isinstance(event, Asked):
            found[event.trial] = Record(event.trial, event.arm, case=event.case, asked=event.time)
        elif isinstance(event, Ending):
            record = found.setdefault(event.trial, Record(event.trial, event.arm))
            record.state, record.ended = _state(event), event.time
            if isinstance(event, Told | Imported):
                record.metrics, record.cost = event.metrics, event.cost
            if isinstance(event, Failed | Imported):
                record.cause = event.cause
            if isinstance(event, Imported):
                record.case = event.case
    for record in found.values() if changes else ():
        record.stretch += bisect.bisect_left(changes, record.id)
    return list(found.values())


def _state(event: Ending) -> str:
    if isinstance(event, Imported):
        return (
            "failed" if event.metrics is None else "summarised" if event.summarised else "imported"
        )
    return {Told: "told", Failed: "failed", Cancelled: "cancelled"}[type(event)]
