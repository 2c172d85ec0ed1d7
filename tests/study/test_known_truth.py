"""Features that are right alone must be right together. tests/benchmarks has the long form."""

import pytest

from known_truth import rates
from known_truth.borderline import Coin, Normal, chance_of_claim
from known_truth.driver import run
from known_truth.features import features_of, in_words, only, pairs_in, plan, possible_pairs
from seeds import SHIFT

REPLAY = "see one with: python tests/benchmarks/known_truth.py --replay SEED"


@pytest.fixture(scope="module")
def seeds():
    return plan(SHIFT)


@pytest.fixture(scope="module")
def results(seeds):
    return [run(seed) for seed in seeds]


def listed(results):
    lines = [
        f"{each.seed}: {each.error or each.wrong or 'no answer'}; {in_words(each.features.items())}"
        for each in results
    ]
    return "\n".join([*lines, REPLAY])


def test_the_plan_has_every_possible_pair_of_features(seeds):
    covered = set().union(*(pairs_in(features_of(seed)) for seed in seeds))
    assert covered == possible_pairs()


def test_no_study_raises(results):
    broken = [result for result in results if result.error]
    assert not broken, listed(broken)


def test_few_studies_ever_make_a_wrong_claim(results):
    wrong = [result for result in results if result.wrong]
    assert len(wrong) <= rates.most_by_chance(len(results), rates.MAX_WRONG), listed(wrong)


def test_no_pair_of_features_is_often_wrong(results):
    groups = rates.by_pair(results)
    for pair, group in groups.items():
        wrong = [result for result in group if result.wrong]
        chance = rates.FALSE_ALARM / len(groups)
        most = rates.most_by_chance(len(group), rates.MAX_WRONG_IN_A_PAIR, chance)
        assert len(wrong) <= most, f"{in_words(pair)}\n{listed(wrong)}"


def test_most_studies_get_a_full_answer(results):
    unanswered = [result for result in results if not result.full]
    most = rates.most_by_chance(len(results), 1 - rates.MIN_FULL)
    assert len(unanswered) <= most, listed(unanswered)


@pytest.mark.parametrize(
    ("features", "count"),
    [
        ({"metric": "quantile", "lists": "varying"}, 50),
        ({"metric": "bool", "cases": True, "failures": "seldom", "costs": "known"}, 15),
        ({"metric": "sigma", "cases": True, "copy": "more cases"}, 30),
    ],
    ids=["lists of varying length", "cases that fail", "more cases"],
)
def test_a_treacherous_combination_keeps_the_confidence(features, count):
    """The plan has too few studies of each pair to show an error rate of one in three."""
    results = [run(SHIFT + seed, only(features)) for seed in range(count)]
    assert [result.error for result in results if result.error] == []
    wrong = {result.seed: result.wrong for result in results if result.wrong}
    assert len(wrong) <= rates.most_by_chance(count, 0.05), wrong


def least_plausible_error(law, verdict, confidence, runs):
    """Each kind of claim gets only a part of the error, which leaves room for unlucky seeds."""
    chance, standard_error = chance_of_claim(law, verdict, confidence, range(SHIFT, SHIFT + runs))
    return chance - 2 * standard_error


@pytest.mark.parametrize("verdict", ["met", "unreachable"])
@pytest.mark.parametrize("law", [Normal(), Coin()], ids=["sigma", "bools"])
class TestAnArmJustOnTheWrongSideOfTheBound:
    def test_the_error_is_within_the_confidence(self, law, verdict):
        assert least_plausible_error(law, verdict, confidence=0.95, runs=40) <= 0.05

    def test_ten_times_the_error_would_be_noticed(self, law, verdict):
        assert least_plausible_error(law, verdict, confidence=0.5, runs=100) > 0.05
