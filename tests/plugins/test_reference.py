import pytest

import satframe as sf
from support import assert_near, rows


@pytest.mark.parametrize(
    "row", rows("reference-values.csv"), ids=lambda row: "-".join(list(row.values())[:4])
)
def test_regret_matches_an_independent_implementation(row):
    result = sf.simulate(
        sf.compose(row["meta"], row["oracle"] or None),
        row["problem"],
        threshold=float(row["threshold"]),
        horizon=int(row["horizon"]),
        runs=min(int(row["runs"]), 1000),
    )
    assert result.compiled
    for kind in ("satisficing", "standard"):
        expected = float(row[f"{kind}_regret"]), float(row[f"{kind}_se"])
        assert_near(getattr(result, f"{kind}_regret"), *expected)


@pytest.mark.parametrize(("oracle", "regret"), [("ucb", 115.7), ("thompson", 19.9)])
def test_regret_matches_three_other_libraries(oracle, regret):
    assert_near(sf.simulate(oracle, "four-arms", horizon=7000, runs=2000).standard_regret, regret)


@pytest.mark.parametrize(
    ("meta", "regret", "reading"), [("sat-ucb", 62, 2), ("sat-ucb-plus", 23, 1)]
)
def test_sat_ucb_matches_its_authors_plots(meta, regret, reading):
    problem = f"gaussian({[i / 20 for i in range(20)]})"
    result = sf.simulate(meta, problem, threshold=0.8, horizon=10_000, runs=1000)
    assert_near(result.satisficing_regret, regret, reading)
