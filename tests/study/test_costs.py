import random

import pytest

import satframe as sf

COSTS = {"small": 1, "medium": 2, "large": 4}


def run(study, function, steps=20_000):
    return study.optimize(function, steps, until_verdict=True, progress=False)


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize(
    "declared",
    [{}, {"noise": "normal"}, {"sigma": 5}, {"quantile": 0.9}, {"reward_range": (0, 300)}],
)
def test_the_cheapest_good_arm_is_found_and_shown_to_be_so(declared, told):
    rng, means = random.Random(0), {"small": 130, "medium": 80, "large": 40}
    study = sf.Study.create(
        arms=list(COSTS), threshold=100, minimize=True, costs=None if told else COSTS, **declared
    )
    status = run(study, lambda arm: (rng.gauss(means[arm], 5), COSTS[arm] if told else None))
    assert (status.verdict, status.arm, status.cheapest) == ("met", "medium", True)
    assert status.arms[0].state == "ruled out"
    assert status.arms[2].count < status.told / 3 + 3


def test_met_is_not_cheapest_while_a_cheaper_arm_is_open():
    study = sf.Study.create(arms=list(COSTS), threshold=1, sigma=0, costs=COSTS)
    seen = []
    for arm, reward in (("large", 2), ("small", 0), ("medium", 0)):
        study.tell(study.ask([arm]), reward)
        seen.append((study.status().verdict, study.status().arm, study.status().cheapest))
    assert seen == [("met", "large", False), ("met", "large", False), ("met", "large", True)]
    assert sf.Study.create(arms=["a"], threshold=1).status().cheapest is None


def test_a_cheaper_arm_that_is_too_close_to_call_is_named_and_ends_the_run():
    rng, means = random.Random(0), {"small": 0.0, "medium": 1, "large": 2}
    study = sf.Study.create(arms=list(COSTS), threshold=0, sigma=1, costs=COSTS)
    owed = {arm: [] for arm in means}

    def measure(arm):
        # Each draw of the noise comes back later with the other sign, so no arm is lucky for long.
        if not owed[arm]:
            noise = [rng.gauss(0, 1) for _ in range(3)]
            owed[arm] = rng.sample([*noise, *(-each for each in noise)], 6)
        return means[arm] + owed[arm].pop()

    status = run(study, measure)
    assert (status.too_close, status.cheapest) == (["small"], False)
    assert (status.verdict, status.arm) == ("met", "medium")
    assert status.told < 6000


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"small": 1}, "has no cost"),
        (COSTS | {"lage": 1}, "did you mean 'large'"),
        ([1, 2], "one for each"),
        ([1, 2, -1], "at least 0"),
    ],
)
def test_bad_costs_are_refused(costs, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Study.create(arms=list(COSTS), threshold=1, costs=costs)


def test_costs_are_given_or_told_and_an_added_arm_needs_one():
    study = sf.Study.create(arms=list(COSTS), threshold=1, costs=COSTS)
    with pytest.raises(sf.InputError, match="at the start"):
        study.tell(study.ask(), 1, cost=3)
    with pytest.raises(sf.InputError, match="has no cost"):
        study.add_arms(["tiny"])
    study.add_arms(["tiny"], {"tiny": 0.5})
    assert study.ask().arm == "tiny"


def test_a_few_named_settings_are_tried_in_order_of_their_told_costs(stored):
    times, sizes = [1.1, 1.4, 2.7, 2.5, 5, 8], [383, 386, 387, 361, 363, 350]
    options = {"space": {"level": sf.Int(0, 5)}, "threshold": 4, "minimize": True, "quantile": 0.9}
    with sf.Study.create(**stored, **options) as study:
        run(study, lambda level: (times[level], sizes[level]), 3)
    with sf.Study.open(**stored) as study:
        status = run(study, lambda level: (times[level], sizes[level]))
    assert (status.params, status.cheapest) == ({"level": 3}, True)
    assert max(status.arms, key=lambda arm: arm.count).count > 0.7 * status.told


def test_cheapest_may_be_named_before_any_cost_is_told(stored):
    sf.Study.create(**stored, arms=list(COSTS), threshold=2, sigma=0, meta="cheapest").close()
    with sf.Study.open(**stored) as study:
        status = run(study, lambda arm: (COSTS[arm], COSTS[arm]))
    assert (status.arm, status.cheapest) == ("medium", True)


def test_one_cold_start_does_not_set_an_arms_price():
    rng, prices = random.Random(0), {"a": iter([6] + [1] * 999), "b": iter([3] * 999)}
    study = sf.Study.create(arms=["a", "b"], threshold=0)
    assert run(study, lambda arm: (rng.gauss(5, 1), next(prices[arm]))).arm == "a"


def test_an_arm_that_tells_no_cost_counts_as_dear_and_the_status_says_so():
    rng, prices = random.Random(0), {"a": None, "b": 1, "c": 2}
    study = sf.Study.create(arms=list(prices), threshold=0)
    status = run(study, lambda arm: (rng.gauss(5, 1), prices[arm]))
    assert (status.arm, status.cheapest, status.arms[0].count < 10) == ("b", True, True)
    assert "tells no cost" in status.assumes


def test_a_lucky_trial_of_a_cheap_arm_does_not_outweigh_a_long_record():
    study = sf.Study.create(arms=["cheap", "dear"], threshold=1, quantile=0.95, costs=[1, 2])
    study.import_log({"arm": ["dear"] * 100 + ["cheap"], "reward": [0] * 4 + [1] * 97})
    assert (study.status().verdict, study.status().arm) == ("undecided", "dear")
    study.import_log({"arm": ["cheap"] * 9, "reward": [1] * 9})
    assert study.status().arm == "cheap"
