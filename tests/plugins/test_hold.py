import math
import statistics

import pytest

import satframe as sf
from satframe.simulation import Job
from support import real_data, regret, rows

RIVALS = ["sat-ucb", "sat-ucb-plus", "phased-exploration", "sts", "rs(sweep=True)"]


def test_hold_is_the_default_over_the_declared_best_oracle():
    problems = {"four-arms": "thompson", "bump": "hoo", "pricing": "linucb"}
    for problem, oracle in problems.items():
        assert sf.simulate(sf.compose(), problem, horizon=5).label == f"hold / {oracle}"


def test_hold_stands_with_the_best_rival_of_each_contest_instance():
    ratios = []
    for row in rows("contest.csv"):
        settings = {"threshold": float(row["threshold"]), "horizon": int(row["horizon"])}
        runs = 4000 if row["measure"] == "satisficing" else 500
        result = sf.simulate("hold", row["problem"], runs=runs, **settings)
        ratios.append(regret(result).mean / float(row["regret"]))
    assert statistics.geometric_mean(ratios) <= 0.95
    assert max(ratios) <= 1.5


class BadThenGood(sf.Policy):
    """Propose 0 once and then 1, so that a run holds the point 0 exactly once."""

    spaces = ("box",)
    proposals = 0

    def select(self):
        self.proposals += 1
        return float(self.proposals > 1)

    def update(self, arm, reward):
        pass


@pytest.mark.parametrize("gap", [0.3, 0.1, 0.01, 0.001])
def test_a_single_hold_of_a_proposed_arm_obeys_walds_bound(gap):
    # Its surplus starts at 0, and ends above −1·σ − S: the credit, and one step's overshoot.
    problem = sf.Problem.from_function(
        lambda x: 1 if x[0] else 0.5 - gap, sf.Box((0, 1)), noise="bernoulli", best=1
    )
    algorithm = sf.compose("hold(credit=1)", BadThenGood)
    cost = sf.simulate(algorithm, problem, threshold=0.5, horizon=1e9, runs=2000).satisficing_regret
    assert gap <= cost.mean <= 0.5 + 0.5 + 4 * cost.se


@pytest.mark.parametrize("gap", [0.3, 0.1, 0.01, 0.001])
def test_a_single_hold_of_a_known_arm_obeys_walds_identity(gap):
    class LeftToTheOracleError(sf.SatframeError):
        pass

    class Stop(sf.Policy):
        def select(self):
            raise LeftToTheOracleError

    # With S = ½ and a credit of 2σ = 1, the surplus ends at −1.5 exactly: the gambler's ruin.
    algorithm, problem = sf.compose("hold(credit=2)", Stop), sf.problem(f"bernoulli([{0.5 - gap}])")
    costs = []
    for run in range(8000 if gap < 0.01 else 1000):
        decisions = []
        job = Job.checked(algorithm, problem, 0.5, 1e15, 0, True)
        with pytest.raises(LeftToTheOracleError):
            job.simulator(lambda _: None, decisions.append).run(0, run, 1)
        costs.append(gap * sum(pulls for _, pulls, *_ in decisions))
    assert abs(statistics.mean(costs) - 1.5) < 4 * statistics.stdev(costs) / math.sqrt(len(costs))


def test_bump_is_cheap_both_within_and_out_of_reach():
    def cost(threshold, runs):
        return regret(
            sf.simulate("hold", "bump", threshold=threshold, horizon=5000, runs=runs)
        ).mean

    assert cost(0.5, 2000) <= 12
    assert cost(1.5, 50) <= 248


@pytest.mark.parametrize("problem", ["parabola", "bowl(d=3)", "pricing", "bump"])
def test_on_a_box_hold_wins_and_stays_flat(problem):
    def cost(meta, horizon=1e4, runs=10):
        return regret(sf.simulate(meta, problem, horizon=horizon, runs=runs)).mean

    held = cost("hold", runs=300)
    assert cost("hold", 1e6, runs=300) <= 1.2 * held
    for rival in ["select", "none", *RIVALS]:
        assert held < cost(rival), rival


@pytest.mark.parametrize(
    ("problem", "threshold"),
    [
        ("four-arms", 0.85), ("gaussian([0.2, 0.4, 0.6, 0.8])", 0.9), ("parabola", 1.5),
        ("bowl(d=3)", 1.5), ("bump(height=0.8)", 0.9), ("pricing", 10),
        ("linear([[1, 0], [0, 1], [0.6, 0.6], [-1, 0.2]], [1, 0.5])", 1.5),
    ],
)  # fmt: skip
def test_out_of_reach_hold_costs_little_more_than_its_oracle(problem, threshold):
    held, bare = (
        sf.simulate(meta, problem, threshold=threshold, horizon=5000, runs=100).standard_regret
        for meta in ("hold", "none")
    )
    assert held.mean <= 1.15 * bare.mean + 2 * math.hypot(held.se, bare.se)


@pytest.mark.parametrize(
    ("file", "columns", "threshold"),
    [
        ("c3o_sort.tsv", "['machine_type', 'instance_count'], 'gross_runtime', True", 150),
        ("obd_random_men.csv", "'item_id', 'click'", 0.01),
    ],
)
def test_on_real_tables_hold_is_no_worse_than_the_rivals(file, columns, threshold):
    problem = sf.problem(f"table({real_data(file)!r}, {columns})")
    runs = dict.fromkeys(["hold", "rs", *RIVALS], 300) | {"none": 10, "sts": 10}
    held, *rivals = (
        sf.simulate(meta, problem, threshold=threshold, runs=count).satisficing_regret
        for meta, count in runs.items()
    )
    for rival in rivals:
        assert held.mean <= rival.mean + 3 * math.hypot(held.se, rival.se)
