"""What `new-plugin` refuses. tests/packaging builds and runs what it writes."""

import sys
from pathlib import Path

import pytest

from plugin_kit.shell import shell
from satframe import InputError
from satframe.scaffold import write_package


@pytest.mark.parametrize("make", [Path.mkdir, Path.touch, lambda path: path.symlink_to("nowhere")])
def test_nothing_is_overwritten(make, tmp_path):
    make(tmp_path / "mine")
    with pytest.raises(InputError, match="already exists"):
        write_package(tmp_path / "mine", cython=False)
    assert list(tmp_path.rglob("*")) == [tmp_path / "mine"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *[(name, "cannot name a package") for name in ("my oracle", "2nd", "a.b", "a-", "class")],
        *[(name, "something installed") for name in ("json", "pytest-xdist", "ucb", "select-lite")],
    ],
)
def test_a_name_that_would_not_work_is_refused(name, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        write_package(tmp_path / name, cython=False)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_write_leaves_no_folder(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(OSError, match="No space"):
        write_package(tmp_path / "mine", cython=True)
    assert list(tmp_path.iterdir()) == []


def test_help_lists_the_commands_and_loads_neither_numpy_nor_a_plugin(tmp_path):
    done = shell(sys.executable, "-X", "importtime", "-m", "satframe", "--help", cwd=tmp_path)
    assert "new-plugin" in done.stdout
    assert "satframe.cli.plugins" in done.stderr
    assert "numpy" not in done.stderr
    assert "satframe_plugins" not in done.stderr
