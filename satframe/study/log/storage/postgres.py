"""Studies on a PostgreSQL server, which workers on many machines may share."""

import contextlib
import dataclasses
import itertools
import time
from collections.abc import Iterable, Sequence
from typing import Any

from satframe.base.errors import InputError, shown, suggest
from satframe.study.log.events import Event
from satframe.study.log.storage.addresses import Server
from satframe.study.log.storage.base import PAGE, Snapshot, SupersededError
from satframe.study.log.storage.database import (
    FORMAT,
    RANDOM,
    BusyError,
    Database,
    Entry,
    LostError,
    stored_rows,
)
from satframe.study.log.storage.past import Stored
from satframe.study.log.storage.postgres_link import Link, RefusedError
from satframe.study.log.storage.rows import COLUMNS
from satframe.study.log.storage.waits import milliseconds

_LOCKS = int.from_bytes(b"SatF")  # the first half of our advisory locks; the second is an identity
# A study's `id` is minus its identity. Format 2 took positive ones from a sequence, which a restore
# winds back. New ones are random, and far above any that the sequence gives.
_IDENTITIES = (2**24, 2**31)
_SCHEMA = """
    CREATE TABLE satframe_studies (
        id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text UNIQUE NOT NULL,
        format integer NOT NULL, settings text NOT NULL
    );
    CREATE TABLE satframe_events (
        study integer NOT NULL REFERENCES satframe_studies ON DELETE CASCADE,
        number bigint NOT NULL, kind text NOT NULL, trial bigint NOT NULL, arm text NOT NULL,
        reward double precision, time double precision NOT NULL, detail text,
        writer bigint NOT NULL, PRIMARY KEY (study, number)
    );
    CREATE INDEX ON satframe_events (study, trial);
    CREATE TABLE satframe_snapshots (
        study integer PRIMARY KEY REFERENCES satframe_studies ON DELETE CASCADE,
        events bigint NOT NULL, evidence bytea NOT NULL, search bytea NOT NULL
    )
"""
# A read after the lock must see everything, and floats must be exact. Our own limits stand in for
# the server's. Each setting ends with the transaction, as a pooler may then pass the session on.
_BEGIN = """
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = {lock};
    SET LOCAL extra_float_digits = 3
"""
# A commit must be durable, and a writer that has vanished must lose its lock.
_LOCKING = f"""
    SET LOCAL idle_in_transaction_session_timeout = {{lease}};
    SELECT CASE WHEN current_setting('synchronous_commit') = 'off'
        THEN set_config('synchronous_commit', 'on', true) END,
    CASE WHEN current_setting('transaction_timeout', true) <> '0'
        THEN set_config('transaction_timeout', '0', true) END,
    pg_advisory_xact_lock({_LOCKS}, {{key}})
"""
_ENTRIES = """
    SELECT name, format, (SELECT coalesce(max(trial), 0) FROM satframe_events WHERE study = id),
        (SELECT time FROM satframe_events WHERE study = id ORDER BY number DESC LIMIT 1)
    FROM satframe_studies
"""
# The schemas of the search path that the server passes over, as this user may not use them.
_BARRED = """
    SELECT quote_ident(nspname), quote_ident(current_user) FROM pg_namespace
    WHERE NOT has_schema_privilege(oid, 'USAGE') AND nspname IN (
        SELECT replace(btrim(part, ' "'), '$user', current_user)
        FROM unnest(string_to_array(current_setting('search_path'), ',')) AS part
    )
"""
_NO_TABLE, _NO_RIGHT = "42P01", "42501"  # SQLSTATEs
_SOON = 0.1  # seconds that even the last try of a server is given


@dataclasses.dataclass
class _Reached:
    """What a storage and its copies have found so far."""

    server: bool = False  # so it is worth waiting for
    primary: bool = False  # so a standby would show them an earlier log


class PostgresStorage(Database):
    """Writers queue for an advisory lock. A call takes two round trips: to lock, and to commit."""

    def __init__(self, server: Server, study: str) -> None:
        super().__init__()
        self._server, self._study, self.title = server, study, study
        self.name = f"{shown(study)} at {server.shown}"
        self._link: Link | None = None
        self._reached = _Reached()
        self._on_standby = False
        self._id = 0
        self._version = FORMAT  # Each query learns the study's format anew.
        self._lease = self._waits.server  # seconds for which the server lets us hold the lock idle
        self._locked_at = self._slowest = self._wasted = 0.0

    def copy(self) -> "PostgresStorage":
        twin = self._same_study(PostgresStorage(self._server, self._study))
        twin._reached = self._reached
        return twin

    def create(self, settings: str, events: Iterable[Event] = ()) -> None:
        self._persistently(self._create_tables)
        rows = stored_rows(events, 0, RANDOM.getrandbits(63))
        first = list(itertools.islice(rows, 1))  # it may take longer than a transaction may idle
        identity = self._persistently(lambda: self._claim_name(settings))
        try:
            self._insert(-identity, itertools.chain(first, rows))
        except (LostError, BusyError) as error:  # the events are used up, so there is no second try
            self.disconnect()
            query = f"SELECT 1 FROM satframe_studies WHERE id = {-identity}"
            if not self._persistently(lambda: self._run(query, lock=identity)[-1]):
                cause = str(error) or "its tables are locked"
                raise InputError(f"cannot create {self.name}: {cause}: try again") from None
        finally:
            self.unlock()
        self._recognise(FORMAT, identity, settings)
        self._id = -identity

    def entries(self) -> list[Entry]:
        def find() -> list[Any]:
            return self._run(f"{_ENTRIES} ORDER BY name")[-1] if self._has_tables() else []

        return [Entry(*row) for row in self._persistently(find)]

    def entry(self) -> Entry:
        self.settings()
        return Entry(*self._persistently(lambda: self._query(f"{_ENTRIES} WHERE id = %s"))[0])

    def delete(self) -> None:
        self.settings()
        sent = False

        def attempt() -> None:
            nonlocal sent
            query = f"SELECT id FROM satframe_studies WHERE abs(id) = {self._identity}"
            if sent and not self._run(query, lock=self._identity)[-1]:
                return  # only the answer was lost
            last = self._query(
                "SELECT max(number) FROM satframe_events WHERE study = %s", lock=True
            )
            self._page_by_page("DELETE FROM satframe_events", last[0][0] or 0)
            sent = True
            self._run(f"DELETE FROM satframe_studies WHERE id = {self._id}; COMMIT")

        self._persistently(attempt)
        self.unlock()

    def lock(self, after: int) -> Sequence[Event]:
        events = super().lock(after)
        self._locked_at = time.monotonic()
        return events

    def commit(self, after: int, events: Sequence[Event], snapshot: Snapshot | None) -> None:
        """The server cannot tell a slow writer from a frozen one, so a slow one asks for longer."""
        held, waits = time.monotonic() - self._locked_at, self._waits
        try:
            super().commit(after, events, snapshot)
        except SupersededError:
            if held < self._lease:  # so it was not our own limit
                self._wasted += held
            self._lease = max(self._lease, 2 * held)
            if self._wasted > waits.lock:
                self._wasted = 0
                raise InputError(
                    f"the connection to {self.name} keeps being cut during a call that takes "
                    f"{held:.3g} s: raise the pooler's or proxy's limit on idle transactions"
                ) from None
            raise
        self._slowest, self._wasted = max(self._slowest, held), 0
        self._lease = max(waits.server, min(2 * self._slowest, waits.lock / 2))

    def disconnect(self) -> None:
        link, self._link = self._link, None
        self._holding = self._on_standby = False
        if link is not None:
            link.close()

    def _roll_back(self) -> None:
        if self._link is not None and self._link.in_transaction:
            try:
                self._link.run("ROLLBACK", (), self._waits.server / 2)
            except (LostError, BusyError, RefusedError):
                self.disconnect()

    def _settings(self) -> str:
        query = "SELECT id, format, settings FROM satframe_studies WHERE name = %s"
        tables = self._has_tables()
        if tables and (found := self._run(query, [self._study])[-1]):
            [(number, version, text)] = found
            self._recognise(version, abs(number), text)
            self._id = number
            return str(text)
        if self._identity is not None:
            raise self._deleted()
        names = self._run("SELECT name FROM satframe_studies ORDER BY 1")[-1] if tables else []
        fix = suggest(self._study, [name for (name,) in names]) if names else "create it first"
        raise InputError(f"there is no study {self.name}: {fix}")

    def _rows(self, first: int, last: int, locking: bool = False) -> list[Stored]:
        return self._events("number BETWEEN %s AND %s", first, last, lock=locking)

    def _rows_of_trial(self, trial: int) -> list[Stored]:
        return self._events("trial = %s", trial)

    def _events(self, condition: str, *values: int, lock: bool = False) -> list[Stored]:
        query = f"SELECT {COLUMNS}, writer FROM satframe_events WHERE study = %s AND {condition}"
        # Sorted here, as an ORDER BY could draw the planner to the wrong index.
        return sorted(self._query(query, *values, lock=lock))

    def _snapshot(self) -> Snapshot | None:
        rows = self._query(
            "SELECT events, evidence, search FROM satframe_snapshots WHERE study = %s"
        )
        return Snapshot(*rows[0]) if rows and self._version == FORMAT else None

    def _store(self, after: int, rows: Iterable[Stored], snapshot: Snapshot | None) -> None:
        if self._id > 0:
            self._migrate_from_two(after)
        elif self._version < FORMAT:
            self._migrate_from_three()
        if snapshot is not None:
            self._run(
                "INSERT INTO satframe_snapshots VALUES (%s, %s, %s, %s) ON CONFLICT (study) DO"
                " UPDATE SET (events, evidence, search) ="
                " (excluded.events, excluded.evidence, excluded.search)",
                (-abs(self._id), *snapshot),
            )
        self._insert(-abs(self._id), rows)
        self._id = -abs(self._id)

    def _migrate_from_two(self, events: int) -> None:
        """Move a study of format 2 to the negative id, where a client of that format cannot write.

        No table changes, so it needs no owner's rights, and other studies notice nothing.
        """
        old = self._id
        self._run(
            "INSERT INTO satframe_studies OVERRIDING SYSTEM VALUE"
            f" SELECT -id, chr(10) || id, {FORMAT}, settings FROM satframe_studies WHERE id = {old}"
        )
        self._page_by_page(f"UPDATE satframe_events SET study = {-old}", events)
        self._run(
            f"UPDATE satframe_events SET study = {-old} WHERE study = {old} AND number > {events};"
            f" DELETE FROM satframe_studies WHERE id = {old};"
            f" UPDATE satframe_studies SET name = %s WHERE id = {-old}",
            [self._study],
        )

    def _migrate_from_three(self) -> None:
        """No event moves, since a client of format 3 checks the format before each write."""
        self._run(
            f"UPDATE satframe_studies SET format = {FORMAT} WHERE id = {self._id};"
            f" DELETE FROM satframe_snapshots WHERE study = {self._id}"
        )

    def _page_by_page(self, change: str, events: int) -> None:
        """Change a study's events in statements so short that none is taken for a silence."""
        for after in range(0, events, PAGE):
            page = f"number BETWEEN {after + 1} AND {after + PAGE}"
            self._run(f"{change} WHERE study = {self._id} AND {page}")

    def _insert(self, study: int, rows: Iterable[Stored]) -> None:
        """Add the rows, and commit."""
        rest, one = iter(rows), f"({study}, %s, %s, %s, %s, %s, %s, %s, %s)"
        while page := list(itertools.islice(rest, PAGE)):
            insert = f"INSERT INTO satframe_events VALUES {','.join([one] * len(page))}"
            values = [value for row in page for value in row]
            if len(page) < PAGE:
                self._run(f"{insert}; COMMIT", values)
                return
            self._run(insert, values)
        self._run("COMMIT")

    def _has_tables(self, creating: bool = False) -> bool:
        if self._run("SELECT to_regclass('satframe_studies') IS NOT NULL")[-1] == [(True,)]:
            return True
        for schema, user in self._run(_BARRED)[-1]:
            if not creating or self._run("SELECT current_schema()")[-1] == [(None,)]:
                raise InputError(
                    f"cannot use the study {self.name}: the user may not use the schema {schema}: "
                    f"have its owner run GRANT USAGE ON SCHEMA {schema} TO {user}"
                )
        return False

    def _create_tables(self) -> None:
        [(schema, user, allowed)] = self._run(
            "SELECT quote_ident(current_schema()), quote_ident(current_user),"
            " has_schema_privilege(current_schema(), 'CREATE')",
            lock=0,
        )[-1]
        if not self._has_tables(creating=True):
            if schema is None:
                raise InputError(
                    f"cannot create {self.name}: no schema of the search_path exists: create one"
                )
            if not allowed:
                raise InputError(
                    f"cannot create {self.name}: the user may not create tables in the schema "
                    f"{schema}: have its owner run GRANT CREATE ON SCHEMA {schema} TO {user}"
                )
            self._run(_SCHEMA)
        self._run("COMMIT")

    def _claim_name(self, settings: str) -> int:
        """Begin the transaction that creates the study. Returns its identity."""
        while True:
            identity = RANDOM.randrange(*_IDENTITIES)
            *_, made, named = self._run(
                "INSERT INTO satframe_studies OVERRIDING SYSTEM VALUE VALUES (%s, %s, %s, %s)"
                " ON CONFLICT DO NOTHING RETURNING id;"
                " SELECT id FROM satframe_studies WHERE name = %s",
                (-identity, self._study, FORMAT, settings, self._study),
                lock=identity,
            )
            if made:
                return identity
            if named:
                raise InputError(f"the study {self.name} exists: choose another name, with --name")

    def _query(self, query: str, *values: object, lock: bool = False) -> list[Any]:
        """The rows of a query whose first value is the study's id, if the study is still there."""
        if not self._id:
            self._settings()
        *_, rows, found = self._run(
            f"{query}; SELECT id, format FROM satframe_studies WHERE name = %s",
            (self._id, *values, self._study),
            lock=self._identity if lock else None,
        )
        if not found:
            raise self._deleted()
        [(number, self._version)] = found
        self._recognise(self._version, abs(number))
        if self._id == number:
            return rows
        self._id = number  # it was migrated meanwhile, or restored from before that
        return self._query(query, *values)

    def _run(
        self, statements: str, values: Sequence[object] = (), lock: int | None = None
    ) -> list[list[Any]]:
        """The rows of each statement. With a lock to take, its transaction stays open."""
        silence = self._waits.server / 2  # which leaves time to try another connection
        if self._on_standby and self._reached.primary and not self._holding:
            self.disconnect()
        try:
            link = self._link or self._connect()
            if lock is not None:
                locking = _LOCKING.format(lease=milliseconds(self._lease), key=lock)
                statements = f"{locking}; {statements}"
            if link.in_transaction:
                return link.run(statements, values, silence)
            # The server must speak again, if only of a lock, before we take it for lost.
            begin = _BEGIN.format(lock=milliseconds(min(self._waits.quiet, silence / 2)))
            if lock is None:
                return link.run(f"{begin}; {statements}; COMMIT", values, silence)[:-1]
            return link.run(f"{begin}; {statements}", values, silence)
        except RefusedError as error:
            raise self._explained(error) from None
        except LostError as error:
            if self._reached.server:
                raise
            raise InputError(f"cannot reach the study {self.name}: {error}") from None
        except KeyboardInterrupt:
            self.disconnect()
            raise

    def _connect(self) -> Link:
        """Prefer a host that takes writes. One who has known a primary accepts no standby."""

        def left() -> float:
            return max(min(self._waits.server / 2, self._give_up - time.monotonic()), _SOON)

        self._link = link = Link(self._server, left())
        state = "SELECT pg_is_in_recovery(), current_setting('transaction_read_only')::boolean"
        [[(standby, read_only)]] = link.run(state, (), left())
        self._reached.server = True
        if read_only and "target_session_attrs" not in self._server.options:
            with contextlib.suppress(LostError):
                self._link = Link(self._server, left(), target_session_attrs="read-write")
                link.close()
                standby = False
            if standby and self._reached.primary:  # it may lag, and seem to have lost events
                raise LostError("the server is a standby, and the URL names no primary")
        self._reached.primary |= not standby
        self._on_standby = standby and "target_session_attrs" not in self._server.options
        return self._link

    def _explained(self, error: RefusedError) -> InputError:
        if error.state == _NO_TABLE and self._identity is not None:
            self.unlock()
            self._has_tables()  # which may find that they are only out of reach
            return self._deleted()
        fix = ""
        if error.state == _NO_RIGHT:
            fix = (
                ": have their owner GRANT SELECT, INSERT, UPDATE, DELETE ON satframe_studies, "
                "satframe_events, satframe_snapshots TO this user"
            )
        return InputError(f"cannot use the study {self.name}: {error}{fix}")
