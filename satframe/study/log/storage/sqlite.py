"""A study in one SQLite file, which the processes of one machine may share."""

import contextlib
import json
import os
import sqlite3
import time
import uuid
import weakref
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from satframe.base.errors import InputError, shown
from satframe.study.log.events import Event
from satframe.study.log.storage.base import Snapshot
from satframe.study.log.storage.database import (
    FORMAT,
    NAP,
    RANDOM,
    BusyError,
    Database,
    Entry,
    LostError,
    stored_rows,
)
from satframe.study.log.storage.past import Stored
from satframe.study.log.storage.sqlite_link import COMPANIONS, Link, size

_APPLICATION = int.from_bytes(b"SatF")
_TURN = 0.05  # seconds for which a writer keeps taking the lock while others want it
_WIDTH = 8  # columns of an event; the earlier formats lack the last ones
_FIRST_WITH_IDENTITY = 3  # The files of earlier formats have no column for an identity.

_SNAPSHOT = "CREATE TABLE snapshot (events INTEGER NOT NULL, evidence BLOB, search BLOB)"
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE settings (json TEXT NOT NULL, checksum INTEGER, identity INTEGER NOT NULL);
    CREATE TABLE events (
        number INTEGER PRIMARY KEY, kind TEXT NOT NULL, trial INTEGER NOT NULL,
        arm TEXT NOT NULL, reward REAL, time REAL NOT NULL, detail TEXT, writer INTEGER
    );
    CREATE INDEX events_by_trial ON events (trial);
    {_SNAPSHOT};
"""
_LOCK = "BEGIN IMMEDIATE"
_INSERT = f"INSERT INTO events VALUES ({', '.join('?' * _WIDTH)})"
# From each format to the next. An old study's identity is 0, before and after: its settings and
# the times of its events tell it from another.
_MIGRATIONS = {
    1: (
        "ALTER TABLE settings ADD COLUMN checksum INTEGER",
        "ALTER TABLE events ADD COLUMN detail TEXT",
        "DROP TABLE state",
        _SNAPSHOT,
    ),
    2: (
        "ALTER TABLE settings ADD COLUMN identity INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE events ADD COLUMN writer INTEGER",  # an open client of format 2 now fails
        "DELETE FROM snapshot",
    ),
    # No table changes. An open client of format 3 checks the format before each write, and stops.
    3: ("DELETE FROM snapshot",),
}


class SqliteStorage(Database):
    """It writes ahead to a log that is synced at each commit, so readers never hold up writers."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self.name = shown(path, 200)
        self.path = os.path.abspath(os.path.expanduser(path))  # noqa: PTH100, PTH111 (never raise)
        self.title = Path(self.path).name
        self._link: Link | None = None
        self._closer: weakref.finalize[[], SqliteStorage] | None = None
        self._version = FORMAT
        self._turn_ends = self._shared_until = 0.0

    def copy(self) -> "SqliteStorage":
        return self._same_study(SqliteStorage(self.path))

    def occupies(self, path: str) -> bool:
        own = os.path.realpath(self.path)
        return os.path.realpath(path) in [own + suffix for suffix in ("", *COMPANIONS)]

    def create(self, settings: str, events: Iterable[Event] = ()) -> None:
        path, identity = Path(self.path), RANDOM.getrandbits(63)
        draft = path.parent / f".{uuid.uuid4().hex}.draft"  # written whole, and only then named
        try:
            if path.exists():
                raise FileExistsError
            with contextlib.closing(sqlite3.connect(draft)) as connection:
                with connection:
                    connection.executescript(f"BEGIN; {_SCHEMA}")
                    row = (settings, zlib.crc32(settings.encode()), identity)
                    connection.execute("INSERT INTO settings VALUES (?, ?, ?)", row)
                    connection.executemany(_INSERT, stored_rows(events, 0, identity))
                connection.execute("PRAGMA journal_mode = WAL")
            path.touch(exist_ok=False)
            for suffix in COMPANIONS:  # SQLite would replay a deleted study's log into this one
                Path(self.path + suffix).unlink(missing_ok=True)
            draft.replace(path)
            _sync(path.parent)
        except FileExistsError:
            raise InputError(f"{self.name} exists: choose another name") from None
        except InputError:  # from whatever yields the events
            raise
        except (OSError, ValueError, sqlite3.Error) as error:
            raise InputError(
                f"cannot create {self.name}: {error}: choose a writable folder"
            ) from None
        finally:
            with contextlib.suppress(OSError, ValueError):
                draft.unlink()
        self._recognise(FORMAT, identity, settings)

    def entries(self) -> list[Entry]:
        return [self.entry()]

    def entry(self) -> Entry:
        try:
            name = json.loads(self.settings()).get("name") or "default"
        except (AttributeError, json.JSONDecodeError):
            raise self.damaged("its settings cannot be read") from None
        query = (
            "SELECT (SELECT coalesce(max(trial), 0) FROM events),"
            " (SELECT time FROM events ORDER BY number DESC LIMIT 1)"
        )
        return Entry(name, self._version, *self._persistently(lambda: self._query(query))[0])

    def delete(self) -> None:
        self._persistently(lambda: self._rows(0, 0, locking=True))
        real = os.path.realpath(self.path)
        try:
            if os.name == "nt":  # which removes no open file
                self.disconnect()
            for path in (real, *(real + suffix for suffix in COMPANIONS), self.path):
                Path(path).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot delete {self.name}: {error.strerror}") from None
        finally:
            self.disconnect()

    def lock(self, after: int) -> Sequence[Event]:
        # SQLite has no queue of writers, so one that has had its turn stands back for a moment.
        if self._turn_ends < time.monotonic() < self._shared_until:
            time.sleep(NAP)
        events, now = super().lock(after), time.monotonic()
        if events or now > self._turn_ends:
            self._turn_ends = now + _TURN
        if events:
            self._shared_until = now + self._waits.lock
        return events

    def disconnect(self) -> None:
        closer, self._closer, self._link, self._holding = self._closer, None, None, False
        if closer is not None:
            closer()

    def _roll_back(self) -> None:
        if self._link is not None:
            self._link.roll_back()

    def _settings(self) -> str:
        return self._checked_settings(self._query("SELECT * FROM settings"))

    def _checked_settings(self, rows: list[Any]) -> str:
        text, checksum, identity, *_ = (*rows[0], None, None) if rows else (None, None, None)
        if not isinstance(text, str) or checksum not in (None, zlib.crc32(text.encode())):
            raise self.damaged("its settings do not match their checksum")
        self._recognise(self._version, identity or 0, text)
        return text

    def _rows(self, first: int, last: int, locking: bool = False) -> list[Stored]:
        query = "SELECT * FROM events WHERE number BETWEEN ? AND ? ORDER BY number"
        return _widened(self._query(query, first, last, locking=locking))

    def _rows_of_trial(self, trial: int) -> list[Stored]:
        return _widened(self._query("SELECT * FROM events WHERE trial = ? ORDER BY number", trial))

    def _snapshot(self) -> Snapshot | None:
        self._query("SELECT 1")  # which learns the format
        if self._version < FORMAT:
            return None
        rows = self._query(
            "SELECT events, CAST(evidence AS BLOB), CAST(search AS BLOB) FROM snapshot"
        )
        return Snapshot(*rows[0]) if rows else None

    def _store(self, after: int, rows: Iterable[Stored], snapshot: Snapshot | None) -> None:
        link = self._require_current()
        if self._version < FORMAT:
            for version in range(self._version, FORMAT):
                for statement in _MIGRATIONS[version]:
                    self._run(statement)
            self._run("UPDATE settings SET checksum = ?", [self._checksum])
            self._run(f"PRAGMA user_version = {FORMAT}")
        self._run(_INSERT, rows, many=True)
        if snapshot is not None:
            self._run("DELETE FROM snapshot")
            self._run("INSERT INTO snapshot VALUES (?, ?, ?)", snapshot)
        self._run("COMMIT")
        self._require_current()  # or the commit went where nobody else can read it
        if not link.writes_ahead:  # a file of format 1 does not yet; if busy, try the next time
            with contextlib.suppress(sqlite3.Error):
                link.run("PRAGMA journal_mode = WAL")
            self.disconnect()

    def _query(self, query: str, *values: object, locking: bool = False) -> list[Any]:
        """The rows of a query, from the file that is at the path now, if that is this study."""
        # A frozen link takes no locks and hears of no change, so it serves for one query.
        if self._link and not self._holding and (self._link.frozen or self._link.is_stale()):
            self.disconnect()
        link = self._link or self._connect()
        if locking:
            self._run(_LOCK)
        rows = self._run(query, values)
        self._version = self._format()
        has_identity = self._version >= _FIRST_WITH_IDENTITY
        known = self._run("SELECT identity FROM settings") if has_identity else []
        self._recognise(self._version, known[0][0] if known else 0)
        if link.frozen:
            self._require_current()
        return rows

    def _require_current(self) -> Link:
        if self._link is None or self._link.is_stale():
            raise LostError("its files keep changing")
        return self._link

    def _format(self) -> int:
        version: int = self._run("PRAGMA user_version")[0][0]
        self._require_format(version)
        if version < 1:
            raise self.damaged("it has no format")
        return version

    def _connect(self) -> Link:
        if not os.path.isfile(self.path):  # noqa: PTH113 (it takes any name without raising)
            if self._identity is not None:
                raise self._deleted()
            raise InputError(f"there is no study {self.name}: check the path, or create it first")
        try:
            self._link = link = Link(self.path)
        except sqlite3.Error as error:
            raise self._explained(error) from None
        self._closer = weakref.finalize(self, link.close)  # the file alone is whole once it closes
        try:
            if self._run("PRAGMA application_id") != [(_APPLICATION,)]:
                raise InputError(f"{self.name} is not a satframe study: check the path")
            link.settle()
            self._version = self._format()
            self._run("PRAGMA synchronous = EXTRA")
            self._run("PRAGMA fullfsync = ON")  # macOS's plain sync stops at the drive's cache
            # SQLite reads a cut page as zeros, and so silently drops the last trials.
            if not link.logged and size(link.path) % self._run("PRAGMA page_size")[0][0]:
                raise self.damaged("its end is cut off")
            self._checked_settings(self._run("SELECT * FROM settings"))
        except BaseException:
            self.disconnect()
            raise
        return link

    def _run(self, statement: str, values: Iterable[Any] = (), many: bool = False) -> list[Any]:
        link = self._link or self._connect()
        try:
            return link.run(statement, values, many)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL):
                raise BusyError from None
            reading = not self._holding and statement != _LOCK
            if reading and not link.writable and link.is_astir():
                raise LostError(str(error)) from None
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> InputError:
        if _code(error) == sqlite3.SQLITE_NOTADB:
            return InputError(f"{self.name} is not a satframe study: check the path")
        if _code(error) in (
            sqlite3.SQLITE_CORRUPT,
            sqlite3.SQLITE_ERROR,
            sqlite3.SQLITE_CONSTRAINT,
        ):
            return self.damaged(error)
        if not _code(error):
            return self.damaged("it holds text that is not UTF-8")
        if _code(error) in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
            return InputError(
                f"cannot use the study {self.name}: {error}: "
                "check this user's rights to the file, its folder, and the files beside it"
            )
        return InputError(f"cannot use the study {self.name}: {error}")


def _widened(rows: list[Any]) -> list[Stored]:
    if rows and len(rows[0]) < _WIDTH:
        return [(*row, None, None)[:_WIDTH] for row in rows]
    return rows


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _sync(folder: Path) -> None:
    """Make a new name last, where a folder can be opened."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
