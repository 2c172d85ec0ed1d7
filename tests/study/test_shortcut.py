"""A study in memory takes a flat path for plain calls, and must act as a stored one does."""

import copy
import pickle
import random

import numpy as np
import pytest

import satframe as sf
from satframe.study import commands

MEANS = {"a": 0.2, "b": 0.5, "c": 0.8}
OPTIONS = [
    {"threshold": 0.7},
    {"threshold": 0.95, "sigma": 0.3},  # It is out of reach, so some plain asks go for the verdict.
    {"threshold": 0.4, "minimize": True, "quantile": 0.6},
    {"targets": ["x >= 0.4"], "noise": "normal", "costs": [1, 2, 3]},
    {"threshold": 0.7, "meta": "select", "sigma": 0.3},
]


def play(study, seed, monkeypatch):
    """Mostly plain calls, among others that interrupt them. The system changes half-way."""
    luck, seen, pending = random.Random(seed), [], []
    forms = [float, float, np.float64, round, lambda x: x > 0.5, lambda x: [x]]
    for step in range(900):
        monkeypatch.setattr(commands, "time", lambda step=step: float(step))
        chance = luck.random()
        pending.append(study.ask(for_verdict=chance < 0.01))
        seen.append(tuple(pending[-1]))
        if 0.01 < chance < 0.02:
            study.cancel(pending.pop())
        elif 0.02 < chance < 0.03:
            seen.append(study.status())
        elif step == 800:
            study.fail(pending.pop())
        while len(pending) > 2 * luck.random():
            trial = pending.pop(luck.randrange(len(pending)))
            mean = MEANS[trial.arm] if step < 450 else 1 - MEANS[trial.arm]
            value = luck.choice(forms if step > 600 else [float])(luck.gauss(mean, 0.3))
            assert study.tell(luck.choice([trial, trial.id]), value)
            assert chance < 0.98 or not study.tell(trial, value)
    return [*seen, study.status()]


@pytest.mark.parametrize("options", OPTIONS)
def test_a_study_in_memory_asks_and_judges_as_one_in_a_file(options, tmp_path, monkeypatch):
    with sf.Study.create(tmp_path / "s.db", arms=list(MEANS), **options) as stored:
        expected = play(stored, 0, monkeypatch)
        events = stored._history().events
    study, general = sf.Study.create(arms=list(MEANS), **options), []
    write = study._session.write
    monkeypatch.setattr(study._session, "write", lambda *a: general.append(1) or write(*a))
    assert play(study, 0, monkeypatch) == expected
    assert study._history().events == events
    assert len(general) < 1200  # The rest of the 1,800 calls took the flat path.


def test_an_alarm_on_the_flat_path_is_recorded():
    study, luck = sf.Study.create(arms=["a"], threshold=0), random.Random(0)
    for step in range(400):
        study.tell(study.ask(), luck.gauss(5 if step < 300 else -5, 1))
    (change,) = study.status().changes
    assert 300 < change.trial < 330


def test_an_interrupted_tell_is_not_stored_and_can_be_given_again(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    study = sf.Study.create(arms=["a", "b"], threshold=0)
    study.tell(study.ask(), 1.0)
    trial = study.ask()
    with monkeypatch.context() as patch:
        patch.setattr(type(study._shortcut), "surplus_so_far", interrupt)
        with pytest.raises(KeyboardInterrupt):
            study.tell(trial, 1.0)
    assert study.pending() == [trial]
    assert study.tell(trial, 1.0)


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
def test_a_pickled_study_has_the_trials_of_the_flat_path(twin):
    study = sf.Study.create(arms=["a", "b"], threshold=0.5)
    for _ in range(30):
        study.tell(trial := study.ask(), trial.arm == "b")
    trial, other = study.ask(), twin(study)
    assert other.status() == study.status()
    assert other.tell(trial, True)
    assert (other.status().told, study.status().told) == (31, 30)
