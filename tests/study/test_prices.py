"""A cost that trials tell is measured, and `cheapest` must allow for how little they show."""

import random

import pytest

import satframe as sf


def answer(study, function, steps=3000):
    return study.optimize(function, steps, until_verdict=True, progress=False)


def test_a_cost_with_rare_spikes_is_not_taken_for_a_fixed_one():
    # The mean cost of "spiky" is 3.9, and its first 170 costs are all 1 with a chance of 10⁻⁸.
    for seed in range(8):
        luck = random.Random(seed)
        study = sf.Study.create(arms=["spiky", "steady"], targets=["ok >= 0.5"], seed=seed)

        def call(arm, luck=luck):
            return True, 2 if arm == "steady" else 30 if luck.random() < 0.1 else 1

        status = answer(study, call, 300)
        assert (status.arm, status.cheapest) != ("spiky", True)


def test_cases_that_were_not_drawn_do_not_fix_a_price():
    study = sf.Study.create(arms=["a", "b"], targets=["x >= 0"], cases=range(130), sigma=1)
    rows = [
        {"arm": arm, "case": case, "x": 5, "cost": cost}
        for arm, cost in (("a", 1), ("b", 2))
        for case in range(100)
    ]
    study.import_log(rows, cost="cost")
    status = answer(study, lambda arm, case: (5, 10 if arm == "a" else 2))
    assert (status.arm, status.cheapest) == ("b", True)  # The mean cost of a is 400/130.


def test_the_cost_of_a_summary_is_one_mean_and_no_sign_of_a_fixed_price():
    study = sf.Study.create(arms=["a", "b"], threshold=0, sigma=1)
    rows = {"arm": ["a", "b"], "reward": [5, 5], "sd": [1, 1], "n": [9, 9], "cost": [1, 1.1]}
    study.import_log(rows, sd="sd", count="n", cost="cost")
    status = study.status()
    assert (status.verdict, status.arms[1].cost, status.cheapest) == ("met", 1.1, False)


def test_costs_of_only_the_last_cases_give_no_exact_price():
    study = sf.Study.create(arms=["a", "b"], targets=["ok >= 0.5"], cases=range(20))
    for number, trial in enumerate([study.ask([arm]) for _ in range(20) for arm in "ab"]):
        study.tell(trial, True, number if number >= 36 else None)
    status = study.status()
    assert (status.verdict, status.cheapest, status.finished) == ("met", False, True)
    assert "do not show whether" in status.advice


def test_known_costs_need_no_assumption():
    study = sf.Study.create(arms=["a", "b"], costs=[1, 2], threshold=0, noise="normal")
    luck = random.Random(0)
    assert "cost" not in answer(study, lambda _: luck.gauss(5, 1)).assumes


@pytest.mark.parametrize("declared", [{"sigma": 0}, {"sigma": 1}, {"reward_range": (0, 9)}])
def test_equal_fixed_prices_end_the_run(declared):
    study = sf.Study.create(arms=["a", "b", "c"], threshold=1, **declared)
    status = answer(study, lambda _: (8, 0.1))
    assert (status.cheapest, status.told < 600) == (True, True)
    assert "has not varied" in status.assumes
