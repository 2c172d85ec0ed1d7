import subprocess
import sys

import numpy as np
import pytest

import satframe as sf


def axes_of(figure):
    return figure.axes[0]


def one(problem, algorithm="uniform", **settings):
    return sf.simulate(algorithm, problem, **{"horizon": 100, "runs": 1} | settings)


def test_regret_over_time_is_the_shortfall_of_each_step():
    axes = axes_of(one("bernoulli([0.25])", threshold=0.75).plot())
    assert axes.get_ylabel() == "standard regret"  # since no arm satisfices
    axes = axes_of(one("bernoulli([0, 1])", threshold=0.5, runs=4000).plot())
    steps, regret = axes.lines[0].get_data()
    assert axes.get_ylabel() == "satisficing regret"
    assert regret == pytest.approx(steps / 4, rel=0.06)


def test_the_band_is_a_95_percent_interval():
    described = {"problems": "four-arms", "policies": "uniform", "horizons": [200, 100], "runs": 50}
    results = sf.run_experiment(described)
    values = results[0].satisficing_regret.values
    reach = 1.96 * values.std(ddof=1) / 50**0.5
    axes = axes_of(results.plot())
    x, y = axes.collections[0].get_paths()[0].vertices.T
    assert axes.lines[0].get_xdata().tolist() == [100, 200]
    assert np.unique(y[x == 200]) == pytest.approx([values.mean() - reach, values.mean() + reach])


def test_a_sweep_goes_on_the_axis_and_a_policy_without_it_is_flat():
    described = {"problems": "four-arms", "policies": ["ucb", "rs"], "horizons": 300, "runs": 3}
    axes = axes_of(sf.run_experiment(described | {"sweep": {"factor": [0.5, 2]}}).plot())
    swept, flat = (line.get_xydata().tolist() for line in axes.lines)

    def mean(spec):
        return one("four-arms", spec, horizon=300, runs=3).satisficing_regret.mean

    assert axes.get_xlabel() == "factor"
    assert swept == [[0.5, mean("ucb(0.5)")], [2, mean("ucb(2)")]]
    assert flat == [[0.5, mean("rs")], [2, mean("rs")]]


@pytest.mark.parametrize(
    ("policies", "expected"), [(["rs", "uniform"], "linear"), (["rs", "hold", "uniform"], "log")]
)
def test_the_scale_is_logarithmic_only_if_one_line_would_flatten_most(policies, expected):
    described = {"problems": "four-arms", "policies": policies, "runs": 20}
    axes = axes_of(sf.run_experiment(described).plot())
    assert axes.get_yscale() == expected
    assert ("log scale" in axes.get_ylabel()) == (expected == "log")


def test_the_tail_is_the_share_of_runs_at_or_above_each_value():
    result = one("parabola", runs=2000)
    values = result.satisficing_regret.values
    x, shares = (side[1:-1] for side in axes_of(result.plot("tail")).lines[0].get_data())
    assert shares == pytest.approx([(values >= each).mean() for each in x])
    assert (x[0], x[-1]) == (values.min(), values.max())


def test_rewards_are_in_the_users_units():
    costs = {"slow": 9, "fast": 2}
    problem = sf.Problem.from_function(costs.get, list(costs), minimize=True, threshold=3)
    axes = axes_of(one(problem).plot("rewards"))
    assert [bar.get_height() for bar in axes.patches] == [9, 2]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["slow", "fast"]
    assert list(axes.lines[0].get_ydata()) == [3, 3]


@pytest.mark.parametrize(
    ("problem", "formula"),
    [
        ("parabola", lambda x: 1 - 16 * (x - 0.25) ** 2),
        ("bowl(4)", lambda x: 1 - 25 / 14 * 4 * (x - 0.7) ** 2),
        ("hard-finite(arms=999, gap=0.1)", lambda rank: np.where(rank == 1, 0.7, 0.5)),
    ],
)
def test_rewards_along_a_line(problem, formula):
    x, means = axes_of(one(problem).plot("rewards")).lines[0].get_data()
    assert means == pytest.approx(formula(np.array(x)), abs=1e-7)


def test_the_threshold_rings_the_bump():
    ring = axes_of(one("bump").plot("rewards")).collections[-1].get_paths()[0].vertices
    radius = (np.log(3 / 0.5) / 100) ** 0.5
    assert np.hypot(*(ring - (0.5, 0.7)).T) == pytest.approx(radius, abs=0.003)


def test_phases_follow_the_schedule_of_select():
    result = one("four-arms", sf.compose("select", "ucb"), threshold=1.5, horizon=40)
    oracle, forced, _ = axes_of(result.plot("phases")).collections
    # Round i has 4ⁱ steps of the oracle, then 4ⁱ forced pulls.
    for bars, expected in ((oracle, [(1, 5), (9, 25)]), (forced, [(5, 9), (25, 41)])):
        assert [tuple(path.get_extents().intervalx) for path in bars.get_paths()] == expected


def test_an_unknown_kind_is_refused():
    with pytest.raises(sf.InputError, match="did you mean 'rewards'"):
        one("four-arms").plot("reward")


def test_a_notebook_gets_a_picture_and_pyplot_is_left_alone():
    script = """
import sys, satframe as sf
result = sf.run_experiment({"problems": "four-arms", "runs": 2})[0]
assert "matplotlib" not in sys.modules
assert result.plot()._repr_png_()[1:4] == b"PNG"
assert "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
