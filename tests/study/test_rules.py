"""The policy chooses, the study says what is available, and no outcome erases another."""

import contextlib
import random
import re
import statistics
import threading

import pytest

import satframe as sf
from satframe.study.log.storage.memory import MemoryStorage

pytestmark = pytest.mark.filterwarnings("ignore:trial .* failed")


@pytest.mark.parametrize("crashes_first", [True, False])
@pytest.mark.parametrize("declared", [{"quantile": 0.9}, {"quantile": 0.5}, {}])
def test_no_order_of_telling_a_batch_meets_an_arm_that_often_crashes(declared, crashes_first):
    for seed in range(3):
        rng, study = random.Random(seed), sf.Study.create(arms=["a"], threshold=1, **declared)
        outcomes = [(rng.random() < 0.3, trial) for trial in study.ask_batch(300)]
        for step, (crashed, trial) in enumerate(sorted(outcomes, reverse=crashes_first)):
            study.fail(trial) if crashed else study.tell(trial, rng.gauss(9, 1))
            assert step % 5 or study.status().verdict != "met"
        assert study.status().verdict != "met"


def test_with_no_noise_a_success_after_failures_is_no_repair():
    for seed in range(30):
        rng, study = random.Random(seed), sf.Study.create(arms=["a"], threshold=1, sigma=0)
        for _ in range(25):
            study.fail(study.ask()) if rng.random() < 0.8 else study.tell(study.ask(), 2)
            status = study.status()
            assert status.verdict != "met" or not status.failed


@pytest.mark.parametrize("declared", [{}, {"sigma": 0}, {"quantile": 0.9}, {"cases": range(30)}])
def test_while_nothing_has_worked_nothing_is_unreachable(declared):
    study = sf.Study.create(arms=["a", "b"], threshold=1, **declared)
    for trial in study.ask_batch(40):
        study.fail(trial)
    status = study.status()
    assert (status.verdict, status.finished, "restart" in status.advice) == (
        "undecided",
        False,
        True,
    )


@pytest.mark.parametrize("meta", [None, "select"])
def test_the_pending_trial_of_a_retired_arm_that_failed_is_taken(create, meta):
    study = create(arms=["a", "b"], threshold=1, meta=meta)
    *failing, late = study.ask_batch(5, among=["a"])
    for trial in failing:
        study.fail(trial)
    study.retire_arms(["a"])
    assert study.tell(late, 2)
    assert study.ask().arm == "b"


def test_among_leaves_the_choice_to_the_rule_for_costs():
    means, costs, paid = {"a": 0.95, "b": 0.8, "c": 0.99}, {"a": 1, "b": 2, "c": 20}, []
    for seed in range(20):
        rng, options = random.Random(seed), {"threshold": 0.7, "reward_range": (0, 1)}
        study = sf.Study.create(arms=list(means), costs=costs, seed=seed, **options)
        for step in range(600):
            trial = study.ask(None if step < 50 else ["b", "c"])
            study.tell(trial, rng.random() < means[trial.arm])
            paid.append(costs[trial.arm])
    assert statistics.mean(paid) < 3  # the cheapest good one that is available costs 2


@pytest.mark.parametrize("oracle", ["ucb", "thompson", "kl-ucb"])
@pytest.mark.parametrize("how", ["among", "retired"])
def test_a_policy_that_knows_nothing_of_sets_still_learns_within_one(oracle, how):
    rng, means = random.Random(0), {"a": 0.95, "b": 0.2, "c": 0.7, "d": 0.3}
    options = {"threshold": 0.99, "reward_range": (0, 1), "meta": "none", "oracle": oracle}
    study, arms = sf.Study.create(arms=list(means), **options), []
    for step in range(700):
        if step == 100 and how == "retired":
            study.retire_arms(["a"])
        trial = study.ask(["b", "c", "d"] if step >= 100 and how == "among" else None)
        study.tell(trial, rng.random() < means[trial.arm])
        arms.append(trial.arm)
    assert "a" not in arms[100:]
    assert arms[100:].count("c") > 450


class Last(sf.Policy):
    """It respects the set, and would be slow."""

    searches = 0

    def select(self):
        available = self.context.available
        if available.recorded is not None:
            assert available.note == {"arm": available.recorded}
            return available.recorded
        Last.searches += 1
        arm = max(arm for arm in range(self.context.arms) if arm in available)
        available.note = {"arm": arm}
        return arm

    def update(self, arm, reward):
        pass


def test_a_plugin_sees_the_set_and_adopts_the_choices_of_other_workers(stored, monkeypatch):
    monkeypatch.setattr(Last, "searches", 0)
    sf.Study.create(**stored, arms=list("abc"), threshold=1, meta="none", oracle=Last).close()
    with contextlib.ExitStack() as stack:
        handles = [stack.enter_context(sf.Study.open(**stored, oracle=Last)) for _ in range(4)]
        arms = [study.ask(among).arm for among in (None, ["a", "b"]) for study in handles]
    assert ("".join(arms), Last.searches) == ("ccccbbbb", 8)


def test_out_of_reach_plain_asks_cost_little_and_still_end_in_unreachable():
    means, regrets = {"a": 0.2, "b": 0.4, "c": 0.6, "d": 0.8}, []
    for seed in range(8):
        rng, study = random.Random(seed), sf.Study.create(arms=list(means), threshold=1, seed=seed)
        regrets.append(0)
        for _ in range(1000):
            study.tell(trial := study.ask(), rng.gauss(means[trial.arm], 0.3))
            regrets[-1] += 0.8 - means[trial.arm]
    simulated = sf.simulate("hold", "gaussian([.2, .4, .6, .8], .3)", threshold=1, horizon=1000)
    assert statistics.mean(regrets) <= 4 * simulated.standard_regret.mean
    for _ in range(5000):
        study.tell(trial := study.ask(), rng.gauss(means[trial.arm], 0.3))
    assert study.status().verdict == "unreachable"


def test_asks_for_the_verdict_go_on_until_the_status_is_finished():
    rng, means = random.Random(0), {"a": 0.2, "b": 0.6, "c": 0.8}
    study = sf.Study.create(arms=list(means), threshold=1, noise="normal")
    while not study.status().finished:
        study.tell(trial := study.ask(for_verdict=True), rng.gauss(means[trial.arm], 0.3))
    assert (study.status().verdict, study.status().told < 100) == ("unreachable", True)
    assert study.ask(for_verdict=True).arm in means


def test_a_reader_does_not_wait_for_a_writer(create):
    thinking, done = threading.Event(), threading.Event()

    class Slow(sf.Policy):
        def select(self):
            thinking.set()
            assert done.wait(60)
            return 0

    study = create(arms=["a"], threshold=1, meta="none", oracle=Slow)
    (writer := threading.Thread(target=study.ask)).start()
    assert thinking.wait(60)
    assert (study.status().pending, study.pending(), writer.is_alive()) == (0, [], True)
    done.set()
    writer.join()
    assert study.status().pending == 1


def test_the_same_tell_again_reads_only_the_events_of_its_trial(monkeypatch):
    study = sf.Study.create(arms=["a"], threshold=1)
    for trial in study.ask_batch(50):
        study.tell(trial, 2)
    read, real = [], MemoryStorage._events
    monkeypatch.setattr(MemoryStorage, "_events", lambda *a: read.append(real(*a)) or read[-1])
    assert not study.tell(7, 2)
    assert [event.trial for events in read for event in events] == [7, 7]


def test_a_reader_in_memory_starts_from_a_snapshot_and_sees_the_same():
    studies = [sf.Study.create(arms=list("ab"), threshold=0, quantile=0.6) for _ in range(2)]
    rng = random.Random(0)
    for step in range(6000):
        reward = rng.gauss(0.3, 1)
        for study in studies:
            study.tell(study.ask(), reward)
        if step % 1000 == 0:
            studies[0].status()
    assert studies[0].status() == studies[1].status()


OPTIONS = [
    {"threshold": 1},
    {"threshold": 1, "quantile": 0.6, "meta": "select"},
    {"threshold": 1, "sigma": 1, "meta": "none", "oracle": "ucb"},
    {"threshold": 1, "noise": "normal", "costs": [3, 2, 1]},
    {"targets": ["reward >= 1", "p60(other) <= 5"], "noise": "normal"},
    {"threshold": 1, "cases": range(25)},
]
REFUSALS = "already|and that stands|every arm|no arm that is in play|had every case"


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_calls_is_taken_or_refused_and_survives_reopening(
    tmp_path, monkeypatch, options, seed
):
    monkeypatch.setattr("satframe.study.session.writing._EVENTS_APART", 16)
    rng, trials, labels = random.Random(seed), [], list("abcde")
    study = sf.Study.create(tmp_path / "s.db", arms=labels[:3], seed=seed, **options)

    def some(count=2):
        return rng.sample([arm.arm for arm in study.status().arms], count)

    def end(trial):
        if trial.arm == "a" and trial.id % 2:  # whenever it is told
            return study.fail(trial)
        outcome = {"reward": rng.gauss(4, 1), "other": [rng.random() for _ in range(3)]}
        return study.tell(trial, outcome, None if "costs" in options or seed else rng.random())

    calls = {
        lambda: trials.append(study.ask(for_verdict=rng.random() < 0.3)): 6,
        lambda: trials.extend(study.ask_batch(rng.randrange(6))): 1,
        lambda: trials.extend(study.ask_batch(2, some())): 2,
        lambda: trials and end(trials.pop(rng.randrange(len(trials)))): 12,
        lambda: trials and study.cancel(rng.choice(trials)): 1,
        lambda: study.add_arms([rng.choice(labels)], options.get("costs") and [2]): 1,
        lambda: study.retire_arms(some(1)): 0.7,
        lambda: study.restart(): 0.05,
    }
    for step in range(300):
        study._session.storage._run("PRAGMA synchronous = OFF")
        try:
            rng.choices(list(calls), list(calls.values()))[0]()
        except sf.InputError as error:
            if not re.search(REFUSALS, str(error)):
                raise
        if step % 30 == 0:
            before = study.status()
            study.close()
            study = sf.Study.open(tmp_path / "s.db")
            assert study.status() == before
            crashing = before.arms[0]
            assert crashing.state != "met" or not crashing.failed
    study.close()
