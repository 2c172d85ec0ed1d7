"""Several targets, named metrics, lists of values, and costs by formula."""

import math
import random

import numpy as np
import pytest

import satframe as sf
from satframe.kit.algorithm import cross
from support import built_in
from systems import queue_test

COIN = {"reward_range": (0, 1)}


def answer(study, function, steps=20_000):
    return study.optimize(function, steps, until_verdict=True, progress=False)


@pytest.mark.parametrize(
    ("text", "fields", "shown"),
    [
        ("rps>=90", ("rps", 90, False, None), "rps >= 90"),
        ("mean(errors) <= 1%", ("errors", 0.01, True, None), "errors <= 0.01"),
        ("p99.9(val/ms) <= 2e2", ("val/ms", 200, True, 0.999), "p99.9(val/ms) <= 200"),
        ("p5(x) >= -3", ("x", -3, False, 0.95), "p5(x) >= -3"),
    ],
)
def test_a_target_is_read_from_its_text(text, fields, shown):
    target = sf.Target(text)
    assert (target.metric, target.bound, target.minimize, target.quantile) == fields
    assert str(target) == shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": ["ms < 5"]}, "write <="),
        ({"targets": ["ms <= 5ms"]}, "no unit"),
        ({"targets": ["p100(ms) <= 5"]}, "no measure"),
        ({"targets": ["ms"]}, "no condition"),
        ({"targets": []}, "from 1"),
        ({"targets": ["a >= 1", "a>=1"]}, "each once"),
        ({"targets": ["a >= 2"], "reward_range": (0, 1)}, "a >= 2.*outside the range"),
        ({"targets": ["a >= 1"], "threshold": 1}, "one of the two"),
        ({"targets": ["a >= 1"], "minimize": True}, "go with a threshold"),
        ({"threshold": 1, "costs": "__import__('os')"}, "no function"),
        ({"threshold": 1, "costs": "n.real"}, "write arithmetic"),
        ({"threshold": 1, "costs": "(" * 240 + "n" + ")" * 240}, "write arithmetic"),
        ({"threshold": 1, "costs": "9 ** 9 ** 9 ** n"}, "fail at n=1"),
        ({"threshold": 1, "costs": "n - 2"}, "fail at n=1.*at least 0"),
        ({"threshold": 1, "span": "soon"}, "cannot read the span"),
    ],
)
def test_a_bad_objective_is_refused(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Study.create(space={"n": sf.Int(1, 3)}, **options)


def test_the_studys_declarations_serve_the_targets_that_have_none():
    own = [sf.Target("a >= 1", sigma=2), sf.Target("b <= 1", reward_range=(0, 1)), "c >= 0"]
    targets = sf.Study.create(arms=["x"], targets=own, noise="normal").settings.targets
    assert [(t.sigma, t.noise) for t in targets] == [(2, None), (None, "normal"), (None, "normal")]


def test_a_model_that_meets_two_targets_is_the_answer_though_their_product_would_not():
    rng, models = random.Random(0), {"cheap": (0.95, 0.96), "dear": (0.99, 0.99)}
    targets = ["right >= 0.93", "in_time >= 0.95"]
    study = sf.Study.create(arms=list(models), costs=[1, 10], targets=targets, **COIN)

    def call(arm):
        return dict(zip(("right", "in_time"), (rng.random() < p for p in models[arm]), strict=True))

    status = answer(study, call)
    assert (status.verdict, status.arm, status.cheapest) == ("met", "cheap", True)


def test_the_status_shows_each_target_and_names_the_one_that_holds_an_arm_back(create):
    study = create(arms=["a", "b"], targets=["ms <= 100", "rps >= 90"], sigma=0)
    study.tell(study.ask(["a"]), {"ms": 80, "rps": 70, "host": "x"})
    study.tell(study.ask(["b"]), {"ms": 90, "rps": 95})
    a, b = study.status().arms
    assert [(t.target, t.state, t.estimate) for t in a.targets] == [
        ("ms <= 100", "met", 80),
        ("rps >= 90", "ruled out", 70),
    ]
    assert (a.state, a.held_back_by, b.state, b.held_back_by) == (
        "ruled out",
        "rps >= 90",
        "met",
        None,
    )


def test_a_missing_or_bad_metric_is_refused_by_name_and_the_trial_stays_pending(create):
    study = create(arms=["a"], targets=["latency <= 100", sf.Target("errors <= 0.1", **COIN)])
    trial = study.ask()
    for outcome, message in [
        ({"latncy": 5, "errors": 0}, "no metric 'latency': is 'latncy' misspelt"),
        (5, "give latency, errors by name"),
        ({"latency": [], "errors": 0}, "the metric latency is"),
        ({"latency": [1, math.nan], "errors": 0}, "the metric latency is nan"),
        ({"latency": [[1], [2]], "errors": 0}, "the metric latency is"),
        ({"latency": 5, "errors": [0, 2]}, "the metric errors 2.0 is outside"),
    ]:
        with pytest.raises(sf.InputError, match=message):
            study.tell(trial, outcome)
    outcome = {"latency": np.arange(500), "errors": False, "note": math.nan}
    assert (study.tell(trial, outcome), study.tell(trial, outcome)) == (True, False)


def test_a_million_values_are_one_small_trial(tmp_path):
    values = np.random.default_rng(0).permutation(10**6) + 1
    targets = ["p95(ms) <= 900000", "ms <= 600000"]
    with sf.Study.create(tmp_path / "s.db", arms=["a"], targets=targets) as study:
        study.tell(study.ask(), {"ms": values})
    with sf.Study.open(tmp_path / "s.db") as study:
        (arm,) = study.status().arms
    quantile, mean = arm.targets
    assert (arm.count, quantile.share, quantile.estimate, mean.estimate) == (
        1,
        0.9,
        950_000,
        500_000.5,
    )
    assert (tmp_path / "s.db").stat().st_size < 50_000


def test_the_values_of_one_load_test_earn_no_verdict_however_many():
    for seed in range(4):  # 91% of the requests are in time
        luck, study = random.Random(seed), sf.Study.create(arms=["a"], targets=["p95(ms) <= 120"])
        assert answer(study, lambda _, luck=luck: queue_test(luck, 180), 100).verdict != "met"


@pytest.mark.parametrize(("noise", "tests"), [(None, 130), ("normal", 15)])
def test_a_queue_that_is_in_time_is_met(noise, tests):
    luck, options = random.Random(0), {"threshold": 120, "minimize": True, "quantile": 0.95}
    study = sf.Study.create(arms=["a"], noise=noise, **options)
    assert answer(study, lambda _: queue_test(luck, 130), tests).verdict == "met"


def test_every_built_in_plays_several_targets():
    options = {"arms": list("abc"), "targets": ["x >= 0.5", "y >= 0.5"], **COIN}
    means = {"a": (0.95, 0.1), "b": (0.9, 0.9), "c": (0.1, 0.95)}
    with pytest.warns(sf.SatframeWarning, match="skipped"):
        pairs = cross(
            built_in("metas"), built_in("oracles"), sf.Study.create(**options).settings.setting
        )
    for pair in pairs:
        rng, study = random.Random(0), sf.Study.create(**options, meta=pair)

        def call(arm, rng=rng):
            return {name: rng.random() < p for name, p in zip("xy", means[arm], strict=True)}

        status = answer(study, call, 400)
        assert (status.verdict, status.arm) == ("met", "b"), pair


def test_a_plugin_finds_the_metrics_and_the_studys_settings_in_its_context():
    seen = []

    class Spy(sf.Policy):
        def select(self):
            return 0

        def update(self, arm, reward):
            report, setting = self.context.report, self.context.setting
            seen.append((report.metrics, report.scores, report.margins, setting.confidence))

    targets = ["p50(ms) <= 10", "rps >= 5"]
    study = sf.Study.create(arms=["a"], targets=targets, confidence=0.9, meta="none", oracle=Spy)
    study.tell(study.ask(), {"ms": [4, 8, 12, 40], "rps": 7, "more": 1})
    assert seen == [({"ms": 16, "rps": 7, "more": 1}, [0.5, 7], [2, 2], 0.9)]


def test_a_formula_of_parameters_puts_the_settings_in_order_before_any_trial(create):
    space = {"workers": sf.Int(1, 4), "threads": [1, 2, 4]}
    study = create(space=space, threshold=6, sigma=0, costs="workers * (5 + threads)")
    status = answer(study, lambda workers, threads: workers * threads)
    assert (status.params, status.cheapest) == ({"workers": 2, "threads": 4}, True)
    assert sorted(arm.cost for arm in status.arms) == [6, 7, 9, 12, 14, 18, 18][: status.told]


def test_a_formula_may_use_metrics_that_are_told():
    study = sf.Study.create(space={"n": [1, 2]}, targets=["ms <= 9"], costs="n * seconds / 60")
    trial = study.ask([{"n": 2}])
    with pytest.raises(sf.InputError, match="no metric 'seconds'"):
        study.tell(trial, {"ms": 5})
    study.tell(trial, {"ms": 5, "seconds": [60, 120]})
    assert study.status().arms[0].cost == 3


@pytest.mark.parametrize("space", [{"n": sf.Int(1, 300)}, {"n": sf.Float(1, 300)}])
def test_on_a_large_space_the_search_uses_a_known_cost(space):
    study = sf.Study.create(space=space, targets=["n >= 100", "m <= 250"], sigma=0, costs="n")
    status = answer(study, lambda n: {"n": n, "m": n}, 40)
    assert (status.verdict, status.params["n"] < 125) == ("met", True)


def test_targets_that_take_turns_as_the_worst_raise_no_alarm():
    targets = [sf.Target("ok >= 0.8", **COIN), sf.Target("x >= 0", sigma=1)]
    for seed in range(10):
        rng, study = random.Random(seed), sf.Study.create(arms=["a"], targets=targets)
        for _ in range(1500):
            study.tell(study.ask(), {"ok": 1, "x": rng.gauss(0.5, 1)})
        assert not study.status().changes


def test_lists_that_differ_in_length_wait_for_a_rare_long_one():
    study = sf.Study.create(arms=["a"], targets=["p50(ms) <= 200"])
    luck = random.Random(0)
    status = answer(study, lambda _: [80] * luck.randint(8, 12), 200)
    # A trial in twenty is missed by 92 trials with a chance of 0.9%, which is this arm's error.
    assert (status.verdict, status.told) == ("met", 92)
    assert "far longer list" in status.assumes
    assert "could be missed" in str(status)


def test_a_mean_of_lists_needs_the_trials_and_the_values_to_agree():
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"], cases=range(20))
    status = answer(study, lambda arm, case: [200] * 30 if case < 2 else [50, 50], 20)
    (target,) = status.arms[0].targets
    assert (target.by_trial, target.by_value) == pytest.approx((65, 13_800 / 96))
    assert (status.verdict, status.finished) == ("undecided", True)
    assert "by only one of" in status.advice


@pytest.mark.parametrize("column", [[True] * 40, ["yes"] * 40])
def test_imported_bools_have_their_range(column):
    study = sf.Study.create(arms=["a"], targets=["ok >= 0.5"])
    study.import_log({"arm": ["a"] * 40, "ok": column})
    status = study.status()
    assert (status.verdict, "ok is true or false" in status.assumes) == ("met", True)


def test_imported_successes_are_bools_and_imported_ones_are_not():
    counted, numbers = (sf.Study.create(arms=["a"], threshold=0.5) for _ in range(2))
    counted.import_log({"arm": ["a"], "k": [40], "n": [40]}, successes="k", trials="n")
    numbers.import_log({"arm": ["a"] * 40, "reward": [1] * 40})
    assert (counted.status().verdict, numbers.status().verdict) == ("met", "undecided")


@pytest.mark.parametrize(
    ("declared", "values", "advice"),
    [
        ({"reward_range": (0, None)}, [0], "declare both ends of a range"),
        ({"sigma": 0}, [99, 101], "have varied, though sigma=0"),
    ],
)
def test_an_interval_that_cannot_narrow_ends_the_run(declared, values, advice):
    study = sf.Study.create(arms=["a"], targets=["rps >= 100"], **declared)
    study.import_log({"arm": ["a"] * 500, "rps": (values * 500)[:500]})
    status = study.status()
    assert (status.finished, status.too_close, advice in status.advice) == (True, [], True)
