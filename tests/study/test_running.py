"""`optimize`: here, in processes and on executors."""

import collections
import itertools
import json
import logging
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import satframe as sf
import satframe.simulation.cluster
from satframe.study.log.events import Cancelled, Ending

pytestmark = pytest.mark.filterwarnings("ignore:trial .* failed")


def run(study, function, steps=2000, **options):
    return study.optimize(function, steps, **{"until_verdict": True, "progress": False} | options)


def test_a_run_tries_every_arm_before_it_gives_up():
    study = sf.Study.create(arms=range(40), threshold=0, sigma=0, meta="none", oracle="uniform")
    assert run(study, lambda arm: 1 / (arm == "17")).arm == "17"


@pytest.mark.parametrize("value", [None, float("nan"), "3", (1, -1), (1, 2, 3)])
def test_a_function_that_returns_no_reward_has_failed(value):
    status = run(sf.Study.create(arms=["a"], threshold=1), lambda _: value, 1)
    assert (status.told, status.failed) == (0, 1)
    assert "give" in status.last_failure


def test_ctrl_c_cancels_the_trial_under_way():
    def interrupted(arm):
        raise KeyboardInterrupt

    study = sf.Study.create(arms=["a"], threshold=1)
    with pytest.raises(KeyboardInterrupt):
        run(study, interrupted)
    assert (study.status().pending, study.status().failed) == (0, 0)


def trials_of(study):
    """The event that ended each trial, in the order of their asks."""
    events = study._session.storage.history(0)
    return sorted((e for e in events if isinstance(e, Ending)), key=lambda event: event.trial)


def counts(study):
    status = study.status()
    return status.told, status.failed, status.pending


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


# What a function returns


@pytest.mark.parametrize(
    ("value", "mean", "cost"),
    [
        (4, 4, None),
        ({"ms": 4, "note": "kept"}, 4, None),
        ([2, 6], 4, None),
        (np.array([2, 6]), 4, None),
        ((2, 4, 6), 4, None),
        ((2, 6), 2, 6),
        (({"ms": [2, 6]}, 3), 4, 3),
        ([[2, 6], 3], 4, 3),
    ],
)
def test_a_function_returns_what_tell_takes_or_that_and_a_cost(value, mean, cost):
    (arm,) = run(sf.Study.create(arms=["a"], targets=["ms <= 5"]), lambda _: value, 1).arms
    assert (arm.targets[0].estimate, arm.cost) == (mean, cost)


@pytest.mark.parametrize(
    ("value", "mean", "cost"),
    [([2, 6], 2, 6), ((2, 6), 2, 6), ([2, 4, 6], 4, None), (np.array([2, 6]), 4, None)],
)
def test_with_a_threshold_a_list_of_two_is_a_reward_and_a_cost(value, mean, cost):
    (arm,) = run(sf.Study.create(arms=["a"], threshold=5), lambda _: value, 1).arms
    assert (arm.mean, arm.cost) == (mean, cost)


def test_a_misspelt_metric_is_refused_by_name_and_the_trial_can_still_be_told():
    study = sf.Study.create(arms=["a"], targets=["latency <= 5", "rps >= 1"], sigma=0)
    with pytest.raises(sf.InputError, match=r"no metric 'latency'.*'latncy' misspelt") as caught:
        run(study, lambda _: {"latncy": np.float32(4.5), "rps": 3})
    assert counts(study) == (0, 0, 1)
    measured = json.loads(str(caught.value).partition("trial 1 measured ")[2])
    study.tell(1, {"latency": measured["latncy"], "rps": measured["rps"]})
    assert study.status().verdict == "met"


def test_a_long_measurement_that_is_refused_goes_to_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(sf.InputError) as caught:
        run(sf.Study.create(arms=["a"], targets=["ms <= 5"]), lambda _: {"s": np.arange(1000)})
    (file,) = tmp_path.iterdir()
    assert str(file) in str(caught.value)
    assert json.loads(file.read_text()) == {"s": list(range(1000))}


def test_a_cost_that_the_study_refuses_does_not_cancel_the_reward():
    study = sf.Study.create(arms=["a"], threshold=1, costs=[3])
    with pytest.raises(sf.InputError, match=r"costs at the start.*measured 7\.5 at the cost 2"):
        run(study, lambda _: (7.5, 2))
    assert counts(study) == (0, 0, 1)


# Whatever ends a run


@pytest.mark.parametrize("error", [sf.InputError("the disk is full"), KeyboardInterrupt()])
def test_a_reward_is_stored_at_a_second_try_if_the_first_is_cut_short(error, monkeypatch, tmp_path):
    with sf.Study.create(tmp_path / "s.db", arms=["a"], threshold=1) as study:

        def refuse(*_):
            monkeypatch.undo()
            raise error

        def measure(arm):
            monkeypatch.setattr(study._session.storage, "commit", refuse)
            return 7.5

        with pytest.raises(type(error)):
            run(study, measure)
        assert counts(study) == (1, 0, 0)


def test_a_reward_that_the_storage_cannot_take_is_in_the_error(monkeypatch, tmp_path):
    with sf.Study.create(tmp_path / "s.db", arms=["a"], threshold=1) as study:

        def refuse(*_):
            raise sf.InputError("the disk is full")

        def measure(arm):
            monkeypatch.setattr(study._session.storage, "commit", refuse)
            return 7.5

        with pytest.raises(sf.InputError, match=r"disk is full.*trial 1 measured 7\.5"):
            run(study, measure)
        monkeypatch.undo()
        assert study.tell(1, 7.5)


def test_ctrl_c_just_after_an_ask_is_stored_leaves_nothing_pending(monkeypatch):
    study = sf.Study.create(arms=["a"], threshold=1)
    commit = study._session.storage.commit

    def interrupted(*given):
        monkeypatch.undo()
        commit(*given)
        raise KeyboardInterrupt

    monkeypatch.setattr(study._session.storage, "commit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(study, lambda _: 1)
    assert [type(event) for event in trials_of(study)] == [Cancelled]


def test_trials_that_are_over_when_the_run_is_interrupted_are_told(threads):
    study, calls = sf.Study.create(arms=["a"], threshold=1), itertools.count()
    together, interrupting = threading.Barrier(4, timeout=60), threading.Event()

    def measure(arm):
        together.wait()
        if next(calls):
            interrupting.wait(60)
        return 2

    def interrupt(share):
        if share:
            interrupting.set()
            threads.shutdown()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.optimize(measure, 4, executor=threads, progress=interrupt)
    assert counts(study) == (4, 0, 0)


@pytest.mark.parametrize("value", [7.5, None])
def test_a_run_goes_on_when_its_trial_is_cancelled_from_elsewhere(value):
    study, calls = sf.Study.create(arms=["a"], threshold=100), itertools.count()

    def measure(arm):
        return 1 if next(calls) else study.cancel_pending(0) and value

    with pytest.warns(sf.SatframeWarning, match=f"trial 1 measured {json.dumps(value)}, but"):
        study.optimize(measure, 3, progress=False)
    assert counts(study) == (2, 0, 0)


# Giving up


@pytest.mark.parametrize("declared", [{"sigma": 0}, {"quantile": 0.9}, {"noise": "normal"}])
@pytest.mark.parametrize("restart", [False, True])
def test_a_run_gives_up_on_a_bug_and_the_study_is_met_once_that_is_fixed(declared, restart):
    study, rng = sf.Study.create(arms=["a", "b"], threshold=1, **declared), random.Random(0)
    with pytest.warns(sf.SatframeWarning) as caught:
        status = run(study, lambda arm: {}["rate"])
    assert re.match(r"gave up.*KeyError: 'rate'.*fix the cause.*restart", str(caught[-1].message))
    assert (status.verdict, status.failed, status.arm) == ("undecided", 10, None)
    if restart:
        study.restart()
    calls = itertools.count()  # Without the user's restart, the next run also begins badly.
    with warnings.catch_warnings(record=True, action="always") as caught:
        status = run(study, lambda arm: rng.gauss(5, 0.1) if next(calls) > 2 or restart else None)
    assert any("begins with a restart" in str(each.message) for each in caught) != restart
    assert status.verdict == "met"
    assert status.told <= (100 if restart else 1000)


def test_quick_failures_do_not_end_a_run_while_a_slow_trial_may_work(threads):
    def measure(arm):
        if arm != "0":
            raise OSError
        until(lambda: study.status().failed >= 11)
        return 2

    study = sf.Study.create(arms=range(12), threshold=1, sigma=0)
    assert run(study, measure, executor=threads, first=range(12)).verdict == "met"


def test_a_run_gives_up_on_a_box_after_fifty_failures():
    with pytest.warns(sf.SatframeWarning, match="gave up"):
        status = run(sf.Study.create(box=[(0, 1)], threshold=1, oracle="uniform"), lambda _: 1 / 0)
    assert status.failed == 50


# Which trials, and how many


def test_until_verdict_asks_as_a_user_would_for_the_verdict():
    def tried(by_hand):
        rng, seen = random.Random(1), []
        study = sf.Study.create(arms=range(5), threshold=2.5, sigma=1, costs=range(1, 6))

        def measure(arm):
            seen.append(arm)
            return rng.gauss(int(arm), 1)

        while by_hand and not study.status().finished:
            trial = study.ask(for_verdict=True)
            study.tell(trial, measure(trial.arm))
        assert run(study, measure).cheapest
        return seen

    assert tried(by_hand=False) == tried(by_hand=True)


def test_a_hundred_trials_unless_the_time_or_the_cases_end_the_run():
    def told(cases=None, **options):
        study = sf.Study.create(arms=["a"], threshold=0.5, reward_range=(0, 1), cases=cases)
        return study.optimize(lambda arm, case=0: case % 2, progress=False, **options).told

    assert told() == told(range(300)) == 100
    assert told(range(300), until_verdict=True) > 250
    assert told(max_time=0.3) > 100


def test_no_trial_begins_after_max_time_and_the_last_one_counts():
    study, shares = sf.Study.create(arms=["a"], threshold=1), []
    study.optimize(lambda _: time.sleep(0.3) or 1, max_time="300ms", progress=shares.append)
    assert (counts(study), shares[-1]) == ((1, 0, 0), 1)


def test_a_span_is_waited_for_with_few_trials():
    study = sf.Study.create(arms=["a"], threshold=1, sigma=0, span=0.4)
    began, looks = time.time(), []
    status = run(study, lambda _: 2, progress=looks.append)
    assert (status.verdict, time.time() - began >= 0.4) == ("met", True)
    assert status.told <= 15
    assert len(looks) <= 40


def test_max_time_ends_the_wait_for_a_span():
    study = sf.Study.create(arms=["a"], threshold=1, sigma=0, span="1h")
    status = run(study, lambda _: 2, max_time=0.5)
    assert (status.verdict, status.told) == ("undecided", 1)


def test_warm_up_runs_do_not_count_even_if_they_fail():
    calls = collections.Counter()

    def measure(arm):
        calls[arm] += 1
        return [None, 900, 10][min(calls[arm], 3) - 1]

    study = sf.Study.create(arms=["a", "b"], threshold=5, minimize=True)
    status = study.optimize(measure, 10, warmup=2, progress=False)
    assert ([arm.mean for arm in status.arms], status.failed) == ([10, 10], 0)
    assert calls.total() == 10 + 2 * 2


def test_first_settings_come_first_and_not_again():
    seen, first = [], [{"workers": 7, "rate": 0.123}, {"workers": 2, "rate": 0.987}]
    space = {"workers": sf.Int(1, 8), "rate": sf.Float(0, 1)}
    study = sf.Study.create(space=space, threshold=9)
    for steps in (1, 2, 2):
        run(study, lambda **params: seen.append(params) or len(seen), steps, first=first)
    assert seen[:2] == first
    assert first[0] not in seen[2:]


@pytest.mark.parametrize(
    ("options", "function"),
    [
        ({"arms": ["1", "2"]}, lambda arm, case: int(arm) * case),
        ({"arms": ["1", "2"]}, lambda model, example: int(model) * example),
        ({"space": {"n": [1, 2]}}, lambda case, n: n * case),
        ({"space": {"n": [1, 2]}}, lambda params, *, case: params["n"] * case),
    ],
)
@pytest.mark.parametrize("parallel", [False, True])
def test_each_arm_gets_each_case_once_and_then_the_run_ends(options, function, parallel, threads):
    study = sf.Study.create(threshold=99, cases=range(5), **options)
    status = study.optimize(function, progress=False, executor=threads if parallel else None)
    assert (status.told, sorted(arm.mean for arm in status.arms)) == (10, [2, 4])


def test_jobs_wait_for_the_last_cases_and_do_not_turn_to_dearer_arms(threads):
    study = sf.Study.create(
        arms=["cheap", "dear"], targets=["ok >= 1"], reward_range=(0, 1), costs=[1, 9], cases=[1, 2]
    )
    for trial in study.ask_batch(2, ["dear"]):
        study.tell(trial, 1)
    study.add_arms(["dearer"], [20])
    status = run(study, lambda arm, case: time.sleep(0.05) or 1, executor=threads)
    assert (status.arm, status.cheapest, status.told) == ("cheap", True, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs"),
        ({"warmup": -1}, "warmup"),
        ({"timeout": 0}, "time-out"),
        ({"max_time": "soon"}, "max_time"),
        ({"executor": 4}, "concurrent.futures"),
        ({"first": ["c"]}, "no arm 'c'"),
        ({"first": 3}, "list of settings"),
        ({"function": lambda: 1}, "function of arm"),
        ({"function": lambda arm, lock=threading.Lock(): 1, "jobs": 2}, "cannot be sent"),  # noqa: B008
    ],
)
def test_a_mistake_is_refused_before_any_trial(options, message):
    study = sf.Study.create(arms=["a"], threshold=1)
    with pytest.raises(sf.InputError, match=message):
        run(study, **{"function": lambda arm: 1} | options)
    assert not trials_of(study)


# Processes


def test_a_trial_that_hangs_or_dies_has_failed_and_harms_no_other(tmp_path):
    def measure(arm):
        if arm == "hangs":
            try:
                time.sleep(99)
            finally:
                (tmp_path / "tidied").touch()
        if arm == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        if arm == "exits":
            sys.exit(3)
        return os.getpid()

    arms = ["hangs", "dies", "exits", "works"]
    study = sf.Study.create(arms=arms, threshold=1)
    run(study, measure, 4, jobs=2, timeout=1.5, first=arms)
    rows = trials_of(study)
    assert [row.cause for row in rows[:3]] == [
        "it timed out after 1.5 s",
        "its process ended with signal 9",
        "its process ended with exit status 3",
    ]
    assert (tmp_path / "tidied").exists()
    assert not is_running(int(rows[3].metrics["reward"]))


def test_each_process_keeps_its_function_and_is_warmed_up():
    calls = []
    study = sf.Study.create(arms=["a"], threshold=99)
    run(study, lambda arm: calls.append(0) or len(calls), 6, jobs=2, warmup=1, until_verdict=False)
    rewards = [row.metrics["reward"] for row in trials_of(study)]
    assert (rewards[:2], max(rewards) >= 4, calls) == ([2, 2], True, [])


def test_a_function_that_a_process_cannot_load_is_no_fault_of_an_arm():
    class Unloadable:
        def __call__(self, arm):
            return 1

        def __reduce__(self):
            return __import__, ("no_such_module",)

    study = sf.Study.create(arms=["a"], threshold=1)
    with pytest.raises(sf.InputError, match=r"cannot load the function.*no_such_module"):
        run(study, Unloadable(), jobs=1)
    assert counts(study) == (0, 0, 0)


SCRIPT = """
import os, signal, subprocess, satframe as sf
signal.signal(signal.SIGINT, signal.default_int_handler)

def measure(arm):
    if arm == "quick":
        return 1
    child = subprocess.Popen(["sleep", "99"])
    open(f"{os.getpid()}.pid", "w"), open(f"{child.pid}.pid", "w")
    child.wait()

study = sf.Study.open("s.db")
study.optimize(measure, 3, jobs=2, first=["quick", "slow", "slower"], progress=False)
"""


@pytest.mark.parametrize(("name", "pending"), [("SIGINT", 0), ("SIGKILL", 2)])
def test_no_child_outlives_a_run(name, pending, tmp_path):
    with sf.Study.create(tmp_path / "s.db", arms=["quick", "slow", "slower"], threshold=5) as study:
        with subprocess.Popen(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, start_new_session=True
        ) as script:
            until(lambda: len(list(tmp_path.glob("*.pid"))) == 4 or script.poll() is not None)
            os.killpg(script.pid, getattr(signal, name))  # as a terminal does
        until(lambda: not any(is_running(int(file.stem)) for file in tmp_path.glob("*.pid")))
        assert counts(study) == (1, 0, pending)


# Executors


def test_an_executor_runs_as_many_at_once_as_it_has_workers(threads):
    together = threading.Barrier(4, timeout=60)
    study = sf.Study.create(arms=["a"], threshold=9)
    study.optimize(lambda _: together.wait(), 8, executor=threads, progress=False)
    assert counts(study) == (8, 0, 0)


def test_on_an_executor_the_time_in_its_queue_does_not_count_and_a_hang_frees_its_worker():
    study, release = sf.Study.create(arms=["hangs", "a", "b"], threshold=9), threading.Event()
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor, "jobs": 3, "timeout": 0.5, "first": ["hangs", "a", "b"]}
        run(study, lambda arm: release.wait(60) if arm == "hangs" else 1, 3, **options)
    release.set()
    assert counts(study) == (2, 1, 0)


def test_a_broken_executor_is_no_fault_of_an_arm(threads):
    study = sf.Study.create(arms=["a"], threshold=9)
    threads.shutdown()
    with pytest.raises(sf.InputError, match="executor could not run"):
        run(study, lambda _: 1, executor=threads)
    assert counts(study) == (0, 0, 0)


def local_cluster(**options):
    distributed = pytest.importorskip("distributed")
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    return distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", protocol="tcp://", dashboard_address=None,
        scheduler_kwargs=scheduler, silence_logs=logging.CRITICAL, **options,
    )  # fmt: skip


def test_a_dask_cluster_measures_every_trial_afresh_and_a_deadly_one_has_failed():
    def measure(arm):
        if arm == "deadly":
            os._exit(1)
        return {"draw": random.SystemRandom().random(), "pid": os.getpid()}

    study = sf.Study.create(arms=["a"], targets=["draw >= 0.5"])
    with local_cluster(threads_per_worker=3) as cluster, cluster.get_client() as client:
        study.optimize(measure, 12, executor=client.get_executor(), progress=False)
        rows = trials_of(study)
        study.add_arms(["deadly"])
        status = run(study, measure, 1, executor=client.get_executor(), first=["deadly"])
    assert len({row.metrics["draw"] for row in rows}) == 12
    assert os.getpid() not in {row.metrics["pid"] for row in rows}
    assert (status.failed, status.last_failure) == (1, "each worker that ran it has died")


@pytest.mark.parametrize("of_a_study", [True, False])
def test_the_loss_of_a_clusters_last_worker_gets_a_warning(of_a_study, monkeypatch):
    study, warned = sf.Study.create(arms=["a"], threshold=9), []
    monkeypatch.setattr(satframe.simulation.cluster, "_LOOK", 0.05)
    with local_cluster(processes=False) as cluster, cluster.get_client() as client:

        def replace_the_worker(message):
            warned.append(message)
            cluster.scale(1)

        def lose_the_worker(_=None):
            if not warned:
                cluster.scale(0)
                until(lambda: warned)

        monkeypatch.setattr(satframe.simulation.cluster, "warn", replace_the_worker)
        cluster.scheduler.allowed_failures = 3  # The worker goes with tasks under way.
        if of_a_study:
            run(study, lambda _: 1, 3, executor=client.get_executor(), progress=lose_the_worker)
            assert counts(study) == (3, 0, 0)
        else:
            options = {"runs": 9, "executor": client, "progress": lose_the_worker}
            assert len(sf.simulate("hold", "four-arms", **options).standard_regret.values) == 9
    assert len(warned) == 1
    assert "last worker has gone" in warned[0]
