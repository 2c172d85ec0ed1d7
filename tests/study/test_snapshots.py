import collections
import random
import shutil

import numpy as np
import pytest

import satframe as sf
from satframe.kit import state
from satframe.kit.algorithm import cross
from satframe.study.verdict.evidence import Evidence
from support import built_in, sql

FINITE = {"arms": list("abcdefghij"), "threshold": 0.6, "reward_range": (0, 1)}
BOX = {"box": [(0, 1)], "threshold": 0.6, "lipschitz": 1, "concave": True, "horizon": 100}


def assert_reopening_changes_nothing(path, options, steps=25, **objects):
    """Play with late and cancelled trials, reopening the file for every step."""
    unbroken, rng, waiting = sf.Study.create(**options), random.Random(0), []
    sf.Study.create(path, **options).close()
    for _ in range(steps):
        with sf.Study.open(path, **objects) as study:
            study._session.storage._run("PRAGMA synchronous = OFF")
            waiting.append(study.ask())
            assert waiting[-1] == unbroken.ask(), options
            while waiting and rng.random() < 0.8:
                trial, reward = waiting.pop(rng.randrange(len(waiting))), rng.random()
                for each in (study, unbroken):
                    each.cancel(trial.id) if reward < 0.05 else each.tell(trial.id, reward)
    with sf.Study.open(path) as study:
        assert study.status() == unbroken.status()


@pytest.mark.parametrize("options", [FINITE, BOX], ids=["finite", "box"])
def test_every_built_in_resumes_from_its_saved_state(tmp_path, monkeypatch, options):
    monkeypatch.setattr("satframe.study.session.writing._EVENTS_APART", 3)
    monkeypatch.setattr("satframe.study.session.snapshots.UnsaveableError", ZeroDivisionError)
    setting = sf.Study.create(**options).settings.setting
    with pytest.warns(sf.SatframeWarning, match="skipped"):
        algorithms = cross(built_in("metas"), built_in("oracles"), setting)
    for i, algorithm in enumerate(algorithms):
        assert_reopening_changes_nothing(tmp_path / f"{i}.db", options | {"meta": algorithm})


class Plain(sf.Policy):
    def __init__(self, context):
        super().__init__(context)
        self.totals, self.recent = np.zeros(context.arms), collections.deque(maxlen=3)
        self.counts, self.rng = collections.defaultdict(int), context.rng

    def select(self):
        return np.argmax(self.totals + self.rng.random(10)) if self.recent else len(self.counts)

    def update(self, arm, reward):
        self.counts[arm] += 1
        self.recent.append((arm, reward))
        self.totals[arm] += reward - 0.5 - self.recent[0][1] / self.counts[arm]


class Generating(sf.Policy):
    def __init__(self, context):
        super().__init__(context)
        self.arms = (step * step % 10 for step in range(10**6))

    def select(self):
        return next(self.arms)

    def update(self, arm, reward):
        pass


@pytest.mark.parametrize("oracle", [Plain, Generating])
def test_a_python_oracle_resumes_with_no_extra_code(tmp_path, oracle):
    path = tmp_path / "study.db"
    options = FINITE | {"meta": "select", "oracle": oracle}
    assert_reopening_changes_nothing(path, options, 70, oracle=oracle)
    assert not sql(path, "SELECT * FROM snapshot WHERE length(search)")
    with pytest.raises(sf.InputError, match="give the same"):
        sf.Study.open(path, oracle="ucb")


def played(path, steps=40):
    with sf.Study.create(path, **FINITE) as study:
        for step in range(steps):
            study.tell(study.ask(), step % 3 / 2)


@pytest.mark.parametrize("harm", ["torn", "another version"])
def test_a_state_that_does_not_fit_is_rebuilt_from_the_events(tmp_path, monkeypatch, harm):
    played(tmp_path / "whole.db")
    shutil.copy(tmp_path / "whole.db", tmp_path / "harmed.db")
    with sf.Study.open(tmp_path / "whole.db") as study:
        expected = [study.ask() for _ in range(5)]
    if harm == "torn":
        sql(tmp_path / "harmed.db", "UPDATE snapshot SET search = replace(search, '1', '9')")
    else:
        monkeypatch.setattr(state, "VERSION", 0)
    with sf.Study.open(tmp_path / "harmed.db") as study:
        assert [study.ask() for _ in range(5)] == expected


def test_a_record_that_the_policy_would_not_repeat_still_stands(tmp_path):
    path = tmp_path / "study.db"
    played(path)
    sql(path, "DELETE FROM snapshot")
    sql(path, "UPDATE events SET arm = '4'")
    with sf.Study.open(path) as study:
        assert study.tell(study.ask(), 1)
        assert study.status().arms[4].count >= 40


def test_a_damaged_byte_in_the_snapshot_changes_nothing(tmp_path):
    path = tmp_path / "study.db"
    played(path)
    with sf.Study.open(path) as study:
        before = study.status()
    sql(path, "UPDATE snapshot SET evidence = CAST(X'FF' || evidence AS TEXT), search = X'FF'")
    with sf.Study.open(path) as study:
        assert study.status() == before
        assert study.ask().id == 41


class Closing(sf.Policy):
    def __init__(self, context):
        super().__init__(context)
        count = [0]

        def step():
            count[0] += 1
            return count[0] % 4

        self.step = step

    def select(self):
        return self.step()

    def update(self, arm, reward):
        pass


def test_a_counter_in_a_closure_goes_on_after_reopening(stored, monkeypatch):
    monkeypatch.setattr("satframe.study.session.writing._EVENTS_APART", 1)
    sf.Study.create(**stored, arms=list("abcd"), threshold=1, sigma=1, meta="none", oracle=Closing)
    arms = ""
    for _ in range(6):
        with sf.Study.open(**stored, oracle=Closing) as study:
            arms += (trial := study.ask()).arm
            study.tell(trial, 0)
    assert arms == "bcdabc"


GREEDY = """
class Greedy(sf.Policy):
    def __init__(self, context):
        super().__init__(context)
        self.value, self.count = [0.0, 0.0], [0, 0]

    def select(self):
        return 0 if not self.count[0] else 1 if not self.count[1] else int({chosen})

    def update(self, arm, reward):
        self.count[arm] += 1
        self.value[arm] += {step}
"""


def test_a_plugin_whose_code_has_changed_is_replayed(stored, monkeypatch):
    monkeypatch.setattr("satframe.study.session.writing._EVENTS_APART", 1)
    totals, means = ({"sf": sf, "__name__": "greedy"} for _ in range(2))
    by_mean = "self.value[1] / self.count[1] > self.value[0] / self.count[0]"
    exec(GREEDY.format(chosen=by_mean, step="reward"), totals)
    by_value, step = "self.value[1] > self.value[0]", "(reward - self.value[arm]) / self.count[arm]"
    exec(GREEDY.format(chosen=by_value, step=step), means)
    options = {"arms": ["a", "b"], "threshold": 1, "reward_range": (0, 1), "meta": "none"}
    with sf.Study.create(**stored, **options, oracle=totals["Greedy"]) as study:
        for reward in [0.9, 0.8] + [0.9] * 4 + [0.1]:
            study.tell(study.ask(), reward)
    with sf.Study.open(**stored, oracle=means["Greedy"]) as study:
        assert study.ask().arm == "b"  # as totals, 4.6 would beat 0.8


def fixed(default):
    class Always(sf.Policy):
        def __init__(self, context, arm):
            super().__init__(context)
            self.arm = arm

        def select(self):
            return self.arm

        def update(self, arm, reward):
            pass

    class Fixed(sf.Oracle):
        name = "fixed"
        spaces = ("finite",)
        arm: int = sf.parameter("The arm to play.", default=default)

        def policy(self, context):
            return Always(context, self.arm)

    return Fixed


def test_a_study_keeps_the_defaults_that_it_was_created_with(stored):
    sf.Study.create(**stored, **FINITE, meta="none", oracle=fixed(2)).close()
    with sf.Study.open(**stored, oracle=fixed(5)) as study:
        assert study.ask().arm == "c"


def test_status_and_ask_read_only_the_events_after_the_snapshot(stored, monkeypatch):
    with sf.Study.create(**stored, **FINITE) as study:
        study.import_log({"arm": list("abcd") * 500, "reward": [0, 1, 0.5, 0.2] * 500})
        expected = study.status()
    added = []
    add = Evidence.add
    monkeypatch.setattr(Evidence, "add", lambda self, event: added.append(add(self, event)))
    with sf.Study.open(**stored) as study:
        assert study.status() == expected
        assert study.ask().id == 2001
    assert len(added) == 1


def test_a_slow_replay_is_announced(tmp_path, monkeypatch):
    played(tmp_path / "study.db")
    sql(tmp_path / "study.db", "DELETE FROM snapshot")
    monkeypatch.setattr("satframe.study.session.reading._SLOW", -1)
    with pytest.warns(sf.SatframeWarning, match="replaying"):
        sf.Study.open(tmp_path / "study.db").ask()


def test_every_kind_of_event_survives_reopening(stored, monkeypatch):
    monkeypatch.setattr("satframe.study.session.writing._EVENTS_APART", 7)
    options = {"arms": list("abc"), "threshold": 5, "minimize": True, "quantile": 0.8}
    unbroken, rng, waiting = sf.Study.create(**options), random.Random(1), []
    sf.Study.create(**stored, **options).close()
    for step in range(160):
        with sf.Study.open(**stored) as study:
            for each in (study, unbroken):
                if step == 20:
                    each.add_arms(["d"])
                if step == 30:
                    each.retire_arms(["a"])
            waiting.append(study.ask())
            assert waiting[-1] == unbroken.ask()
            while len(waiting) > 2:
                trial, luck = waiting.pop(rng.randrange(3)), rng.random()
                reward, cost = luck + 9 * (step > 100), ord(trial.arm) if step > 40 else None
                for each in (study, unbroken):
                    each.fail(trial.id) if luck < 0.03 else each.tell(trial.id, reward, cost)
    with sf.Study.open(**stored) as study:
        assert study.status().arms == unbroken.status().arms
        assert len(study.status().changes) == 1
