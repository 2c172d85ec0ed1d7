"""Write a study's trials as CSV, or its report, without harming what is there."""

import contextlib
import itertools
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from satframe.base.errors import InputError, shown
from satframe.study.arms import params_of
from satframe.study.exchange.columns import cell_of, column_of
from satframe.study.log.storage import Storage
from satframe.study.views.history import History, Record


def write_trials(file: TextIO, history: History) -> None:
    """One row for each trial. The columns case, cost, cause and stretch come where they matter."""
    from satframe.tables import write_csv

    arms, records, cases = history.arms, history.records, history.config.cases
    told = (name for record in records for name in record.metrics or ())
    metrics = list(dict.fromkeys(itertools.chain(history.config.goals.needed, told)))
    matters = {
        "cost": any(record.cost is not None for record in records),
        "cause": any(record.state == "failed" for record in records),
        "stretch": any(record.stretch > 1 for record in records),
    }
    last = [name for name in matters if matters[name]]

    def row(record: Record) -> list[object]:
        values = ["None" if v is None else v for v in params_of(arms.arm(record.arm)).values()]
        cells: list[object] = [record.id, *values]
        measured = record.metrics or {}
        if cases:
            cells.append(None if record.case is None else cases[record.case])
        cells += [cell_of(measured[name]) if name in measured else None for name in metrics]
        cells += [record.state, _moment(record.asked), _moment(record.ended)]
        return [*cells, *(getattr(record, name) for name in last)]

    header = ["id", *arms.columns, *(["case"] if cases else [])]
    header += [column_of(name, arms.columns) for name in metrics]
    write_csv(file, [*header, "state", "asked", "ended", *last], map(row, records))


def _moment(time: float | None) -> str | None:
    if time is None:
        return None
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")


@contextlib.contextmanager
def written(place: object, storage: Storage, overwrite: bool) -> Iterator[TextIO]:
    """A file that takes its name only once it is whole."""
    if not (isinstance(place, str | os.PathLike) and os.fspath(place)):
        raise InputError(f"the file is {shown(place)}: give its path")
    name = shown(os.fspath(place), 200)
    try:
        given = Path(os.path.expanduser(place))  # noqa: PTH111 (it never raises)
        if storage.occupies(str(given)):
            raise InputError(f"{name} is the study itself: write to another name")
        if given.exists() and not overwrite:
            raise InputError(
                f"{name} exists: choose another name, or give --overwrite (overwrite=True)"
            )
        if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
            with given.open("w", encoding="utf-8", newline="") as file:
                yield file
            return
        path = given.resolve()
        draft = path.with_name(f".{uuid.uuid4().hex}.draft")
        with _removed_at_the_end(draft):
            with draft.open("x", encoding="utf-8", newline="") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot write {name}: {cause}: choose another") from None


@contextlib.contextmanager
def _removed_at_the_end(draft: Path) -> Iterator[None]:
    """Also if a signal ends the process, which it still does. Only the main thread can see one."""

    def end(number: int, _: object) -> None:
        draft.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    numbers = []
    if threading.current_thread() is threading.main_thread():
        known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, end)
        yield
    finally:
        draft.unlink(missing_ok=True)
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
