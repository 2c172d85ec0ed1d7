import math

import numpy as np
import pytest
from scipy import stats

import satframe as sf
from support import assert_near, real_data


@pytest.mark.parametrize(
    ("spec", "point", "mean", "best"),
    [
        ("parabola", (1,), -8, 1),
        ("bump", (0.5, 0.5), 3 * math.exp(-4), 1),
        ("bump(height=1, centre=[0.5, 0.6])", (0.5, 0.5), math.exp(-1), 1),
        ("bowl(4)", (0.2,) * 4, 1 - 25 / 14, 1),
        ("pricing", (1,), (32724 - 7678) / 4100, 8.504),
        ("hard-concave(0.005)", (1,), 0.5 - 0.01 - 0.2 * 1, 0.5),
        ("hard-lipschitz(gap=0.05, cell=2)", (0.34,), 0.56, 0.6),
        ("hard-finite(3, 0.01)", 0, 0.5, 0.52),
        ("linear([[1, 2], [3, 4]], [1, -1.5])", 1, -3, -2),
    ],
)
def test_means_follow_their_definitions(spec, point, mean, best):
    problem = sf.problem(spec)
    assert problem.means([point]) == pytest.approx([mean])
    assert problem.best == pytest.approx(best, abs=5e-4)


def test_the_noise_of_revenue_grows_with_the_price():
    trace = sf.trace("uniform", "pricing", horizon=5000)
    noise = (trace.rewards - trace.means) / np.array(trace.arms)[:, 0]
    assert stats.kstest(noise, "norm").pvalue > 1e-3


def test_the_avocado_fit_gives_the_known_answers():
    where = {"region": "NewYork", "type": "organic", "year": 2015}
    spec = f"pricing({real_data('avocado.csv')!r}, 'AveragePrice', 'Total Volume', where={where})"
    with pytest.warns(sf.SatframeWarning, match="does not clearly fall"):
        facts = sf.problem(spec).facts
    known = {"rows": 52, "intercept": 32723.8, "slope": -7678.04, "residual_sd": 4099.66}
    known |= {"best_price": 2.131, "best_revenue": 34_867, "slope_se": 3714}
    assert {key: facts[key] for key in known} == pytest.approx(known, rel=2e-5)
    assert facts["r_squared"] == pytest.approx(0.079, abs=5e-4)


def test_a_clear_fit_gives_no_warning_and_keeps_to_the_prices_seen():
    problem = sf.problem("pricing({'price': [1, 2, 3, 4], 'demand': [18.1, 15.9, 13.9, 12.1]})")
    assert (problem.facts["best_price"], problem.best) == pytest.approx((4, 4 * (20 - 2 * 4)))


def test_a_table_keeps_labels_and_the_users_units(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("m,n,s,keep\nb,10,5,y\nb,2,9,y\nb,2,11,y\n007,2,30,y\n007,2,1,n\n")
    problem = sf.problem(f"table({str(path)!r}, ['m', 'n'], 's', True, where={{'keep': 'y'}})")
    assert problem.setting.space.labels == (("007", "2"), ("b", "2"), ("b", "10"))
    assert problem.means() == [30, 10, 5]
    trace = sf.trace("uniform", problem, threshold=8, horizon=300)
    assert set(zip(trace.arms, trace.rewards, strict=True)) == {(0, 30), (1, 9), (1, 11), (2, 5)}
    result = sf.simulate("uniform", problem, threshold=8, horizon=300)
    assert_near(result.satisficing_regret, 300 * (22 + 2 + 0) / 3)
    assert_near(result.standard_regret, 300 * (25 + 5 + 0) / 3)


@pytest.mark.parametrize("minimize", [False, True])
def test_truth_values_are_bounded_rewards(minimize):
    data = {"a": list("xxxxyy"), "r": ["TRUE", "FALSE", "FALSE", "FALSE", "TRUE", "FALSE"]}
    problem = sf.problem(f"table({data}, 'a', 'r', {minimize})")
    assert "bounded" in problem.setting.traits
    trace = sf.trace("thompson", problem, threshold=0.4, horizon=500)
    assert set(trace.rewards) == {0, 1}
    assert trace.arms.count(0 if minimize else 1) > 400


def test_units_on_real_tables():
    columns = "['machine_type', 'instance_count'], 'gross_runtime', minimize=True"
    spark = f"table({real_data('c3o_sort.tsv')!r}, {columns})"
    result = sf.simulate("uniform", spark, threshold=150, horizon=1000)
    assert_near(result.satisficing_regret, 89_000, 25)
    cats = f"table({real_data('cookie_cats.csv')!r}, 'version', 'retention_7')"
    assert_near(sf.simulate("uniform", cats, threshold=0.185).standard_regret, 41, 0.1)


def test_a_function_over_a_list_of_arms_runs_compiled():
    problem = sf.Problem.from_function(len, ["a", "bb", "cccc"], sigma=0.1, minimize=True)
    result = sf.simulate("hold", problem, threshold=1.5)
    assert result.compiled
    assert result.satisficed.mean > 0.99
    assert problem.means() == [1, 2, 4]


def test_the_best_of_a_function_over_a_box_is_found():
    problem = sf.Problem.from_function(lambda x: 3 - np.sum((x - 1.3) ** 2), sf.Box((0, 2), (1, 5)))
    assert problem.best == pytest.approx(3)
    assert sf.simulate("hold", problem, threshold=2, runs=5).satisficed.mean > 0.9


@pytest.mark.parametrize(
    ("mean", "options", "message"),
    [
        (lambda _: math.nan, {}, "gave nan"),
        (lambda _: 1 / 0, {}, "ZeroDivisionError"),
        (lambda _: 2, {"noise": "bernoulli"}, "from 0 to 1"),
        (lambda _: 0, {"noise": "cauchy"}, "'gaussian', 'bernoulli' or a function"),
        (lambda _: 0, {"sigma": -1}, "above 0"),
    ],
)
def test_a_bad_function_is_refused(mean, options, message):
    with pytest.raises(sf.SatframeError, match=message):
        sf.Problem.from_function(mean, ["a", "b"], **options)
