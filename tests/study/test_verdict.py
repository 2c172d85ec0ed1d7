import collections
import decimal
import fractions
import math

import numpy as np
import pytest
from scipy import stats

import reward_laws
import satframe as sf
from satframe.study.verdict.answer import Answer

LAWS = {
    "bounded": ({"reward_range": (0, 1)}, lambda rng, mean: rng.random() < mean),
    "known": ({"sigma": 3}, lambda rng, mean: rng.normal(mean, 3)),
    "estimated": ({"noise": "normal"}, lambda rng, mean: rng.normal(mean, 3)),
}


def answer(evidence):
    """What a status would say, without its table."""
    found = Answer(evidence)
    return found.verdict, evidence.arms.arm(found.recommended[0]) if found.met else None


def verdicts(law, means, seed, steps, **options):
    """Every verdict of a study whose status is read after each reward, with its arm."""
    declared, draw = LAWS[law]
    rng, seen = np.random.default_rng(seed), set()
    study = sf.Study.create(arms=means, threshold=0.8, seed=seed, **declared, **options)
    for _ in range(steps):
        trial = study.ask()
        study.tell(trial, draw(rng, float(trial.arm)))
        seen.add(study._session.read(answer))
    return seen


@pytest.mark.parametrize("law", LAWS)
def test_a_verdict_read_after_every_reward_keeps_its_error_rate(law):
    # At 70% confidence, errors are common enough to count, and ten times the error is far too many.
    runs = [verdicts(law, [0.7999], seed, 150, confidence=0.7) for seed in range(150)]
    wrong = np.mean([("met", "0.7999") in seen for seen in runs])
    allowed = 0.6 * 0.3  # This is the share of the error that `met` has.
    assert 0 < wrong <= allowed + 3 * math.sqrt(allowed * (1 - allowed) / len(runs))


@pytest.mark.parametrize("law", LAWS)
def test_clear_cases_get_their_verdicts(law):
    low, high = (0.3, 0.97) if law == "bounded" else (-4, 4)
    assert ("met", str(high)) in verdicts(law, [low, high], 0, 200)
    assert "unreachable" in dict(verdicts(law, [low, low / 2], 0, 400, meta="none", oracle="ucb"))


@pytest.mark.parametrize("law", LAWS)
def test_the_default_reaches_unreachable_too(law):
    means = [0.1, 0.3, 0.6] if law == "bounded" else [-9, -5, -1]
    assert "unreachable" in dict(verdicts(law, means, 0, 1500))


def test_lower_is_better_in_the_users_units():
    study = sf.Study.create(arms=["slow", "fast"], threshold=-100, minimize=True, sigma=10)
    for _ in range(40):
        trial = study.ask()
        study.tell(trial, {"slow": -50, "fast": -130}[trial.arm])
    status = study.status()
    assert (status.verdict, status.arm, status.arms[1].mean) == ("met", "fast", -130)
    assert status.arms[1].low < -130 < status.arms[1].high <= -100


def test_a_box_is_never_unreachable_and_equal_rewards_prove_nothing():
    box = sf.Study.create(box=[(0, 1)], threshold=0.9, reward_range=(0, 1))
    flat = sf.Study.create(arms=["a"], threshold=0.99)
    for _ in range(300):
        box.tell(box.ask(), 0)
        flat.tell(flat.ask(), 1)
    assert box.status().verdict == flat.status().verdict == "undecided"


def allowed(studies):
    """The wrong verdicts that a rate of 5% may give, within two standard errors."""
    return 0.05 * studies + 2 * math.sqrt(0.05 * 0.95 * studies)


@pytest.mark.parametrize(
    ("law", "threshold"),
    [
        ("3% spikes", 120),
        ("lognormal 1", 150),
        ("lognormal 1.5", 250),
        ("Pareto 1.5", 270),
        ("two humps", 135),
    ],
)
def test_with_nothing_declared_a_wrong_met_is_rare(law, threshold):
    law = reward_laws.LAWS[law]
    assert threshold < law.mean
    runs = [reward_laws.verdicts(law, seed, 400, threshold=threshold) for seed in range(50)]
    assert sum("met" in run for run in runs) <= allowed(50)
    assert "met" in reward_laws.verdicts(law, 0, 2000, ["met"], threshold=2 * law.mean)


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 129, "reward_range": (0, 1150)},
        {"threshold": 500, "quantile": 0.971},
    ],
)
def test_a_range_and_a_quantile_keep_their_error_rate_on_spikes(options):
    law = reward_laws.LAWS["3% spikes"]
    runs = [reward_laws.verdicts(law, seed, 400, **options) for seed in range(40)]
    assert sum("met" in run for run in runs) <= allowed(40)


def test_until_it_can_decide_the_status_says_what_it_waits_for():
    study, rng = sf.Study.create(arms=["a"], threshold=120, minimize=True), np.random.default_rng(0)
    study.import_log({"arm": ["a"] * 20, "reward": rng.normal(100, 5, 20)})
    status = study.status()
    assert (status.verdict, status.arm) == ("undecided", "a")
    assert (1 - status.unseen) ** 20 == pytest.approx(0.015)
    assert status.needs + 20 == math.ceil(math.log(0.015) / math.log(0.97))
    assert "noise='normal'" in status.advice


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_range_adapts_to_a_small_variance(seed):
    rng = np.random.default_rng(seed)
    study = sf.Study.create(arms=[0.9, 0.93, 0.94, 0.97], threshold=0.95, reward_range=(0, 1))
    status = study.optimize(
        lambda arm: min(rng.normal(float(arm), 0.01), 1), 350, until_verdict=True, progress=False
    )
    assert (status.verdict, status.arm) == ("met", "0.97")


def test_a_bound_on_the_bad_side_alone_is_enough_for_met():
    law, study = (
        np.random.default_rng(0),
        sf.Study.create(arms=["a"], threshold=50, reward_range=(0, None)),
    )
    status = study.optimize(lambda _: law.normal(100, 5), 30, until_verdict=True, progress=False)
    assert (status.verdict, status.unseen, status.arms[0].high) == ("met", None, None)


@pytest.mark.parametrize(
    "options", [{"threshold": 0.1, "reward_range": (0, 1)}, {"threshold": 1, "quantile": 0.1}]
)
def test_late_bad_news_cannot_cause_met_or_an_alarm(options):
    for seed in range(5):
        study, rng = (
            sf.Study.create(arms=list("abc"), seed=seed, **options),
            np.random.default_rng(seed),
        )
        due = collections.defaultdict(list)
        for step in range(700):
            won = rng.random() < 0.04
            due[step + (5 if won else 500)].append((study.ask(), won))
            for trial, reward in due.pop(step, []):
                study.tell(trial, reward)
                assert study.status().verdict != "met"
        assert not study.status().changes


def test_with_no_bound_the_status_says_what_it_assumes_of_pending_trials():
    study = sf.Study.create(arms=["a"], threshold=1)
    study.ask()
    assert "pending trials are no worse" in study.status().assumes


def test_a_quantile_shows_the_share_and_the_value_with_their_intervals():
    study = sf.Study.create(arms=["a"], threshold=980, minimize=True, quantile=0.95)
    study.import_log(
        {"arm": ["a"] * 1000, "reward": np.random.default_rng(0).permutation(1000) + 1}
    )
    (arm,) = study.status().arms
    assert (arm.mean, arm.quantile, arm.state) == (pytest.approx(0.98), 950, "met")
    assert 0.95 < arm.low < 0.98 < arm.high < 1
    assert 920 < arm.quantile_low < 940 and 960 < arm.quantile_high <= 980  # noqa: PT018


def test_a_quantile_of_many_different_rewards_is_close_to_the_exact_one():
    rewards = np.random.default_rng(0).lognormal(4, 1, 20_000)
    study = sf.Study.create(arms=["a"], threshold=200, minimize=True, quantile=0.95)
    study.import_log({"arm": ["a"] * len(rewards), "reward": rewards})
    (arm,) = study.status().arms
    assert arm.quantile == pytest.approx(np.quantile(rewards, 0.95), rel=0.01)
    assert arm.quantile_low < stats.lognorm(1, scale=math.exp(4)).ppf(0.95) < arm.quantile_high


@pytest.mark.parametrize(("threshold", "verdict"), [(1000, "met"), (999, "unreachable")])
def test_with_no_noise_one_trial_of_each_arm_decides(threshold, verdict):
    study = sf.Study.create(arms=[3000, 1000, 2000], threshold=threshold, minimize=True, sigma=0)
    assert study.optimize(int, 3, until_verdict=True, progress=False).verdict == verdict


@pytest.mark.parametrize(
    "reward", [decimal.Decimal("0.5"), np.array(0.5), fractions.Fraction(1, 2)]
)
def test_other_kinds_of_number_are_rewards(reward):
    study = sf.Study.create(arms=["a"], threshold=1)
    study.tell(study.ask(), reward)
    assert study.status().arms[0].mean == 0.5


def test_where_no_quantile_is_good_the_nearest_is_recommended():
    study = sf.Study.create(arms=[900, 300, 115], threshold=100, minimize=True, quantile=0.95)
    status = study.optimize(int, 100, until_verdict=True, progress=False)
    assert (status.verdict, status.arm) == ("unreachable", "115")


@pytest.mark.parametrize("options", [{"threshold": 0.9}, {"threshold": 1, "quantile": 0.999}])
def test_a_flawless_arm_is_met_at_last(options):
    study = sf.Study.create(arms=["a", "b"], costs=[1, 2], **options)
    status = study.optimize(lambda _: 1, 20_000, until_verdict=True, progress=False)
    assert (status.verdict, status.arm, status.arms[1].count) == ("met", "a", 0)


def test_with_no_noise_each_of_many_settings_is_tried_about_once():
    study = sf.Study.create(space={"n": sf.Int(1, 100)}, threshold=0, sigma=0, oracle="hoo")
    status = study.optimize(lambda n: -n, 100, until_verdict=True, progress=False)
    assert status.verdict == "unreachable"


def test_zeros_alone_say_nothing_of_a_rare_loss():
    study = sf.Study.create(arms=["a"], threshold=1, minimize=True)
    study.import_log({"arm": ["a"] * 300, "reward": [0] * 300})
    assert study.status().verdict == "undecided"
    assert "both ends of a range" in study.status().advice
