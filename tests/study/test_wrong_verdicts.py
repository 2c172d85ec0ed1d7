"""Ordinary inputs that invite a confident, wrong answer, in the order of the laws of a verdict."""

import heapq
import itertools
import math
import random
import re
import time
import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import satframe as sf
from reward_laws import autocorrelated
from seeds import SHIFT

CLOCK = "satframe.study.commands.time"
crashes_expected = pytest.mark.filterwarnings("ignore:trial .* failed")


def assert_seldom(is_wrong, runs):
    """A study that is wrong in 5% of its seeds fails this for under one shift in 500."""
    wrong = sum(bool(is_wrong(seed)) for seed in range(SHIFT, SHIFT + runs))
    chance = sum(math.comb(runs, k) * 0.05**k * 0.95 ** (runs - k) for k in range(wrong, runs + 1))
    assert chance > 0.002, f"{wrong} of {runs} studies were wrong"


def run(study, function, steps=None, **options):
    return study.optimize(function, steps, until_verdict=True, progress=False, **options)


def tell_all(study, values, arm="a"):
    for value in values:
        study.tell(study.ask([arm]), value)
    return study.status()


def has_line(status, start):
    return any(line.strip().startswith(start) for line in str(status).splitlines())


def crash(*_, **__):
    raise RuntimeError("the key is missing")


# Law 1: an arm's evidence is its own.


def test_a_list_told_to_one_arm_leaves_the_quantile_of_another_alone():
    rng = np.random.default_rng(SHIFT)
    study = sf.Study.create(arms=["a", "b"], targets=["p95(ms) <= 200"], watch=False)
    before = tell_all(study, rng.normal(100, 30, 300)).arms[0]
    after = tell_all(study, [[90, 100, 110]], "b").arms[0]
    assert after.targets == before.targets
    assert after.quantile == pytest.approx(100 + 1.645 * 30, abs=20)


# Law 2: form does not matter.


@pytest.mark.parametrize("form", ["lists of one", "numbers after a list and a restart"])
def test_the_same_values_in_another_form_get_the_same_verdict(form):
    options = {"arms": ["a"], "targets": ["p95(ms) <= 110.4"], "noise": "normal"}
    plain, other = sf.Study.create(**options), sf.Study.create(**options)
    if form != "lists of one":
        tell_all(other, [[90, 100, 110]])
        other.restart()
    for value in np.random.default_rng(SHIFT).normal(100, 10, 60).tolist():
        expected = tell_all(plain, [value])
        found = tell_all(other, [[value] if form == "lists of one" else value])
        assert (found.verdict, found.arms) == (expected.verdict, expected.arms)


def test_load_tests_whose_level_varies_do_not_meet_a_quantile_that_they_miss():
    def is_wrong(seed):
        """Of all the values, 91% are within the bound."""
        rng = np.random.default_rng(seed)
        study = sf.Study.create(arms=["a"], targets=["p95(latency) <= 200"], noise="normal")
        return run(study, lambda _: rng.normal(rng.normal(170, 20), 10, 200), 20).verdict == "met"

    assert_seldom(is_wrong, 300)


def test_a_busy_minute_counts_for_all_its_requests():
    def is_ever_met(seed):
        rng = np.random.default_rng(seed)
        study = sf.Study.create(arms=["a"], targets=["p95(ms) <= 200"])
        minutes = [
            rng.normal(190, 30, 250) if rng.random() < 0.05 else rng.normal(80, 10, 25)
            for _ in range(1000)
        ]
        statuses = [tell_all(study, minutes[start : start + 20]) for start in range(0, 1000, 20)]
        last, pooled = statuses[-1], np.mean(np.concatenate(minutes) <= 200)
        assert last.verdict != "met"
        assert last.arms[0].targets[0].share == pytest.approx(pooled, abs=0.002)
        assert has_line(last, "lengths:")
        return any(status.verdict == "met" for status in statuses)

    assert_seldom(is_ever_met, 6)


def test_cases_that_all_equal_the_bound_meet_it():
    study = sf.Study.create(arms=["a"], targets=["x >= 0.8"], cases=range(10))
    assert run(study, lambda arm, case: 0.8).verdict == "met"


# Law 3: nothing is guessed from a few values.


def test_a_few_cases_of_zero_and_one_do_not_show_that_none_is_lower():
    differences = [1] * 100 + [-1] * 200 + [0] * 700

    def is_wrong(seed):
        study = sf.Study.create(arms=["a"], targets=["diff >= -3%"], cases=range(1000), seed=seed)
        return run(study, lambda arm, case: differences[case], 100).verdict == "met"

    assert_seldom(is_wrong, 80)


def test_equal_values_under_normal_noise_are_not_exact_and_the_status_names_the_risk():
    for seed in range(SHIFT, SHIFT + 30):
        rng = random.Random(seed)
        study = sf.Study.create(arms=["a"], targets=["errors <= 1%"], noise="normal")
        status = run(study, lambda _, rng=rng: 0.3 * (rng.random() < 0.1), 40)
        assert not re.search(r"\bexact\b", str(status))
        if status.verdict == "met":
            assert 0 < status.unseen <= 1
            assert has_line(status, "could be missed:")


def test_one_old_row_does_not_fill_the_span(monkeypatch):
    rng, now = random.Random(SHIFT), time.time()
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"], sigma=5, span="10m")
    yesterday = (datetime.now(UTC) - timedelta(days=1)).isoformat()
    study.import_log({"arm": ["a"], "ms": [50], "when": [yesterday]}, time="when")
    assert tell_all(study, [rng.gauss(50, 5) for _ in range(5)]).verdict == "undecided"
    for seconds in range(10, 700, 10):
        monkeypatch.setattr(CLOCK, lambda seconds=seconds: now + seconds)
        study.tell(study.ask(), rng.gauss(50, 5))
    assert study.status().verdict == "met"


# Law 4: no trial drops out because of its outcome.


@crashes_expected
@pytest.mark.parametrize("kind", [bool, float])
def test_a_case_that_crashes_counts_as_a_wrong_answer(kind):
    def answer(arm, case):
        return kind(case < 830) if case < 960 else crash()

    def is_wrong(seed):
        options = {"targets": ["correct >= 85%"], "cases": range(1000), "seed": seed}
        return run(sf.Study.create(arms=["a"], **options), answer).verdict != "unreachable"

    assert_seldom(is_wrong, 5)


def test_spikes_that_come_back_late_are_waited_for(monkeypatch):
    def is_ever_met(seed):
        rng, now, running = random.Random(seed), time.time(), []
        monkeypatch.setattr(CLOCK, lambda: now)
        study = sf.Study.create(arms=["a"], targets=["ms <= 200"])
        for _ in range(300):
            while len(running) < 8:
                ms = 30_000 if rng.random() < 0.04 else rng.gauss(100, 5)
                heapq.heappush(running, (now + ms / 1000, study.ask().id, ms))
            now, trial, ms = heapq.heappop(running)
            study.tell(trial, ms)
            if study.status().verdict == "met":
                return True
        return False

    assert_seldom(is_ever_met, 15)


def test_a_copy_with_another_bound_keeps_the_long_lists():
    rng = np.random.default_rng(SHIFT)
    study = sf.Study.create(arms=["a"], targets=["p95(ms) <= 200"])
    slow = rng.permutation(500) < 10
    tell_all(study, [rng.normal(300, 5, 130) if s else rng.normal(100, 5, 400) for s in slow])
    status = study.copy(targets=["p95(ms) <= 250"]).status()
    assert status.verdict != "unreachable"
    assert status.arms[0].count == 500


def give_up(study):
    with pytest.warns(sf.SatframeWarning, match="gave up"):
        run(study, crash, 100)


@crashes_expected
def test_the_failures_of_a_broken_set_up_spoil_no_cases():
    right = {"small": 176, "large": 196}

    def is_wrong(seed):
        study = sf.Study.create(
            arms=list(right), costs=[1, 10], targets=["correct >= 85%"], reward_range=(0, 1),
            cases=range(200), seed=seed,
        )  # fmt: skip
        give_up(study)
        with pytest.warns(sf.SatframeWarning, match="restart"):
            status = run(study, lambda arm, case: case < right[arm])
        return (status.verdict, status.arm, status.cheapest) != ("met", "small", True)

    assert_seldom(is_wrong, 8)


@crashes_expected
def test_an_exact_study_is_met_at_once_when_its_set_up_is_fixed():
    study = sf.Study.create(arms=["a", "b"], targets=["size <= 100"], sigma=0, seed=SHIFT)
    give_up(study)
    with pytest.warns(sf.SatframeWarning, match="restart"):
        status = run(study, lambda _: 50, 100)
    assert (status.verdict, status.told) == ("met", 1)


@crashes_expected
def test_a_chance_crash_does_not_rule_out_every_harder_level():
    def is_wrong(seed):
        rng = random.Random(seed)
        study = sf.Study.create(
            space={"level": sf.Int(1, 60)}, targets=["ms <= 58"], sigma=0, harder=["level"],
            largest="level", seed=seed,
        )  # fmt: skip
        status = run(study, lambda level: crash() if rng.random() < 0.04 else level, 25)
        return status.verdict == "unreachable" or (status.cheapest and status.arm != {"level": 58})

    assert_seldom(is_wrong, 400)


# Law 5: only a random draw speaks for other cases.


def test_the_cases_that_were_run_say_nothing_of_those_that_a_copy_adds():
    def answer(arm, case):
        return case % 20 > 0 if case < 300 else case % 10 < 7

    def is_wrong(seed):
        study = sf.Study.create(
            arms=["a"], targets=["correct >= 85%"], reward_range=(0, 1), cases=range(300), seed=seed
        )
        study.optimize(answer, 300, progress=False)
        wider = study.copy(cases=range(1000))
        assert wider.status().verdict == "undecided"
        return run(wider, answer).verdict != "unreachable"

    assert_seldom(is_wrong, 5)


# Law 6: an arm's own trials outrank what it inherits.


def test_a_level_that_has_only_crashed_is_not_met_through_a_harder_one():
    study = sf.Study.create(
        space={"level": sf.Int(1, 5)}, targets=["ms <= 100"], sigma=5, harder=["level"],
        costs="level",
    )  # fmt: skip
    for _ in range(2):
        study.fail(study.ask([{"level": 1}]), "crash")
    rng = random.Random(SHIFT)
    status = tell_all(study, [rng.gauss(50, 5) for _ in range(20)], {"level": 3})
    states = {arm.arm["level"]: arm.state for arm in status.arms}
    assert (states[1] != "met", states[3]) == (True, "met")
    assert status.arm != {"level": 1}


# Law 7: `cheapest` is a claim too.


def test_settings_that_are_met_untried_are_priced_before_one_is_called_the_cheapest():
    def seconds(workers):
        return 2 + 100 / workers

    study = sf.Study.create(
        space={"workers": sf.Int(1, 20)}, targets=["seconds <= 25"], sigma=0, easier=["workers"],
        costs="(5 + workers) * seconds", seed=SHIFT,
    )  # fmt: skip
    status = run(study, seconds, 200, first=[{"workers": 5}])
    best = min(range(5, 21), key=lambda workers: (5 + workers) * seconds(workers))
    assert (status.arm, status.cheapest) == ({"workers": best}, True)


def test_a_few_noisy_costs_do_not_name_the_cheapest():
    scales = {"cheap": 1, "dear": 1.5}

    def is_wrong(seed):
        rng = random.Random(seed)
        study = sf.Study.create(arms=list(scales), targets=["ms <= 100"], sigma=5, seed=seed)
        status = run(study, lambda a: (rng.gauss(50, 5), scales[a] * rng.lognormvariate(0, 1)), 100)
        return status.cheapest and status.arm == "dear"

    assert_seldom(is_wrong, 100)


# Law 8: a copy changes what was asked, and nothing else.


def test_a_copy_with_another_threshold_keeps_the_direction():
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"], sigma=0)
    tell_all(study, [110])
    status = study.copy(threshold=120).status()
    assert (status.target, status.verdict) == ("ms <= 120", "met")


def test_a_copy_keeps_the_plugins_that_were_named():
    options = {"arms": ["a", "b"], "threshold": 0.5, "reward_range": (0, 1)}
    surer = sf.Study.create(**options, oracle="kl-ucb").copy(confidence=0.99)
    assert surer.settings.oracle == "kl-ucb"
    other = sf.Study.create(**options, meta="select").copy(oracle="ucb")
    assert (other.settings.meta, other.settings.oracle) == ("select", "ucb")


def test_a_copy_can_take_a_declaration_back():
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"], noise="normal")
    assert tell_all(study, [50, 52, 49, 51, 48] * 4).verdict == "met"
    careful = study.copy(targets=["ms <= 100"], noise=None)
    assert (careful.settings.targets[0].noise, careful.status().verdict) == (None, "undecided")


# Law 9: a run ends.


def test_a_run_on_values_that_never_vary_ends_and_asks_for_a_range():
    status = run(sf.Study.create(arms=["a"], targets=["errors <= 1%"]), lambda _: 0, 6000)
    assert status.finished
    assert "range" in status.advice


def test_a_run_that_only_a_lost_trial_holds_back_ends_and_names_it():
    rng = random.Random(SHIFT)
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"], sigma=5, failure_rate=0)
    for trial in study.ask_batch(36):
        study.cancel(trial)
    lost = study.ask()
    status = run(study, lambda _: rng.gauss(50, 5), 2000)
    assert status.finished
    assert "cancel" in status.advice
    assert re.search(rf"\b{lost.id}\b", status.advice)


def test_a_run_with_a_span_does_not_end_in_silence_while_cheaper_settings_are_open():
    def seconds(workers, mode):
        return {"fast": 60, "slow": 200}[mode] / workers

    study = sf.Study.create(
        space={"workers": sf.Int(1, 8), "mode": ["fast", "slow"]}, targets=["seconds <= 20"],
        sigma=0, easier=["workers"], costs="workers", span=0.05, seed=SHIFT,
    )  # fmt: skip
    status = run(study, seconds, 2000, first=[{"workers": 8, "mode": "slow"}])
    assert status.finished
    assert status.advice or (status.cheapest and status.arm == {"workers": 3, "mode": "fast"})


# Other things that a study must get right.


@pytest.mark.parametrize(("correlation", "worth"), [(0.1, 5000 * 0.9 / 1.1), (-0.3, 5000)])
def test_slight_dependence_costs_few_trials(correlation, worth):
    found = []
    for seed in range(SHIFT, SHIFT + 5):
        values = autocorrelated(np.random.default_rng(seed), correlation, 5000)
        study = sf.Study.create(arms=["a"], targets=["ms <= 200"], watch=False)
        study.import_log({"arm": ["a"] * 5000, "ms": values})
        found.append(study.status().arms[0].independent)
    assert np.median(found) == pytest.approx(worth, rel=0.15)


def test_a_trial_of_another_study_with_the_same_settings_is_refused(monkeypatch):
    monkeypatch.setattr(CLOCK, itertools.count(time.time()).__next__)
    one, other = (sf.Study.create(arms=["a", "b"], threshold=1) for _ in range(2))
    foreign, own = one.ask(), other.ask()
    with pytest.raises(sf.InputError, match="another study"):
        other.tell(foreign, 1)
    assert other.tell(own, 1)


@pytest.mark.filterwarnings("ignore:.*cost")
def test_a_trial_whose_cost_cannot_be_worked_out_has_none_and_the_run_goes_on():
    rates = itertools.chain([0], itertools.repeat(50))
    study = sf.Study.create(space={"w": [1, 2]}, targets=["rps >= 10"], costs="w / rps")
    status = study.optimize(lambda w: next(rates), 20, progress=False)
    assert (status.told, status.failed, status.pending) == (20, 0, 0)
    for arm in status.arms:
        assert arm.cost is None or arm.cost == pytest.approx(arm.arm["w"] / 50)


def test_a_trial_in_memory_takes_under_200_bytes():
    rng = random.Random(SHIFT)
    study = sf.Study.create(arms=list("abcd"), threshold=0.5, reward_range=(0, 1))

    def play(count):
        for _ in range(count):
            study.tell(study.ask(), rng.random())
        study.status()

    play(100)
    tracemalloc.start()
    try:
        play(20_000)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 200 * 20_000
