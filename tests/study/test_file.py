import contextlib
import io
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import satframe as sf
from satframe.study.log.events import Asked, Imported, Told
from satframe.study.log.storage import database, sqlite, storage_at
from support import sql

FINITE = {"arms": list("abcdefghij"), "threshold": 0.6, "reward_range": (0, 1)}
FORMATS = Path(__file__).parent / "formats"


def played(path, steps=40):
    with sf.Study.create(path, **FINITE) as study:
        for step in range(steps):
            study.tell(study.ask(), step % 3 / 2)


def exported(path):
    with sf.Study.open(path) as study:
        study.export(text := io.StringIO())
    return text.getvalue()


def test_a_file_of_format_one_opens_whole(tmp_path):
    path = shutil.copy(FORMATS / "1.db", tmp_path)
    with sf.Study.open(path) as study:
        status = study.status()
        assert (status.told, status.pending, status.verdict, status.arm) == (32, 1, "met", "007")
        assert [(arm.count, arm.mean) for arm in status.arms] == [(30, 90), (2, 150)]
        assert study.settings.minimize
        assert study.tell(34, 91)
        assert study.ask() == (35, "007")


@pytest.mark.parametrize("old", ["1.db", "2.db", "3.db"])
def test_reading_an_old_file_leaves_it_as_it_is_and_writing_keeps_every_trial(tmp_path, old):
    path = Path(shutil.copy(FORMATS / old, tmp_path))
    before = exported(path)
    with sf.Study.open(path) as study:
        (pending,) = study.pending()
    assert path.read_bytes() == (FORMATS / old).read_bytes()
    assert list(tmp_path.iterdir()) == [path]
    with sf.Study.open(path) as study, sf.Study.open(path) as second:
        assert second.pending() == [pending]
        assert (study.ask().id, second.ask().id) == (pending.id + 1, pending.id + 2)
    assert (sql(path, "PRAGMA user_version"), list(tmp_path.iterdir())) == ([(4,)], [path])
    assert sql(path, "PRAGMA journal_mode") == [("wal",)]
    assert sql(path, "SELECT json FROM settings")[0][0].encode() in (FORMATS / old).read_bytes()
    assert exported(path).startswith(before)
    with pytest.raises(sqlite3.OperationalError):  # as an open client of format 2 writes
        sql(path, "INSERT INTO events VALUES (1000, 'ask', 1000, '0', NULL, 0, NULL)")


@pytest.mark.parametrize("old", ["1.db", "2.db", "3.db"])
def test_a_migration_that_is_cut_short_leaves_the_old_format(tmp_path, monkeypatch, old):
    path = Path(shutil.copy(FORMATS / old, tmp_path))
    monkeypatch.setitem(sqlite._MIGRATIONS, 3, (*sqlite._MIGRATIONS[3], "nonsense"))
    with sf.Study.open(path) as study, pytest.raises(sf.InputError):
        study.ask()
    assert path.read_bytes() == (FORMATS / old).read_bytes()


def test_a_file_of_format_two_opens_whole(tmp_path):
    path = shutil.copy(FORMATS / "2.db", tmp_path)
    assert exported(path) == (FORMATS / "2.csv").read_text()
    with sf.Study.open(path) as study:
        status = study.status()
        assert (status.told, status.failed, status.pending, len(status.changes)) == (72, 1, 1, 1)
        assert [arm.state for arm in status.arms] == ["retired", "open", "open"]
        assert study.tell(study.pending()[0], 91, cost=2)
        assert study.ask().id == 76


@pytest.fixture
def kept(stored, request):
    """Put the kept study of a format on each storage, and return its place."""

    def put(version):
        if "name" not in stored:
            return shutil.copy(FORMATS / f"{version}.db", stored["path"])
        schema, dump = f"s{stored['name']}", (FORMATS / f"{version}.sql").read_text()
        server = request.getfixturevalue("server")
        server.sql(f"CREATE SCHEMA {schema}; SET search_path = {schema}; {dump}")
        return f"{stored['path']}?options=-csearch_path%3D{schema}"

    return put


@pytest.mark.parametrize("version", [3, 4])
def test_a_study_of_format_three_or_four_opens_whole(kept, version):
    with sf.Study.open(kept(version)) as study:
        status = study.status()
        assert (status.told, status.failed, status.verdict, status.arm) == (32, 1, "met", "b")
        assert [(arm.state, arm.count) for arm in status.arms[:2]] == [("retired", 0), ("met", 31)]
        assert not study.tell(34, {"ms": [72, 85.5], "errors": 0})
        assert study.pending() == [(35, "c")]
        assert study.ask().id == 36


def test_a_client_of_format_three_stops_once_another_has_written(kept, monkeypatch):
    place = kept(3)
    with sf.Study.open(place) as earlier, sf.Study.open(place) as later:
        assert earlier.status().told == 32
        later.ask()
        monkeypatch.setattr(database, "FORMAT", 3)
        for call in (earlier.status, earlier.ask):
            with pytest.raises(sf.InputError, match=r"format 4.*upgrade satframe"):
                call()


def test_a_file_of_format_three_is_told_from_another_with_the_same_settings(tmp_path):
    path, other = (shutil.copy(FORMATS / "3.db", tmp_path / name) for name in ("a.db", "b.db"))
    sql(other, "UPDATE settings SET identity = identity + 1")
    with sf.Study.open(path) as study:
        other.replace(path)
        with pytest.raises(sf.InputError, match="another study"):
            study.ask()


@pytest.mark.parametrize("value", [True, False, [True, False], 1.0, [1.0, 0.0]])
@pytest.mark.parametrize("metric", ["reward", "correct"])
def test_a_storage_keeps_bools_and_numbers_apart(stored, metric, value):
    metrics = {metric: value}
    events = [Asked(1, 0, 0.0), Told(1, 0, 1.0, metrics), Imported(2, 0, 2.0, metrics)]
    storage = storage_at(stored["path"], stored.get("name"))
    try:
        storage.create("{}", events[:2])
        storage.lock(2)
        storage.commit(2, events[2:], None)
        assert repr(list(storage.history())) == repr(events)  # True == 1.0, but their texts differ.
    finally:
        storage.disconnect()


def test_other_files_are_refused_and_left_untouched(tmp_path):
    played(tmp_path / "newer.db", 1)
    sql(tmp_path / "newer.db", "PRAGMA user_version = 5")
    sql(tmp_path / "other.db", "CREATE TABLE t (x)")
    (tmp_path / "text.db").write_text("arm,reward\n" * 50)
    (tmp_path / "empty.db").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(sf.InputError, match="upgrade" if "newer" in path.name else "study"):
            sf.Study.open(path)
        with pytest.raises(sf.InputError, match="exists"):
            sf.Study.create(path, **FINITE)
    with pytest.raises(sf.InputError, match="no study"):
        sf.Study.open(tmp_path / "missing.db")
    with pytest.raises(sf.InputError, match="cannot create"):
        sf.Study.create(tmp_path / "missing" / "study.db", **FINITE)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_deleted_studys_log_is_not_replayed_into_a_new_one(tmp_path):
    path = tmp_path / "study.db"
    with sf.Study.create(path, **FINITE) as study:
        study.import_log({"arm": ["a"] * 3000, "reward": [1] * 3000})
        log = Path(f"{path}-wal").read_bytes()
    path.unlink()
    for suffix in ("-wal", "-journal"):  # as a killed writer leaves them
        Path(f"{path}{suffix}").write_bytes(log)
    played(path, 3)
    assert len(exported(path).splitlines()) == 4


@pytest.mark.parametrize("cut", [1, 2000, 4096, 8192])
def test_a_file_with_its_end_cut_off_is_refused(tmp_path, cut):
    path = tmp_path / "study.db"
    played(path, 0)
    with sf.Study.open(path) as study:
        study.ask_batch(500)
    os.truncate(path, path.stat().st_size - cut)
    with pytest.raises(sf.InputError, match="is damaged"):
        sf.Study.open(path).ask()


@pytest.mark.parametrize("harm", [b"0.7", b"\xff.6", b"0,6"])
def test_a_damaged_byte_in_the_settings_is_refused(tmp_path, harm):
    path = tmp_path / "study.db"
    played(path, 1)
    path.write_bytes(path.read_bytes().replace(b'"threshold": 0.6', b'"threshold": ' + harm))
    with pytest.raises(sf.InputError, match="is damaged"):
        sf.Study.open(path)


def test_a_commit_is_synced_before_it_is_acknowledged(tmp_path):
    with sf.Study.create(tmp_path / "study.db", **FINITE) as study:
        study.ask()
        run = study._session.storage._run
        assert (run("PRAGMA journal_mode"), run("PRAGMA synchronous")) == ([("wal",)], [(3,)])


def test_a_writer_that_waits_says_so_and_hears_ctrl_c(tmp_path):
    played(path := tmp_path / "study.db", 1)
    with contextlib.closing(sqlite3.connect(path)) as holder:
        holder.execute("BEGIN IMMEDIATE")
        with sf.Study.open(path) as study:
            assert study.status().told == 1  # a reader need not wait
        with subprocess.Popen(
            [sys.executable, "-m", "satframe", "study", "ask", path],
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as waiting:
            assert b"waiting for another process" in waiting.stderr.readline()
            waiting.send_signal(signal.SIGINT)
            assert waiting.wait(60) == 130


def test_an_export_that_does_not_fit_leaves_the_earlier_one_whole(tmp_path):
    resource = pytest.importorskip("resource")
    study, path = sf.Study.create(**FINITE), tmp_path / "trials.csv"
    study.ask_batch(500)
    path.write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(sf.InputError, match="cannot write"):
            study.export(path, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "earlier")]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    played("~/x.db", 1)
    with sf.Study.open("~/x.db") as study:
        study.export("~/x.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.csv", "x.db"]
