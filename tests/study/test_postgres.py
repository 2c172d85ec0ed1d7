"""PostgreSQL as it is deployed: behind poolers and proxies, with standbys, limits and rights."""

import contextlib
import io
import threading
import time
import uuid
from pathlib import Path

import psycopg
import pytest

import satframe as sf
from postgres_server import QUOTED, Pooler, Proxy, Server, pooler_program, url_of
from satframe.study.log.events import Asked
from satframe.study.log.storage import PAGE, SupersededError, storage_at

FINITE = {"arms": list("abc"), "threshold": 0.6, "reward_range": (0, 1)}
FORMATS = Path(__file__).parent / "formats"

pytestmark = pytest.mark.filterwarnings("ignore:waiting for another")  # on a busy machine
needs_pooler = pytest.mark.skipif(not pooler_program(), reason="PgBouncer is not installed")


@pytest.fixture
def name():
    return uuid.uuid4().hex


@pytest.fixture
def proxy(server):
    with Proxy(server) as running:
        yield running


@pytest.fixture
def schema(server):
    """An empty schema, and the end of a URL that chooses it."""
    server.sql(f"CREATE SCHEMA {(made := f's{uuid.uuid4().hex}')}")
    return made, f"?options=-csearch_path%3D{made}"


@pytest.fixture
def guest(server):
    """A user with no rights, and its URL."""
    server.sql(f"CREATE USER {(user := f'u{uuid.uuid4().hex}')} PASSWORD 'open'")
    return user, server.url.replace(f"tester:{QUOTED}", f"{user}:open")


@contextlib.contextmanager
def locked(url, name):
    """A writer that has taken the lock, and does no more."""
    storage = storage_at(url, name)
    storage.lock(0)
    try:
        yield storage
    finally:
        storage.disconnect()


def told(url, name):
    with sf.Study.open(url, name=name) as study:
        return study.status().told


def exported(url, name=None):
    with sf.Study.open(url, name=name) as study:
        study.export(text := io.StringIO())
    return text.getvalue()


def test_a_name_chooses_among_the_studies_of_a_database(server):
    name = "it's; DROP TABLE satframe_events %s"
    with sf.Study.create(server.url, name=name, **FINITE) as one:
        one.tell(one.ask(), 1)
    sf.Study.create(server.url, name="checkout", **FINITE).close()
    for chosen, told in ((name, 1), ("checkout", 0)):
        with sf.Study.open(server.url, name=chosen) as study:
            assert study.status().told == told
    with pytest.raises(sf.InputError, match="exists"):
        sf.Study.create(server.url, name="checkout", **FINITE)
    with pytest.raises(sf.InputError, match="did you mean 'checkout'"):
        sf.Study.open(server.url, name="chekout")


@pytest.mark.parametrize("arrived", [False, True])
@pytest.mark.parametrize("overtaken", [False, True])
def test_a_commit_whose_answer_is_lost_counts_once(server, proxy, name, arrived, overtaken):
    with (
        sf.Study.create(proxy.url, name=name, **FINITE) as study,
        sf.Study.open(server.url, name=name) as other,
    ):
        proxy.cut = (b"INSERT INTO satframe_events", arrived, lambda: overtaken and other.ask())
        assert study.ask().id == 1 + (overtaken and not arrived)
        assert (proxy.cut, study.status().pending) == (None, 1 + overtaken)


@pytest.mark.parametrize("arrived", [False, True])
def test_a_creation_whose_answer_is_lost_says_how_it_went(server, proxy, name, arrived):
    proxy.cut = (b"INSERT INTO satframe_events", arrived, lambda: None)
    with contextlib.nullcontext() if arrived else pytest.raises(sf.InputError, match="try again"):
        storage_at(proxy.url, name).create("{}", [Asked(1, 0, 0.0)])
    assert len(server.sql(f"SELECT 1 FROM satframe_studies WHERE name = '{name}'")) == arrived


def test_a_study_goes_on_after_its_connection_is_ended(server, name):
    url = f"{server.url}?application_name={name}&options=-cextra_float_digits%3D-3"
    with sf.Study.create(url, name=name, **FINITE) as study:
        trial = study.ask()
        ours = f"FROM pg_stat_activity WHERE application_name = '{name}'"
        assert (True,) in server.sql(f"SELECT pg_terminate_backend(pid, 10000) {ours}")
        assert study.tell(trial, 0.1 + 0.2)
    with sf.Study.open(url, name=name) as study:
        assert not study.tell(trial, 0.1 + 0.2)


def test_the_primary_is_found_and_a_failover_says_what_it_lost(server, proxy, name):
    with sf.Study.create(server.url, name=name, **FINITE) as study:
        study.tell(study.ask(), 1)
    with Server(server) as standby:
        assert told(standby.url, name) == 1  # a standby alone can be read
        with sf.Study.open(url_of(standby.port, proxy.port), name=name) as study:
            assert study.tell(study.ask(), 1)
            assert study.status().told == 2
            assert (told(server.url, name), told(standby.url, name)) == (2, 1)
            proxy.close()
            promotion = threading.Timer(0.3, standby.sql, ["SELECT pg_promote()"])
            promotion.start()
            with pytest.warns(sf.SatframeWarning, match=r"2 events \(ask: trial 2; tell: trial 2"):
                trial = study.ask()
            promotion.join()
            assert trial.id == 2
            assert study.tell(trial, 0)
        assert len(exported(standby.url, name).splitlines()) == 3


def test_a_server_that_takes_no_writes_says_so(server, name, monkeypatch):
    sf.Study.create(server.url, name=name, **FINITE).close()
    url = f"{server.url}?options=-cdefault_transaction_read_only%3Don"
    assert told(url, name) == 0
    monkeypatch.setenv("SATFRAME_SERVER_WAIT", "1")
    with sf.Study.open(url, name=name) as study, pytest.raises(sf.InputError, match="no writes"):
        study.ask()


@needs_pooler
def test_behind_a_pooler_each_commit_is_durable_and_no_setting_leaks(server, name, schema):
    names = "synchronous_commit extra_float_digits lock_timeout statement_timeout"
    names += " idle_in_transaction_session_timeout"
    settings = "SELECT " + ", ".join(f"current_setting('{each}')" for each in names.split())
    start = f"SET synchronous_commit = off; SET search_path = {schema[0]}"
    with Pooler(server, 2, f"connect_query='{start}'") as pooler:
        with psycopg.connect(pooler.url) as busy:  # so that the pool has two connections
            usual = busy.execute(settings).fetchall()
            assert pooler.sql(settings) == usual
        with sf.Study.create(pooler.url, name=name, **FINITE) as study:
            pooler.sql(
                "ALTER TABLE satframe_events ADD synced text"
                " DEFAULT current_setting('synchronous_commit')"
            )
            for _ in range(10):
                assert study.tell(study.ask(), 1)
                assert pooler.sql(settings) == usual
        assert usual[0][0] == "off"
        assert pooler.sql("SELECT DISTINCT synced FROM satframe_events") == [("on",)]
        server.crash()
        server.start()
    assert told(server.url + schema[1], name) == 10


@needs_pooler
def test_behind_a_pooler_a_frozen_writer_loses_its_lock(server, name, monkeypatch):
    with Pooler(server, 2) as pooler:
        monkeypatch.setenv("SATFRAME_LOCK_WAIT", "20")
        with sf.Study.create(pooler.url, name=name, **FINITE) as study:
            monkeypatch.setenv("SATFRAME_SERVER_WAIT", "1")
            with locked(pooler.url, name):
                assert study.ask().id == 1


def test_a_silent_proxy_ends_the_call_and_the_study_goes_on_afterwards(proxy, name, monkeypatch):
    monkeypatch.setenv("SATFRAME_SERVER_WAIT", "1")
    with sf.Study.create(proxy.url, name=name, **FINITE) as study:
        trial = study.ask()
        proxy.silent = True
        with pytest.raises(sf.InputError, match=r"cannot reach .* after 1 s"):
            study.tell(trial, 1)
        proxy.silent = False
        assert study.tell(trial, 1)


def write(storage, meanwhile=lambda: None):
    """One try at adding an event, as a study makes it. Returns whether it went in."""
    count = len(storage.lock(0))
    meanwhile()
    try:
        storage.commit(count, [Asked(count + 1, 0, 0.0)], None)
    except SupersededError:
        return False
    return True


def test_a_write_that_outlasts_the_idle_limit_ends_while_others_write(server, name, monkeypatch):
    (other := storage_at(server.url, name)).create("{}")
    monkeypatch.setenv("SATFRAME_SERVER_WAIT", "1")
    slow = storage_at(server.url, name)
    assert not write(slow, lambda: write(other))  # which has to wait for the limit
    rival = threading.Thread(target=write, args=[other])
    assert write(slow, lambda: (rival.start(), time.sleep(1.3)))
    rival.join()
    assert len(other.read(0)) == 3
    slow.disconnect(), other.disconnect()


def test_a_write_that_a_proxy_always_cuts_ends_too(server, proxy, name, monkeypatch):
    (other := storage_at(server.url, name)).create("{}")
    monkeypatch.setenv("SATFRAME_LOCK_WAIT", "0.3")
    slow = storage_at(proxy.url, name)

    def compute():
        time.sleep(0.2)
        proxy.cut = (b"INSERT INTO satframe_events", False, lambda: write(other))

    with pytest.raises(sf.InputError, match="keeps being cut"):
        write(slow, compute) or write(slow, compute)
    slow.disconnect(), other.disconnect()


def test_the_servers_timeouts_drop_no_reward(server, name):
    limits = ["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"]
    url = f"{server.url}?options=" + "%20".join(f"-c{limit}%3D200" for limit in limits)
    with sf.Study.create(url, name=name, **FINITE) as study, contextlib.ExitStack() as stack:

        def measure(arm):
            threading.Timer(0.6, stack.enter_context(locked(server.url, name)).unlock).start()
            return 1

        study.optimize(measure, 1)
        assert study.status().told == 1


def test_missing_rights_are_named_with_the_grant_that_gives_them(server, schema, guest):
    (made, choice), (user, url) = schema, guest

    def refused(call, grant):
        with pytest.raises(sf.InputError, match=grant):
            call()

    def create():
        sf.Study.create(url + choice, **FINITE).close()

    refused(create, usage := f"GRANT USAGE ON SCHEMA {made} TO {user}")
    server.sql(usage)
    refused(create, f"GRANT CREATE ON SCHEMA {made} TO {user}")
    sf.Study.create(server.url + choice, **FINITE).close()
    refused(lambda: told(url + choice, None), "GRANT SELECT, INSERT")
    server.sql(f"GRANT SELECT ON ALL TABLES IN SCHEMA {made} TO {user}")
    assert told(url + choice, None) == 0
    server.sql(f"REVOKE USAGE ON SCHEMA {made} FROM {user}")
    refused(lambda: told(url + choice, None), usage)
    refused(lambda: sf.Study.create(f"{url}{choice}x", **FINITE), "no schema")


def test_an_option_of_another_client_is_named(server):
    with pytest.raises(sf.InputError, match="no option 'pgbouncer': take it out"):
        sf.Study.open(f"{server.url}?sslmode=disable&pgbouncer=true")


@pytest.fixture
def old(server, schema, guest):
    """Tables of format 2 with two studies, and the URL of a user who may change only their rows."""
    server.sql(
        f"SET search_path = {schema[0]}; {(FORMATS / '2.sql').read_text()};"
        " INSERT INTO satframe_studies OVERRIDING SYSTEM VALUE"
        """ SELECT 2, 'other', format, replace(settings, '"name": null', '"name": "other"')"""
        " FROM satframe_studies;"
        " INSERT INTO satframe_events SELECT 2, number, kind, trial, arm, reward, time, detail,"
        " writer FROM satframe_events;"
        f" GRANT USAGE ON SCHEMA {schema[0]} TO {guest[0]};"
        f" GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {schema[0]} TO {guest[0]}"
    )
    return guest[1] + schema[1]


def formats(server, schema):
    return dict(server.sql(f"SELECT name, format FROM {schema[0]}.satframe_studies"))


def test_format_two_is_read_as_it_is_and_migrates_alone_at_its_first_write(server, schema, old):
    def write_as_format_two(study):
        row = f"({study}, 1000, 'ask', 1000, '0', NULL, 0, NULL, 0)"
        server.sql(f"INSERT INTO {schema[0]}.satframe_events VALUES {row}")

    before = exported(old)
    assert formats(server, schema) == {"default": 2, "other": 2}
    with sf.Study.open(old) as study, sf.Study.open(old) as second:
        assert second.status().told == 72
        assert (study.ask().id, second.ask().id) == (76, 77)
    assert formats(server, schema) == {"default": 4, "other": 2}
    assert exported(old).startswith(before)
    assert exported(old, "other") == before
    write_as_format_two(2)
    with pytest.raises(psycopg.errors.ForeignKeyViolation):
        write_as_format_two(1)
    server.sql(f"UPDATE {schema[0]}.satframe_studies SET format = 5")
    with pytest.raises(sf.InputError, match="upgrade satframe"):
        sf.Study.open(old)


def test_a_database_of_format_two_opens_whole(old):
    assert exported(old) == (FORMATS / "2.csv").read_text()


def test_a_migration_that_is_cut_short_leaves_format_two(server, schema, guest, old):
    before = exported(old)
    server.sql(f"REVOKE INSERT ON {schema[0]}.satframe_events FROM {guest[0]}")
    with sf.Study.open(old) as study:
        with pytest.raises(sf.InputError, match="permission denied"):
            study.ask()
        assert (formats(server, schema), exported(old)) == ({"default": 2, "other": 2}, before)
        server.sql(f"GRANT INSERT ON {schema[0]}.satframe_events TO {guest[0]}")
        assert study.ask().id == 76


def test_format_three_migrates_in_place_at_its_first_whole_write(server, schema, guest):
    server.sql(
        f"SET search_path = {schema[0]}; {(FORMATS / '3.sql').read_text()};"
        " INSERT INTO satframe_studies OVERRIDING SYSTEM VALUE"
        " SELECT id - 1, 'other', format, settings FROM satframe_studies;"
        f" GRANT USAGE ON SCHEMA {schema[0]} TO {guest[0]};"
        f" GRANT SELECT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {schema[0]} TO {guest[0]}"
    )
    before = exported(url := guest[1] + schema[1])
    with sf.Study.open(url) as study, sf.Study.open(url) as second:
        assert second.status().told == 32
        with pytest.raises(sf.InputError, match="permission denied"):
            study.ask()
        assert (formats(server, schema), exported(url)) == ({"default": 3, "other": 3}, before)
        server.sql(f"GRANT INSERT ON ALL TABLES IN SCHEMA {schema[0]} TO {guest[0]}")
        assert (study.ask().id, second.ask().id) == (36, 37)
    assert formats(server, schema) == {"default": 4, "other": 3}
    assert exported(url).startswith(before)


def test_a_migration_moves_every_page(server, schema, old):
    events = f"{schema[0]}.satframe_events"
    [(count,)] = server.sql(f"SELECT count(*) FROM {events} WHERE study = 1")
    server.sql(
        f"INSERT INTO {events} SELECT 1, n, 'ask', n, '0', NULL, 0, NULL, 0"
        f" FROM generate_series({count + 1}, {PAGE + 1}) AS n"
    )
    storage = storage_at(old, None)
    before = list(storage.history())
    storage.lock(PAGE + 1)
    storage.commit(PAGE + 1, [last := Asked(PAGE + 2, 0, 0.0)], None)
    assert list(storage.history()) == [*before, last]
    storage.disconnect()
