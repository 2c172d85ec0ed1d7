"""Each method against its definition, and its error rate at all times at once."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import satframe as sf
from satframe.study.scoring import scoring_of
from satframe.study.verdict.error_budget import ErrorBudget
from satframe.study.verdict.sequences import Outlook, sequence_for
from satframe.study.verdict.sequences.bounded import Bounded
from satframe.study.verdict.sequences.known_noise import KnownNoise
from satframe.study.verdict.sequences.normal import Normal
from satframe.study.verdict.sequences.sample import Sample
from satframe_ext.sequences import Bets, is_clear_by, student_radius
from satframe_ext.sketch import Sketch
from satframe_ext.tallies import Observation, Tally
from seeds import SHIFT

OPEN = (0, -math.inf, math.inf)


def sample(values, scale=OPEN):
    spread = values.var() * len(values)
    return Sample(len(values), values.mean(), spread, values.min(), values.max(), *scale)


def sequence(text, cases=0, **declared):
    return sequence_for(scoring_of(sf.Target(text, **declared)), cases)


def feed(test, values, first=1, drawn=True):
    for trial, value in enumerate(values, first):
        test.add(trial, test.scoring.observe(float(value)), drawn)
    return test


def test_a_known_noise_has_its_low_end_where_the_half_normal_mixture_reaches_one_over_delta():
    total = -40 * KnownNoise(1).low(sample(np.zeros(40)), 0.05)
    wealth = integrate.quad(lambda x: np.exp(x * total - 20 * x * x) * stats.halfnorm.pdf(x), 0, 9)
    assert 20 <= wealth[0] <= 20.1


def test_students_low_end_is_about_where_the_mixture_of_t_tests_reaches_one_over_delta():
    t = student_radius(10, 9, 0.02, True) * math.sqrt(10)  # of ten values with a deviation of 1

    def ratio(effect):
        prior = sum(stats.halfnorm.pdf(effect, scale=s) for s in (1, math.sqrt(30))) / 2
        return prior * stats.nct.pdf(t, 9, effect * math.sqrt(10)) / stats.t.pdf(t, 9)

    assert 50 <= integrate.quad(ratio, 0, 6)[0] <= 55


@pytest.mark.parametrize(("count", "t"), [(2, 9), (3, 30), (5, 12), (12, 14), (60, 20)])
def test_a_quantile_is_clear_where_the_mixture_of_noncentral_laws_reaches_one_over_delta(count, t):
    def density(effect):
        # This is the definition of the law, which SciPy's own loses far out in its tails.
        def joint(s):
            mean = effect * math.sqrt(count)
            return s * stats.norm.pdf(t * s - mean) * stats.chi.pdf(s * root, count - 1) * root

        return integrate.quad(joint, 0, 8, points=np.linspace(0.02, 6, 40), limit=200)[0]

    root = math.sqrt(count - 1)
    wealth = np.mean([density(1.96 + 2**k) for k in range(4)]) / density(1.96)
    values = count, t / math.sqrt(count), count - 1
    assert is_clear_by(1.96, *values, 1.01 / wealth)
    assert not is_clear_by(1.96, *values, 0.99 / wealth)


@pytest.mark.parametrize(
    ("method", "scale", "draw", "mean"),
    [
        (KnownNoise(1), OPEN, lambda rng: rng.normal(size=150), 0),
        (Normal(bold=True), OPEN, lambda rng: rng.normal(size=150), 0),
        (Bounded(), (0.95, 0, 1), lambda rng: 1.0 * (rng.random(150) < 0.95), 0.95),
        (Bounded(), (0.8, 0, 1), lambda rng: rng.beta(2, 0.5, 150), 0.8),
    ],
)
def test_a_low_end_holds_at_all_times(method, scale, draw, mean):
    rng, runs, looks = np.random.default_rng(SHIFT), 300, [*range(2, 20, 2), *range(20, 151, 10)]
    wrong = np.mean(
        [
            any(method.low(sample(values[:n], scale), 0.2) > mean for n in looks)
            for values in (draw(rng) for _ in range(runs))
        ]
    )
    assert 0.005 < wrong <= 0.2 + 3 * math.sqrt(0.2 * 0.8 / runs)


@pytest.mark.parametrize("known", [[], [1] * 30])
def test_a_set_of_cases_is_seldom_met_wrongly_though_known_results_come_in_between(known):
    rng, runs, wrong = np.random.default_rng(SHIFT), 300, 0
    for _ in range(runs):
        # Of 200 cases, 149 are right, which is one too few.
        order = rng.permutation(200 - len(known)) < 149 - len(known)
        test = feed(sequence("x >= 0.75", 200, reward_range=(0, 1)), order[:20])
        feed(test, known, 21, drawn=False)
        lows = [
            feed(test, order[n : n + 10], 100 + n).low(0.2, Outlook(roughly=True))
            for n in range(20, len(order), 10)
        ]
        wrong += max(lows) >= 0.75
    assert 0.005 < wrong / runs <= 0.2 + 3 * math.sqrt(0.2 * 0.8 / runs)


def test_the_boldest_bet_on_cases_wins_the_inverse_of_the_chance_of_the_draws():
    # With 50 wins in 100 cases, ten wins in a row have this chance. No bet can win more than its
    # inverse, and the boldest has over half of the weight.
    chance, ones = stats.hypergeom.pmf(10, 100, 50, 10), np.ones(10)
    assert Bets(1).refute(ones, ones, 100, 0.5, 2 * chance)
    assert not Bets(1).refute(ones, ones, 100, 0.5, chance)


def test_drawing_without_replacement_tells_more():
    values = np.random.default_rng(0).permutation(160) < 120
    of_set, repeated = (
        feed(sequence("x >= 0.7", cases, reward_range=(0, 1)), values).low(0.05, Outlook())
        for cases in (200, 0)
    )
    assert repeated < of_set < 0.75


@pytest.mark.parametrize("cases", [0, 400])
def test_a_late_trial_takes_the_place_of_its_ask(cases):
    values = np.random.default_rng(SHIFT).normal(1, 0.1, 300)
    prompt = feed(sequence("x >= 0.5", cases), values)
    late = feed(sequence("x >= 0.5", cases), values[:10])
    late.wait_for(11)
    feed(late, values[11:], 12)
    assert late.low(0.05, Outlook()) == -math.inf  # Ten trials are too few to have seen a spike.
    feed(late, values[10:11], 11)
    assert late.low(0.05, Outlook()) == pytest.approx(prompt.low(0.05, Outlook()))
    assert prompt.low(0.05, Outlook()) > 0.9


def test_merged_tallies_have_the_moments_of_all_their_scores():
    values, parts = np.random.default_rng(SHIFT).normal(5, 2, 50), [Tally(0), Tally(0)]
    for i, value in enumerate(values):
        parts[i > 17].add(Observation(value, 0))
    scores = parts[0].merge(parts[1]).scores
    assert (scores.mean, scores.spread / 50) == pytest.approx((values.mean(), values.var()))
    assert (scores.least, scores.most) == (values.min(), values.max())


def test_a_sketch_brackets_every_order_statistic_and_stays_small():
    values, sketch = np.random.default_rng(SHIFT).normal(1, 1, 20_000), Sketch()
    for value in values:
        sketch.add(value)
    ranks = range(1, 20_001, 97)
    found, true = np.array([sketch.from_top(k) for k in ranks]), -np.sort(-values)[::97]
    assert np.all((found[:, 0] <= true) & (true <= found[:, 2]))
    assert found[:, 1] == pytest.approx(true, rel=0.03)
    assert len(sketch.save()[1]) <= 4 * 1024


@pytest.mark.parametrize(
    ("options", "arms"),
    [
        ({"arms": list("abc")}, 3000),
        ({"arms": range(50)}, 3000),
        ({"space": {"n": sf.Int(1, 500)}}, 500),
        ({"box": [(0, 1)]}, 3000),
    ],
)
def test_the_shares_of_the_error_add_up_to_no_more_than_it(options, arms):
    config = sf.Study.create(**options, targets=["a >= 1", "b >= 1"]).settings
    budget = ErrorBudget(config)
    total = sum(budget.to_meet(key, key + 1) for key in range(arms))
    if budget.has_candidates:
        total += sum(budget.for_candidate(place) for place in range(1, 3000))
    assert 0.0499 < total + 2 * budget.to_miss + budget.to_fail + budget.to_overprice <= 0.05
