import pytest

from satframe.cli import main


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small():
    """An experiment of four results, which draws nothing."""
    described = {"problems": "four-arms", "policies": ["hold", "select / ucb"], "figures": []}
    return described | {"horizons": [50, 200], "runs": 8}


@pytest.fixture
def satframe(capsys):
    """Run a command, and return its status, its output and its errors."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    return call
