"""The nine laws of a verdict, each as properties that hold for any seed."""

import contextlib
import math
import random

import numpy as np
import pytest

import satframe as sf
from known_truth.driver import Driver, expected_warnings
from known_truth.features import FEATURES
from known_truth.judge import is_full_answer
from known_truth.metrics import OUTCOMES, draw_metrics
from known_truth.rates import most_by_chance
from known_truth.scenarios import scenario_of
from seeds import SHIFT

KINDS = [kind for kind in FEATURES["metric"] if kind != "two targets"]


@pytest.fixture(params=range(3))
def rng(request):
    return random.Random(SHIFT + request.param)


def tell(study, arm, values, cost=None):
    for value in values:
        study.tell(study.ask(among=[arm]), value, cost)


def fail(study, arm, count):
    for _ in range(count):
        study.fail(study.ask(among=[arm]), "it crashed")


def normal(rng, mean, count, deviation=5):
    return [rng.gauss(mean, deviation) for _ in range(count)]


def target_and_values(kind, count):
    """A target of this kind, and values of which its declarations are true."""
    rng = np.random.default_rng(SHIFT)
    (metric,) = draw_metrics(rng, {"metric": kind, "lists": None, "cases": False})
    (shift,) = metric.shifts_for([0.3], np.zeros(OUTCOMES, bool), on_cases=False)
    values = [metric.told(shift, outcome) for outcome in rng.integers(OUTCOMES, size=count)]
    return metric.target(metric.bound), values


def evidence(study):
    """What a status says of the arms, without the counts of the whole study."""
    status = study.status()
    return status.verdict, status.cheapest, status.arms


def row_of(study, arm):
    return next(row for row in study.status().arms if row.arm == arm)


class TestAnArmsEvidenceIsItsOwn:
    @pytest.mark.parametrize("kind", KINDS)
    @pytest.mark.parametrize("other", ["values", "lists", "long lists", "failures", "floats"])
    def test_what_one_arm_is_told_changes_nothing_of_another(self, kind, other):
        target, values = target_and_values(kind, 200)
        study = sf.Study.create(arms=["a", "b"], targets=[target], watch=False)
        tell(study, "a", values)
        before = row_of(study, "a")

        if other == "failures":
            fail(study, "b", 20)
        else:
            outcomes = {
                "values": values[:20],
                "lists": [values[:10], values[10:50]],
                "long lists": [values + values],
                "floats": [0.0, 1.0, 0.5],
            }
            tell(study, "b", outcomes[other])
        assert row_of(study, "a") == before


class TestFormDoesNotMatter:
    @pytest.mark.parametrize("kind", KINDS)
    @pytest.mark.parametrize("count", [10, 300])
    def test_a_list_of_one_value_is_that_value(self, kind, count):
        target, values = target_and_values(kind, count)
        plain, listed = (sf.Study.create(arms=["a"], targets=[target]) for _ in range(2))
        tell(plain, "a", values)
        tell(listed, "a", [[value] for value in values])
        assert evidence(listed) == evidence(plain)

    @pytest.mark.parametrize("noise", [None, "normal"])
    def test_a_quantile_of_lists_is_the_share_of_all_their_values(self, rng, noise):
        lists = [normal(rng, rng.gauss(95, 5), rng.choice([1, 5, 40, 400])) for _ in range(60)]
        study = sf.Study.create(arms=["a"], targets=["p90(ms) <= 100"], noise=noise)
        tell(study, "a", lists)
        pooled = np.mean(np.concatenate(lists) <= 100)
        assert row_of(study, "a").targets[0].share == pytest.approx(pooled)

    @pytest.mark.parametrize("seed", range(12))
    def test_a_plain_copy_and_a_reopened_study_have_the_same_status(self, seed, tmp_path):
        driver = Driver(scenario_of(SHIFT + seed))
        status = driver.run(max_trials=100)
        with driver.clock():
            with driver.study.copy(tmp_path / "copy.db") as copy:
                assert copy.status() == status
            with sf.Study.open(tmp_path / "copy.db") as reopened:
                assert reopened.status() == status

    @pytest.mark.parametrize(("seed", "kind"), list(enumerate(FEATURES["metric"])))
    def test_after_a_restart_the_evidence_is_that_of_a_fresh_study(self, seed, kind):
        unchanged = {"copy": None, "added arms": False, "restart": False, "span": False}
        scenario = scenario_of(SHIFT + seed, unchanged | {"metric": kind, "lists": None})
        driver = Driver(scenario)
        driver.run(max_trials=100)
        restarted, fresh = driver.study, sf.Study.create(**scenario.arguments())
        restarted.cancel_pending(older_than=0)

        # The past also has a list, of which nothing may be remembered.
        situation, trial = driver.situation, restarted.ask()
        metrics, cost = scenario.result(situation, situation.arm(trial.arm), 0)
        restarted.tell(trial, {name: [value, value] for name, value in metrics.items()}, cost)
        restarted.restart()

        for study in (restarted, fresh):
            rng = random.Random(SHIFT + seed)
            for arm in situation.arms * 20:
                trial = study.ask(among=[arm.name])
                outcome = trial.case if situation.cases else rng.randrange(OUTCOMES)
                if arm.failed[outcome]:
                    study.fail(trial)
                else:
                    study.tell(trial, *scenario.result(situation, arm, outcome))
        assert evidence(restarted) == evidence(fresh)


class TestNothingIsGuessedFromAFewValues:
    @pytest.mark.parametrize("cases", [None, range(5000)], ids=["no cases", "cases"])
    @pytest.mark.parametrize("seen", [(0.0, 1.0), (0, 1), (1.0,), (0.0,), (0.9, 1.0, 1.1)], ids=str)
    def test_with_nothing_declared_met_waits_until_a_rare_spike_would_have_shown(self, seen, cases):
        # A spike that comes in 3% of the trials is missed by so many with a chance above 5%.
        too_few = math.floor(math.log(0.05) / math.log(0.97))
        rng = random.Random(SHIFT)
        study = sf.Study.create(arms=["a"], targets=["gain >= -0.1"], cases=cases, seed=SHIFT)
        for _ in range(too_few):
            study.tell(study.ask(), rng.choice(seen))
            assert study.status().verdict == "undecided"

    def test_the_claim_then_names_how_common_a_spike_it_could_have_missed(self, rng):
        study = sf.Study.create(arms=["a"], targets=["ms <= 150"])
        tell(study, "a", normal(rng, 100, 500))
        status = study.status()
        assert status.verdict == "met"
        assert 1 - 0.05 ** (1 / 500) <= status.unseen <= 0.03
        assert "spike" in status.assumes

    @pytest.mark.parametrize("cases", [None, range(1000)], ids=["no cases", "cases"])
    def test_bools_have_the_range_from_zero_to_one(self, rng, cases):
        values = [rng.random() < 0.9 for _ in range(60)]
        settings = {"arms": ["a"], "targets": ["correct >= 60%"], "cases": cases}
        bare = sf.Study.create(**settings)
        declared = sf.Study.create(**settings, reward_range=(0, 1))
        for study in (bare, declared):
            tell(study, "a", values)
            fail(study, "a", 1)
        assert evidence(bare) == evidence(declared)


class TestNoTrialDropsOutBecauseOfItsOutcome:
    @pytest.mark.parametrize("declared_worst", [0, None])
    @pytest.mark.parametrize(("offset", "verdict"), [(-0.01, "met"), (0.01, "unreachable")])
    def test_a_failed_case_counts_at_the_worst(self, rng, declared_worst, offset, verdict):
        scores = [rng.uniform(40, 100) for _ in range(100)]
        crashes = 6
        worst = min(scores) if declared_worst is None else declared_worst
        cases = [*scores, *[None] * crashes]
        mean = (sum(scores) + crashes * worst) / len(cases)

        study = sf.Study.create(
            arms=["a"],
            cases=range(len(cases)),
            threshold=mean + offset,
            reward_range=None if declared_worst is None else (declared_worst, 100),
            failure_rate=0.2,
            seed=rng.randrange(1000),
        )
        for trial in study.ask_batch(len(cases)):
            if cases[trial.case] is None:
                study.fail(trial)
            else:
                study.tell(trial, cases[trial.case])
        assert study.status().verdict == verdict

    @pytest.mark.parametrize(
        "target",
        [sf.Target("ms <= 120", reward_range=(0, 1000)), sf.Target("p97(ms) <= 150")],
        ids=str,
    )
    def test_an_overdue_trial_counts_at_the_declared_worst(self, rng, target):
        # At their worst, the 4% of trials that are overdue would miss either target.
        study = sf.Study.create(arms=["a"], targets=[target])
        for _ in range(40):
            study.ask()
            tell(study, "a", normal(rng, 100, 24))
        assert study.status().verdict == "undecided"

        for trial in study.pending():
            study.tell(trial, rng.gauss(100, 5))
        assert study.status().verdict == "met"

    @pytest.mark.parametrize(("before", "verdict"), [(30, "undecided"), (500, "met")])
    def test_with_nothing_declared_met_rests_on_the_trials_before_an_overdue_one(
        self, rng, before, verdict
    ):
        study = sf.Study.create(arms=["a"], targets=["ms <= 150"])
        tell(study, "a", normal(rng, 100, before))
        overdue = study.ask()
        tell(study, "a", normal(rng, 100, 600 - before))
        assert study.status().verdict == verdict

        study.tell(overdue, 100)
        assert study.status().verdict == "met"

    @pytest.mark.parametrize(
        ("good_length", "bad_length", "bad_chance", "false_verdict"),
        [(300, 130, 0.08, "unreachable"), (130, 300, 0.15, "met")],
    )
    def test_a_copy_does_not_keep_only_the_trials_with_short_lists(
        self, rng, good_length, bad_length, bad_chance, false_verdict
    ):
        # Of all the values, 96% are good in the first row and 71% in the second.
        good, bad = normal(rng, 100, good_length), normal(rng, 300, bad_length)
        study = sf.Study.create(arms=["a"], targets=["p90(ms) <= 200"])
        tell(study, "a", [bad if rng.random() < bad_chance else good for _ in range(200)])
        with expected_warnings():
            copy = study.copy(targets=["p90(ms) <= 250"])
        assert copy.status().verdict != false_verdict


class TestOnlyARandomDrawSpeaksForOtherCases:
    CASES = 1000

    def create(self, rng, cases):
        return sf.Study.create(
            arms=["a"],
            cases=range(cases),
            targets=["correct >= 50%"],
            reward_range=(0, 1),
            seed=rng.randrange(1000),
        )

    def assert_that_the_rest_is_unknown(self, study, known):
        row = row_of(study, "a")
        assert row.state == "open"
        assert row.low <= known / self.CASES + 1e-9
        assert row.high >= 1 - known / self.CASES - 1e-9

    @pytest.mark.parametrize("correct", [False, True])
    def test_imported_cases_say_nothing_of_the_rest(self, rng, correct):
        study, known = self.create(rng, self.CASES), rng.randrange(50, 400)
        cases = rng.sample(range(self.CASES), known)
        study.import_log([{"arm": "a", "case": case, "correct": correct} for case in cases])
        self.assert_that_the_rest_is_unknown(study, known)

    @pytest.mark.parametrize("correct", [False, True])
    def test_a_draw_says_nothing_of_the_cases_that_a_copy_adds(self, rng, correct):
        known = rng.randrange(50, 400)
        study = self.create(rng, known)
        tell(study, "a", [correct] * rng.choice([known // 2, known]))
        self.assert_that_the_rest_is_unknown(study.copy(cases=range(self.CASES)), known)

    def test_a_draw_does_speak_for_the_cases_that_it_was_drawn_from(self, rng):
        study = self.create(rng, self.CASES)
        tell(study, "a", [True] * 100)
        assert study.status().verdict == "met"


@pytest.mark.parametrize("order", ["harder", "easier"])
class TestAnArmsOwnTrialsOutrankWhatItInherits:
    def create(self, rng, order):
        """A study, its easiest setting, and a harder one. The easiest is also the cheapest."""
        study = sf.Study.create(
            space={"level": sf.Int(1, 8)},
            targets=["ms <= 100"],
            sigma=5,
            costs="level" if order == "harder" else "10 - level",
            **{order: ["level"]},
        )
        return study, {"level": 1 if order == "harder" else 8}, {"level": rng.randint(2, 7)}

    def test_an_untried_setting_is_met_through_a_harder_one(self, rng, order):
        study, easiest, harder = self.create(rng, order)
        tell(study, harder, normal(rng, 50, 30))
        status = study.status()
        assert (status.verdict, status.arm) == ("met", easiest)

    @pytest.mark.parametrize("crashes", [2, 30])
    def test_a_setting_that_has_only_crashed_is_not(self, rng, order, crashes):
        study, easiest, harder = self.create(rng, order)
        tell(study, harder, normal(rng, 50, 30))
        fail(study, easiest, crashes)
        assert study.status().arm != easiest
        assert row_of(study, easiest).state != "met"

    def test_settings_that_contradict_the_order_keep_their_own_states(self, rng, order):
        study, easiest, harder = self.create(rng, order)
        tell(study, harder, normal(rng, 50, 30))
        tell(study, easiest, normal(rng, 150, 30))
        assert row_of(study, harder).state == "met"
        assert row_of(study, easiest).state == "ruled out"


class TestCheapestIsAClaimToo:
    def with_costs(self, costs):
        """A study of arms that are all good, which have told these costs."""
        study = sf.Study.create(arms=list(costs), targets=["ms <= 100"], sigma=0)
        for arm, told in costs.items():
            for cost in told:
                tell(study, arm, [50], cost)
        return study

    def noisy(self, rng, price, count):
        return [price * rng.lognormvariate(0, 0.4) for _ in range(count)]

    def test_three_equal_costs_are_a_fixed_price(self, rng):
        prices = {arm: rng.uniform(1, 1.1) for arm in "abc"}
        status = self.with_costs({arm: [price] * 3 for arm, price in prices.items()}).status()
        assert (status.arm, status.cheapest) == (min(prices, key=prices.get), True)

    @pytest.mark.parametrize("count", [1, 3, 10])
    def test_a_measured_price_has_an_interval(self, count):
        rng, wrong = random.Random(SHIFT), 0
        for _ in range(60):
            costs = {"cheap": self.noisy(rng, 1, count), "dear": self.noisy(rng, 1.02, count)}
            status = self.with_costs(costs).status()
            wrong += bool(status.cheapest) and status.arm == "dear"
        assert wrong <= most_by_chance(60, 0.05)

    def test_enough_noisy_costs_do_name_the_cheapest(self, rng):
        costs = {"cheap": self.noisy(rng, 1, 400), "dear": self.noisy(rng, 3, 400)}
        status = self.with_costs(costs).status()
        assert (status.arm, status.cheapest) == ("cheap", True)

    @pytest.mark.parametrize("costs", [None, "level * seconds"], ids=["told", "formula"])
    def test_it_needs_the_price_of_every_arm_that_is_not_ruled_out(self, rng, costs):
        study = sf.Study.create(
            space={"level": sf.Int(1, 5)},
            targets=["ms <= 100"],
            sigma=0,
            harder=["level"],
            costs=costs,
        )
        # The hardest level goes first, so the others are met before they have a price.
        prices = {level: rng.uniform(1, 9) for level in range(5, 0, -1)}
        for level, price in prices.items():
            assert not study.status().cheapest
            metrics = {"ms": 50, "seconds": price / level}
            tell(study, {"level": level}, [metrics] * 3, None if costs else price)
        status = study.status()
        assert (status.params["level"], status.cheapest) == (min(prices, key=prices.get), True)


class TestACopyChangesWhatWasAskedAndNothingElse:
    def assert_like_a_new_study(self, settings, changes, expected):
        """The copy must be the study that `expected` creates, with the same trials."""
        original, created = sf.Study.create(**settings), sf.Study.create(**expected)
        for study in (original, created):
            rng = random.Random(SHIFT)
            for arm, mean in (("a", 110), ("b", 90)):
                tell(study, arm, normal(rng, mean, 40))
        copy = original.copy(**changes)

        assert evidence(copy) == evidence(created)
        assert copy.status().assumes == created.status().assumes
        for name in ("meta", "oracle", "confidence", "failure_rate", "watch", "seed", "horizon"):
            assert getattr(copy.settings, name) == getattr(created.settings, name), name

    def settings(self, **more):
        unusual = {"confidence": 0.9, "failure_rate": 0.1, "watch": False, "horizon": 777}
        return {"arms": ["a", "b"], "costs": [1, 2], "seed": SHIFT + 1} | unusual | more

    @pytest.mark.parametrize(
        "plugins", [{}, {"oracle": "ucb"}, {"meta": "select"}], ids=["default", "oracle", "meta"]
    )
    @pytest.mark.parametrize(
        "changes",
        [
            {"threshold": 120},
            {"minimize": False},
            {"confidence": 0.99},
            {"failure_rate": 0.01},
            {"costs": [2, 1]},
            {"oracle": "thompson"},
            {"sigma": 8},
        ],
        ids=str,
    )
    def test_a_copy_is_the_study_that_the_changed_arguments_create(self, plugins, changes):
        settings = self.settings(threshold=100, minimize=True, sigma=5, **plugins)
        self.assert_like_a_new_study(settings, changes, settings | changes)

    @pytest.mark.parametrize("sign", ["<=", ">="])
    def test_another_threshold_keeps_the_direction_of_a_target(self, sign):
        study = sf.Study.create(arms=["a"], targets=[f"ms {sign} 100"], sigma=0)
        tell(study, "a", [110])
        verdict = study.copy(threshold=120).status().verdict
        assert verdict == ("met" if sign == "<=" else "unreachable")

    @pytest.mark.parametrize(
        "aim", [{"threshold": 100, "minimize": True}, {"targets": ["ms <= 100"]}], ids=str
    )
    @pytest.mark.parametrize(
        ("name", "value"), [("noise", "normal"), ("sigma", 5), ("reward_range", (0, 200))]
    )
    def test_none_takes_a_declaration_back(self, aim, name, value):
        bare = self.settings(**aim)
        self.assert_like_a_new_study(bare | {name: value}, {name: None}, bare)
        self.assert_like_a_new_study(bare | {name: value}, aim | {name: None}, bare)


class TestARunEnds:
    def run(self, study, measure, most=5000):
        for _ in range(most // 50):
            if study.status().finished:
                break
            for _ in range(50):
                study.tell(study.ask(for_verdict=True), measure())
        return study.status()

    @pytest.mark.parametrize("target", ["x <= 1%", "x >= 1%", "x <= 0", "p95(x) <= 0"])
    @pytest.mark.parametrize("value", [0.0, 1.0])
    def test_on_values_that_never_vary(self, target, value):
        status = self.run(sf.Study.create(arms=["a"], targets=[target]), lambda: value)
        assert status.finished
        assert status.verdict != "undecided" or status.advice

    @pytest.mark.parametrize(
        "settings", [{}, {"failure_rate": 0}, {"failure_rate": 0, "sigma": 5}], ids=str
    )
    def test_when_a_trial_is_never_told(self, settings):
        rng = random.Random(SHIFT)
        study = sf.Study.create(arms=["a"], targets=["ms <= 150"], **settings)
        study.ask()
        status = self.run(study, lambda: rng.gauss(100, 5))
        assert status.finished
        assert status.verdict != "undecided" or status.advice

    def test_on_an_arm_that_lies_on_the_bound(self):
        rng = random.Random(SHIFT)
        study = sf.Study.create(arms=["a"], targets=["ms <= 100"], sigma=5, watch=False)
        status = self.run(study, lambda: rng.gauss(100, 5), most=50_000)
        assert status.finished
        assert status.verdict != "undecided" or status.advice

    @pytest.mark.parametrize("seed", range(12))
    def test_with_a_full_answer_or_with_advice(self, seed):
        # A span makes arms wait for each other, and so do costs that must be measured.
        fixed = {"span": True, "cases": False, "copy": None, "costs": "formula", "metric": "sigma"}
        status = Driver(scenario_of(SHIFT + seed, fixed | {"restart": False})).run(50_000)
        assert status.finished
        assert is_full_answer(status, has_costs=True) or status.advice

    @pytest.mark.parametrize(
        "settings", [{"sigma": 0}, {"sigma": 5}, {"sigma": 5, "cases": range(30)}], ids=str
    )
    def test_a_run_after_one_that_gave_up_begins_with_a_restart(self, settings):
        def broken(arm, **case):
            raise KeyError("API_KEY")

        def fixed(arm, **case):
            return {"a": 50, "b": 150}[arm]

        study = sf.Study.create(arms=["a", "b"], targets=["ms <= 100"], seed=SHIFT, **settings)
        with expected_warnings(), contextlib.suppress(sf.SatframeError):
            study.optimize(broken, until_verdict=True, progress=False)

        with pytest.warns(sf.SatframeWarning, match="restart"):
            status = study.optimize(fixed, 40, until_verdict=True, progress=False)
        assert (status.verdict, status.arm) == ("met", "a")
        assert [row.failed for row in status.arms] == [0, 0]
