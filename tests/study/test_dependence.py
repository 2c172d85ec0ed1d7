"""Trials that depend on each other, alarms, restarts and spans."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

import satframe as sf
from reward_laws import autocorrelated, replay, slow_spells
from satframe.study import commands
from satframe_ext.dependence import Dependence
from support import real_data

LATENCY = {"threshold": 100, "minimize": True}


def factor(values):
    measured = Dependence()
    for value in values:
        measured.add(value, value)
    return measured.factor()


def play(study, mean, steps, rng):
    for _ in range(steps):
        study.tell(study.ask(), rng.gauss(mean, 5))
    return study.status()


def test_the_discount_is_about_the_autocorrelation_time():
    found = np.median(
        [factor(autocorrelated(np.random.default_rng(s), 0.9, 8000)) for s in range(9)]
    )
    assert 19 <= found <= 2 * 19  # It is (1 + ρ)/(1 − ρ), and the largest ratio errs high.


@pytest.mark.parametrize("share", [None, 0.5, 0.99])
def test_independent_trials_are_seldom_discounted(share):
    values = np.random.default_rng(0).random((200, 600))
    discounted = sum(factor(row if share is None else row < share) > 1 for row in values)
    assert discounted <= 4


def test_the_state_grows_with_the_logarithm_of_the_trials():
    measured = Dependence()
    for value in range(100_000):
        measured.add(value, value)
    assert len(str(measured.save()).split(",")) < 150


def test_autocorrelated_noise_seldom_earns_a_false_quantile():
    values = autocorrelated(np.random.default_rng(0), 0.9)
    options = {"threshold": np.quantile(values, 0.93), "quantile": 0.95}
    assert sum(replay(values, 5000 * i, 600, **options)[0] for i in range(12)) <= 1


def test_a_span_protects_against_slow_spells():
    values, options = slow_spells(np.random.default_rng(0)), {"threshold": 115, "quantile": 0.95}
    bare, spanned = (
        sum(replay(values, 4000 * i, 2000, span=span, **options)[0] for i in range(20))
        for span in (0, 1800)
    )
    # About 72% and 10% of replays are wrong, and each bound is three standard errors from that.
    assert (bare >= 8, spanned <= 6) == (True, True)


def test_a_real_series_ends_with_no_false_met():
    values = np.loadtxt(Path(real_data("series/nab_cpu_fe7f93.csv")), skiprows=1)
    options = {"threshold": np.quantile(values, 0.93), "quantile": 0.95}
    assert not any(replay(values, start, **options)[1] for start in (0, 1500, 3000))


def test_where_dependence_is_seen_the_status_claims_no_confidence():
    study = sf.Study.create(arms=["a"], threshold=200, minimize=True)
    study.import_log(
        {"arm": ["a"] * 900, "reward": autocorrelated(np.random.default_rng(0), 0.9, 900)}
    )
    status = study.status()
    assert status.arms[0].independent < 100
    assert "once in 300 trials" in status.caveat
    assert "95%" not in str(status)


def test_an_alarm_never_erases_evidence_against_an_arm_but_a_restart_does(create):
    study, rng = create(arms=["a"], **LATENCY, quantile=0.9), random.Random(0)
    assert play(study, 130, 60, rng).verdict == "unreachable"
    status = play(study, 80, 150, rng)
    assert (len(status.changes), status.verdict, status.arms[0].count) == (1, "undecided", 210)
    assert "restart" in status.advice
    late = study.ask()
    study.restart()
    assert study.tell(late, 500)
    status = play(study, 80, 60, rng)
    assert (status.verdict, status.arms[0].count, status.told, status.caveat) == (
        "met",
        60,
        271,
        None,
    )


def test_a_verdict_waits_for_the_span_and_the_asks_spread_over_it(monkeypatch):
    study, rng = sf.Study.create(arms=["a"], **LATENCY, sigma=5, span="10m"), random.Random(0)
    monkeypatch.setattr(commands, "time", lambda: 1000)
    status = play(study, 50, 20, rng)
    assert (status.verdict, status.finished, status.arms[0].held_back_by) == (
        "undecided",
        False,
        "the span",
    )
    assert "10 min more" in status.advice
    verdicts = []
    for moment in (1600, 1750, 1900, 2050):  # A gap counts for a quarter of the span at most.
        monkeypatch.setattr(commands, "time", lambda moment=moment: moment)
        verdicts.append(play(study, 50, 1, rng).verdict)
    assert verdicts == ["undecided"] * 3 + ["met"]


def test_no_arm_is_ruled_out_on_the_noise_of_others():
    laws, wrong = {"a": (85, 100), "b": (150, 5), "c": (130, 5)}, 0
    for seed in range(40):
        rng, study = (
            random.Random(seed),
            sf.Study.create(arms=list(laws), **LATENCY, noise="normal"),
        )
        status = study.optimize(
            lambda arm, rng=rng: rng.gauss(*laws[arm]), 60, until_verdict=True, progress=False
        )
        wrong += status.verdict == "unreachable"
    assert wrong <= 0.05 * 40 + 2 * math.sqrt(0.05 * 0.95 * 40)


@pytest.mark.parametrize("seed", range(3))
def test_a_first_trial_that_is_ten_times_slower_does_not_condemn_an_arm(seed):
    rng, means, cold = random.Random(seed), {"a": 80, "b": 150, "c": 130}, {"a": 10}
    study = sf.Study.create(arms=list(means), **LATENCY, noise="normal", seed=seed)
    status = study.optimize(
        lambda arm: rng.gauss(means[arm], 5) * cold.pop(arm, 1),
        2000,
        until_verdict=True,
        progress=False,
    )
    assert (status.verdict, status.arm) == ("met", "a")


def test_error_rates_of_zero_get_advice_and_are_not_too_close_to_call():
    study = sf.Study.create(arms=["a"], targets=["errors <= 1%"])
    study.import_log({"arm": ["a"] * 3000, "errors": [0] * 3000})
    status = study.status()
    assert (status.verdict, status.too_close, status.needs) == ("undecided", [], None)
    assert "a range" in status.advice


@pytest.mark.parametrize(
    "where",
    [
        *({"arms": range(n)} for n in (1, 3, 30, 300)),
        {"space": dict.fromkeys("abcd", sf.Int(1, 20))},
    ],
)
def test_p95_of_an_arm_that_never_misses_takes_at_most_118_of_its_trials(where):
    rng, study = random.Random(0), sf.Study.create(**where, **LATENCY, quantile=0.95)
    status = study.optimize(lambda _: rng.gauss(50, 5), 400, until_verdict=True, progress=False)
    (count,) = [arm.count for arm in status.arms if arm.state == "met"]
    assert 59 <= count <= 118  # 0.95⁵⁸ is above 5%


def test_the_messages_say_only_what_is_known():
    rng = random.Random(0)
    status = play(sf.Study.create(arms=["a"], **LATENCY), 80, 1, rng)
    assert (status.needs, "could have been missed" in status.assumes) == (None, False)
    status = play(sf.Study.create(arms=["a"], **LATENCY, noise="normal", costs=[1]), 80, 1, rng)
    assert (status.needs, "only one trial" in status.reason) == (None, True)
    study = sf.Study.create(arms=["a"], threshold=0, sigma=1)
    study.import_log({"arm": ["a"] * 100, "reward": [0.007] * 100})
    assert (study.status().needs > 100_000, "very near" in study.status().advice) == (True, True)
