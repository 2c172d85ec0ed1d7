import io
import random

import pytest

import satframe as sf

pytestmark = pytest.mark.filterwarnings("ignore:trial .* failed")


def run(study, function, steps=2000, **options):
    return study.optimize(function, steps, **{"until_verdict": True, "progress": False} | options)


def test_a_failure_is_recorded_once_with_its_cause_and_stands(create):
    study = create(arms=["a"], threshold=1)
    trial = study.ask()
    assert study.fail(trial, OSError("disk\nfull \ud800\0"))
    assert not study.fail(trial)
    with pytest.raises(sf.InputError, match="has failed"):
        study.tell(trial, 1)
    status = study.status()
    assert (status.told, status.failed, status.arms[0].failed) == (0, 1, 1)
    study.export(text := io.StringIO())
    assert text.getvalue().splitlines()[1].startswith("1,a,,failed,")
    assert text.getvalue().endswith(",disk full \\ud800\n")


@pytest.mark.parametrize("declared", [{}, {"noise": "normal"}, {"reward_range": (0, 100)}])
def test_an_arm_that_always_crashes_does_not_hold_up_unreachable(declared):
    rng = random.Random(0)
    study = sf.Study.create(arms=["40", "50", "crash"], threshold=10, minimize=True, **declared)
    status = run(study, lambda arm: rng.gauss(float(arm), 2))
    assert (status.verdict, status.arms[2].state) == ("unreachable", "fails too often")
    assert status.failed <= 6


@pytest.mark.parametrize("declared", [{}, {"quantile": 0.9}])
@pytest.mark.parametrize("seed", range(5))
def test_an_arm_that_often_crashes_is_not_met_and_the_search_leaves_it(declared, seed):
    rng = random.Random(seed)

    def latency(arm):
        if arm == "flaky" and rng.random() < 0.4:
            raise RuntimeError
        return rng.gauss(50 if arm == "flaky" else 90, 2)

    options = {"threshold": 100, "minimize": True, "seed": seed} | declared
    assert run(sf.Study.create(arms=["flaky"], **options), latency).verdict == "unreachable"
    status = run(sf.Study.create(arms=["flaky", "steady"], **options), latency)
    assert (status.verdict, status.arm) == ("met", "steady")
    assert status.failed < 20


def test_a_quick_verdict_names_its_doubt_and_ends_with_a_failure():
    study = sf.Study.create(arms=["a"], threshold=100, minimize=True, sigma=2)
    study.tell(study.ask(), 50)
    assert study.status().verdict == "met"
    assert "does not crash" in study.status().assumes
    study.fail(study.ask())
    assert study.status().verdict == "undecided"


def test_rare_failures_are_allowed_up_to_the_stated_rate():
    def verdict(**options):
        study = sf.Study.create(arms=["a"], threshold=0, sigma=1, **options)
        for step in range(1, 1001):
            study.tell(study.ask(), 5) if step % 100 else study.fail(study.ask())
        return study.status().verdict

    assert (verdict(), verdict(failure_rate=0)) == ("met", "unreachable")


@pytest.mark.parametrize("seed", range(10))
def test_a_box_with_a_region_that_crashes_reaches_met(seed):
    rng = random.Random(seed)

    def reward(x1, x2):
        if x1 > 0.7:
            raise MemoryError
        return 1 - 4 * ((x1 - 0.3) ** 2 + (x2 - 0.6) ** 2) + rng.uniform(-0.085, 0.085)

    status = run(sf.Study.create(box=[(0, 1), (0, 1)], threshold=0.9, seed=seed), reward)
    assert status.verdict == "met"
    assert 4 * ((status.arm[0] - 0.3) ** 2 + (status.arm[1] - 0.6) ** 2) <= 0.1


def test_an_export_brings_its_failures_and_costs_to_another_study(tmp_path):
    one, other = (sf.Study.create(arms=["a", "b"], threshold=1) for _ in range(2))
    trials = one.ask_batch(4)
    one.tell(trials[0], 3, cost=0.5)
    one.tell(trials[1], 2)
    one.fail(trials[2])
    one.cancel(trials[3])
    one.export(tmp_path / "trials.csv")
    assert other.import_log(tmp_path / "trials.csv") == 3
    assert other.status().arms == one.status().arms


def test_after_an_outage_a_restart_gives_the_failing_arms_another_try():
    study = sf.Study.create(arms=["a"], threshold=1, quantile=0.9)
    study.tell(study.ask(), 2)
    status = run(study, lambda _: 1 / 0)
    assert (status.verdict, "restart" in status.advice) == ("unreachable", True)
    study.restart()
    assert run(study, lambda _: 2).verdict == "met"


def test_an_export_keeps_its_failures_when_the_arms_column_is_named(tmp_path):
    one, other = (sf.Study.create(arms=["a"], threshold=1) for _ in range(2))
    one.tell(one.ask(), 3)
    one.fail(one.ask())
    one.export(tmp_path / "trials.csv")
    other.import_log(tmp_path / "trials.csv", arm="arm")
    assert (other.status().told, other.status().failed) == (1, 1)


def test_a_run_after_a_short_one_in_which_nothing_worked_begins_with_a_restart():
    study = sf.Study.create(arms=["a"], threshold=1, sigma=0)
    for trial in study.ask_batch(5):
        study.fail(trial, "the key is missing")
    with pytest.warns(sf.SatframeWarning, match="begins with a restart"):
        status = study.optimize(lambda _: 2, until_verdict=True, progress=False)
    assert (status.verdict, status.told) == ("met", 1)


@pytest.mark.parametrize("watch", [True, False])
@pytest.mark.parametrize("declared", [{"noise": "normal"}, {"reward_range": (0, 1000)}])
def test_failures_while_a_system_starts_do_not_make_a_good_arm_unreachable(declared, watch):
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"], watch=watch, **declared)
    for trial in study.ask_batch(5):
        study.fail(trial, "the server is starting")
    luck, verdicts = random.Random(0), set()
    for _ in range(600):
        study.tell(study.ask(), luck.gauss(50, 5))
        verdicts.add(study.status().verdict)
    assert verdicts == {"undecided", "met"}
