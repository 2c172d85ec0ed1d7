"""Events as the rows of a table, alike in SQLite and in PostgreSQL."""

import dataclasses
import functools
import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from satframe.study.log import events
from satframe.study.log.events import Event, Key, as_key
from satframe.study.log.storage.base import Storage

Row = tuple[int, str, int, str, float | None, float, str | None]
COLUMNS = "number, kind, trial, arm, reward, time, detail"

_KINDS: dict[str, Callable[..., Event]] = {
    "ask": events.Asked,
    "tell": events.Told,
    "fail": events.Failed,
    "cancel": events.Cancelled,
    "import": events.Imported,
    "change": events.Changed,
    "restart": events.Restarted,
    "add": events.ArmsAdded,
    "retire": events.ArmsRetired,
}
_NAMES: dict[object, str] = {kind: name for name, kind in _KINDS.items()}


@functools.cache
def _details(kind: Any) -> list[tuple[str, object]]:
    """The fields that have no column of their own, with their defaults."""
    fields = dataclasses.fields(kind)
    return [(f.name, f.default) for f in fields if f.name not in COLUMNS.split(", ")]


def to_row(number: int, event: Event) -> Row:
    kind: type = type(event)
    detail = {k: value for k, usual in _details(kind) if (value := getattr(event, k)) != usual}
    arm, reward = getattr(event, "arm", None), None
    metrics = detail.get("metrics")
    # The usual metric has a column. A bool stays in the JSON, or it would come back as a number.
    if metrics and len(metrics) == 1 and type(metrics.get("reward")) is float:
        reward = detail.pop("metrics")["reward"]
    return (
        number,
        _NAMES[kind],
        getattr(event, "trial", 0),
        str(arm) if type(arm) is int else json.dumps(arm),
        reward,
        event.time,
        json.dumps(detail) if detail else None,
    )


def _arm(text: str) -> Key:
    key: Key = as_key(json.loads(text)) if text[0] == "[" else int(text)
    return key


def from_rows(storage: Storage, rows: Iterable[Sequence[Any]], after: int | None) -> list[Event]:
    """The events of some rows. Those read `after` a number must follow it with no gap."""
    found: list[Event] = []
    for number, kind, trial, arm, reward, time, *rest in rows:  # format 1 has no detail
        try:
            fields = json.loads(rest[0]) if rest and rest[0] else {}
            if reward is not None:
                fields["metrics"] = {"reward": float(reward)}
            head = (int(trial), _arm(arm)) if arm != "null" else ()
            found.append(_KINDS[kind](*head, float(time), **fields))
        except (LookupError, TypeError, ValueError):
            raise storage.damaged(f"event {number} cannot be read") from None
        if after is not None and number != after + len(found):
            raise storage.damaged(f"event {after + len(found)} is missing")
    return found
