import contextlib
import random
import uuid

import numpy as np
import pytest

import postgres_server
import satframe as sf
from seeds import SHIFT


@pytest.fixture(autouse=True)
def shifted_seeds(monkeypatch):
    """With a shift, every whole number that seeds a generator in these tests is moved by it."""

    def shifted(seed):
        return seed + SHIFT if type(seed) is int else seed

    if SHIFT:
        numpys, pythons = np.random.default_rng, random.Random.__init__
        monkeypatch.setattr(np.random, "default_rng", lambda seed=None: numpys(shifted(seed)))
        monkeypatch.setattr(random.Random, "__init__", lambda own, x=None: pythons(own, shifted(x)))


@pytest.fixture(scope="session")
def server():
    if postgres_server.programs() is None:
        pytest.skip("PostgreSQL is not installed: put its initdb on the path")
    with postgres_server.Server() as running:
        yield running


def _place(request, tmp_path):
    if request.param == "postgres":
        return {"path": request.getfixturevalue("server").url, "name": uuid.uuid4().hex}
    return {"path": tmp_path / "study.db" if request.param == "sqlite" else None}


@pytest.fixture(params=["sqlite", "postgres"])
def stored(request, tmp_path):
    """The arguments that say where a study is stored."""
    return _place(request, tmp_path)


@pytest.fixture(params=["memory", "sqlite", "postgres"])
def create(request, tmp_path):
    """`Study.create`, on each storage."""
    place = _place(request, tmp_path)
    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(sf.Study.create(**place, **options))
