"""Addresses, and the commands that list and delete studies."""

import io
import json
import sys
import traceback
from pathlib import Path

import pytest

import satframe as sf
from postgres_server import PASSWORD, QUOTED
from satframe.base.errors import shown
from satframe.study.log.storage import place_shown, storage_at

FINITE = {"arms": list("abc"), "threshold": 0.6, "reward_range": (0, 1)}
# Each is refused, or leads to the test's own server.
ADDRESSES = [
    f"postgresql://tester:{PASSWORD}@HOST/postgres",
    "postgresql://tester:12/s3cret@HOST/postgres",
    "postgresql://tester:s3cret@s3cret@HOST/postgres",
    "postgresql://tester:s3cret@HOST/postgres",
    "postgresql://tester:s3cret%zz@HOST/postgres",
    "postgresql://tester:a s3cret@HOST/postgres",
    "postgresql://tester:a?s3cret=1@HOST/postgres",
    "postgresql://me@srv:s3cret@HOST/postgres",
    "postgresql://me@srv:12?s3cret=1@HOST/postgres",
    "postgresql://me%40srv:s3cret@HOST/postgres",
    "postgresql://tester:s3cret/postgres",
    "postgresql://HOST/postgres?password=s3cret",
    "postgresql://HOST/postgres?%70assword=s3cret",
    "postgresql://HOST/postgres?password=a&s3cret=1",
    "postgresql://HOST/postgres&password=s3cret",
    "postgresql://HOST/postgres?sslmode=disable;password=s3cret",
    "postgresql://HOST?password=a@s3cret",
    "postgresql://HOST/postgres?Password=s3cret",
    f"postgresql://tester:{QUOTED}@HOST/missing",
    f"postgresql://tester:{QUOTED}@HOST/postgres?nonsense=1",
    " postgresql://tester:s3cret@HOST/postgres\n",
    "jdbc:postgresql://HOST/postgres?user=tester&password=s3cret",
    "URL=postgres://tester:s3cret@HOST/postgres",
    "postgresql//tester:s3cret@HOST/postgres",
    "tester:s3cret@HOST/postgres",
    "mysql://me@srv:s3cret@HOST/db",
    "host=db password = s3cret",
    "host = db password='a s3cret'",
    "user=me password=a\\ s3cret",
    "Server=db;Pwd=s3cret",
]


@pytest.mark.parametrize("address", ADDRESSES)
def test_no_refusal_of_an_address_shows_its_password(server, command, address):
    address = address.replace("HOST", f"127.0.0.1:{server.port}")
    seen = []
    for place in (address, Path(address), address.encode(), {"password": "s3cret"}):
        with pytest.raises(sf.InputError) as refusal:
            sf.Study.open(place)
        seen.append("".join(traceback.format_exception(refusal.value)))
    for words in ("list", "create --arms a -S 1"):
        verb, *rest = words.split()
        status, *output = command("study", verb, address, *rest)
        assert status == 2
        seen += output
    assert [each for each in seen if "s3cret" in each] == []


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://me@srv:s3cret@host/db",
        "host=db password = s3cret",
        "password='a s3cret' host=db",
        "password='it\\'s \"s3cret\"'",
        "password=a\\ s3cret",
    ],
)
def test_an_address_that_is_out_of_place_shows_no_password_either(command, text):
    assert "s3cret" not in shown(text) + command("study", "ask", "s.db", text).err


def test_nothing_that_a_study_prints_shows_its_password(server, command):
    seen = []
    for words in ("create --arms a -S 1", "create --arms a -S 1", "ask", "ask stray", "list"):
        verb, *rest = words.split()
        seen += command("study", verb, server.url, *rest)[1:]
    assert f"created postgresql://tester@127.0.0.1:{server.port}/postgres" in seen[0]
    with sf.Study.open(server.url) as study:
        study.fail(1, ConnectionError(f"cannot reach {server.url}"))
        study.report("report.html")
        study.export(text := io.StringIO())
        seen += [repr(study), study._repr_html_(), repr(study.settings), text.getvalue()]
    seen += [Path("report.html").read_text(), *command("study", "delete", server.url, "-y")[1:]]
    assert [each for each in seen if "s3cret" in each] == []
    assert "cannot reach postgresql://tester:***@" in text.getvalue()


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgres://me:x@a:1,b:2/db?sslmode=require", "postgresql://me@a:1,b:2/db"),
        (
            "postgresql+psycopg://me%40srv:x@[::1]:5/my%20db",
            "postgresql://me%40srv@[::1]:5/my%20db",
        ),
        ("postgresql:///db?host=/run/pg&user=me@srv", "postgresql://me%40srv@%2Frun%2Fpg/db"),
        ("postgresql://", "postgresql:///"),
    ],
)
def test_a_url_is_shown_by_its_parts(url, expected):
    assert place_shown(url) == expected


@pytest.mark.parametrize("name", ["12:30@gpu.db", "user=me.db", "C:/me@work/a", "runs//a:b.db"])
def test_an_odd_path_is_still_a_path(name):
    assert storage_at(name, None).title == Path(name).name


def test_a_study_is_listed_and_deleted_only_with_consent(stored, command, monkeypatch):
    name = stored.get("name", "[b]web")
    with sf.Study.create(stored["path"], name=name, **FINITE) as study:
        study.ask_batch(3)
    delete = ("study", "delete", stored["path"], "--name", name)

    def listed():
        entries = json.loads(command("study", "list", stored["path"], "--json").out or "[]")
        return [(each["trials"], each["format"]) for each in entries if each["name"] == name]

    assert name in command("study", "list", stored["path"]).out
    assert command(*delete[:-1], "another", "--yes").status == 2
    for answer, status, left in (("", 2, [(3, 4)]), ("\n", 1, [(3, 4)]), ("y\n", 0, [])):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        outcome = command(*delete)
        assert "with 3 trials? [y/N]" in outcome.err
        assert (outcome.status, listed()) == (status, left)
    assert not list(Path().iterdir())
    assert "no study" in command(*delete, "--yes").err


def test_delete_leaves_a_file_that_is_no_study(command):
    Path("notes.txt").write_text("keep me\n" * 100)
    assert "not a satframe study" in command("study", "delete", "notes.txt", "--yes").err
    assert Path("notes.txt").exists()
