"""What a user knows beforehand: a fixed set of cases, and which settings are harder."""

import collections
import random

import pytest

import satframe as sf
from systems import load_test, web_server

COIN = {"reward_range": (0, 1)}
LOADS = {"space": {"rps": sf.Int(50, 1500, step=50)}, "targets": ["ms <= 100"], "largest": "rps"}


def answer(study, function, steps=5000):
    return study.optimize(function, steps, until_verdict=True, progress=False)


def test_every_arm_gets_the_cases_in_one_order_and_none_twice_across_workers(stored):
    sf.Study.create(**stored, arms=["a", "b"], cases=range(20), threshold=0.5, **COIN).close()
    given = collections.defaultdict(list)
    for _ in range(10):
        with sf.Study.open(**stored) as study:
            for trial in study.ask_batch(4):
                given[trial.arm].append(trial.case)
    assert given["a"] == given["b"] != sorted(given["a"]) == list(range(20))
    with sf.Study.open(**stored) as study, pytest.raises(sf.InputError, match="had every case"):
        study.ask()


def test_a_cancelled_case_is_given_out_again_and_a_failed_one_counts_against_its_arm():
    options = {"threshold": 1, "failure_rate": 1, **COIN}
    study = sf.Study.create(arms=["a"], cases=["x", "y", "z"], **options)
    first, second = study.ask_batch(2)
    study.cancel(first)
    again = study.ask()
    assert again.case == first.case
    study.tell(again, 1)
    study.fail(second)
    assert (study.status().verdict, study.status().arms[0].high) == ("unreachable", 2 / 3)


@pytest.mark.parametrize("declared", [COIN, {}, {"sigma": 0}])
@pytest.mark.parametrize(("right", "verdict"), [(962, "met"), (950, "met"), (949, "unreachable")])
def test_the_verdict_on_a_whole_set_is_exact(declared, right, verdict):
    study = sf.Study.create(arms=["m"], cases=range(1000), targets=["ok >= 0.95"], **declared)
    study.import_log(
        {"arm": ["m"] * 1000, "case": range(1000), "ok": [i < right for i in range(1000)]}
    )
    (arm,) = study.status().arms
    assert (study.status().verdict, arm.low, arm.high) == (verdict, right / 1000, right / 1000)


def test_imported_cases_are_no_sample_of_the_rest():
    study = sf.Study.create(arms=["m"], cases=range(1000), threshold=0.6, **COIN)
    study.import_log({"arm": ["m"] * 400, "case": range(400), "reward": [1] * 400})  # the easy ones
    assert (study.status().verdict, study.status().arms[0].low) == ("undecided", 0.4)
    status = answer(study, lambda arm, case: 0 if case >= 400 else None)
    assert (status.verdict, status.failed, status.told < 450) == ("unreachable", 0, True)


def test_the_cheapest_model_that_passes_takes_fewer_calls_than_one_pass_of_the_set():
    skills, calls = {"tiny": 0.6, "small": 0.75, "medium": 0.9, "large": 0.97}, []

    def call(arm, case):
        calls.append((arm, case))
        return case < 1000 * skills[arm]

    options = {"cases": range(1000), "threshold": 0.85, "costs": [1, 2, 3, 4], **COIN}
    status = answer(sf.Study.create(arms=list(skills), **options), call)
    assert (status.arm, status.cheapest) == ("medium", True)
    assert len(set(calls)) == len(calls) < 850  # which a grid needs for medium alone


@pytest.mark.parametrize("seed", range(5))
def test_the_largest_of_thirty_loads_takes_at_most_thirty_trials(seed):
    latency, largest = load_test(random.Random(seed), 30, 0.01)
    status = answer(sf.Study.create(**LOADS, harder=["rps"], noise="normal"), latency)
    assert (status.params, status.cheapest, status.told <= 30) == ({"rps": largest}, True, True)


def test_with_no_noise_it_is_a_bisection():
    space = {"n": sf.Int(1, 1000)}
    study = sf.Study.create(space=space, threshold=-700, sigma=0, harder="n", largest="n")
    status = answer(study, lambda n: -n)
    assert (status.params, status.cheapest, status.told <= 11) == ({"n": 700}, True, True)


def test_the_easiest_setting_that_is_ruled_out_makes_the_target_unreachable():
    status = answer(sf.Study.create(**LOADS, harder=["rps"], sigma=0), lambda rps: 100 + rps)
    assert (status.verdict, status.told <= 6) == ("unreachable", True)


def test_with_two_easier_parameters_it_finds_the_cheapest_point_of_the_edge():
    right, trials = 0, []
    for seed in range(15):
        options, measure, cheapest = web_server(random.Random(seed))
        study = sf.Study.create(**options, noise="normal", easier=["workers", "threads"])
        status = answer(study, measure)
        right += (status.params, status.cheapest) == (cheapest, True)
        trials.append(status.told)
    # A server that lies very near a target takes many trials, so this looks at the median.
    assert (right >= 13, sorted(trials)[7] <= 40) == (True, True)


def test_settings_that_differ_in_another_parameter_say_nothing_of_each_other():
    space = {"rps": sf.Int(1, 20), "mode": ["slow", "fast"]}
    study = sf.Study.create(space=space, threshold=0, sigma=0, harder="rps", largest="rps")
    status = answer(study, lambda rps, mode: {"slow": 5, "fast": 13}[mode] - rps)
    assert (status.params, status.cheapest) == ({"rps": 13, "mode": "fast"}, True)


def test_data_that_contradict_the_declaration_void_every_claim_that_rests_on_it():
    study = sf.Study.create(**LOADS, harder=["rps"], sigma=0)
    study.import_log({"rps": [500, 550], "ms": [50, 200]})
    assert study.status().cheapest
    study.import_log({"rps": [900], "ms": [120]})
    status = study.status()
    assert (status.verdict, status.cheapest) == ("met", False)
    assert "rps=900 did better than rps=550" in status.advice
    assert "never helps" not in status.assumes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": {"n": sf.Int(1, 5)}, "harder": ["m"]}, "no parameter 'm'"),
        ({"space": {"n": sf.Float(1, 5)}, "harder": ["n"]}, "a step"),
        ({"space": {"n": ["a", "b"]}, "easier": ["n"]}, "no order"),
        ({"space": {"n": [1, 2]}, "easier": ["n"], "harder": ["n"]}, "twice"),
        ({"space": {"n": [1, 2]}, "largest": "n", "costs": "n"}, "one of the two"),
        ({"arms": ["a"], "largest": "n"}, "give the study a space"),
        ({"arms": ["a"], "cases": [1, "1"]}, "each once"),
        ({"arms": ["a"], "cases": [{"q": 1}]}, "a whole number or a line of text"),
    ],
)
def test_bad_knowledge_is_refused(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Study.create(threshold=1, **options)


def test_the_order_of_settings_agrees_with_comparing_every_pair():
    space = {
        "n": sf.Int(1, 11),
        "mode": ["plain", "cached"],
        "size": sf.Int(1, 5, when={"mode": "cached"}),
    }
    config = sf.Study.create(space=space, threshold=0, harder="n", easier="size").settings

    def at_most_as_hard(one, other):
        return one[1] == other[1] and one[0] <= other[0] and (one[2] or 0) >= (other[2] or 0)

    luck, settings = random.Random(0), list(config.hardness)
    for some in (luck.sample(settings, 3) for _ in range(20)):
        easier = {one for one in settings if any(at_most_as_hard(one, each) for each in some)}
        harder = {one for one in settings if any(at_most_as_hard(each, one) for each in some)}
        assert (config.order.with_easier(some), config.order.with_harder(some)) == (easier, harder)
