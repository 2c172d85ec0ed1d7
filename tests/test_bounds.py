import math

import pytest

import satframe as sf


def test_select_first_passes_after_10920_steps_on_four_arms():
    found = sf.bounds("select", "four-arms", horizon=7000)
    assert found.first_pass == 10_920
    assert [plan.end for plan in found.schedule] == [8, 40, 168, 680, 2728, 10_920]
    assert (found.exceeding_gap, found.satisficing_gap) == pytest.approx((0.1, 0.1))
    assert found.bounds == []  # Thompson sampling declares no C₁


def test_the_bounds_of_select_over_ucb_by_hand():
    # α = β = ½ and C₁ = 22, so K = 32√2, D = 8K, L = √(4/3)·K and Σ √k/2^k = 1.34725.
    found = {b.name: b for b in sf.bounds(sf.compose("select", "ucb"), "four-arms").bounds}
    k = 32 * math.sqrt(2)
    constant = 32 * math.sqrt(8 / 3 * 4 / 3 * 2) * k * 22**2 * (1.34725 + 0.5**0.5) / 0.1
    assert found["satisficing, any horizon"].value == pytest.approx(
        constant * math.log(8 * k * 220), rel=1e-5
    )
    assert found["satisficing"].value == pytest.approx(6400 * 22 * math.sqrt(2 * math.log(80_000)))
    assert found["satisficing"].trivial == pytest.approx(5000)
    assert found["satisficing"].exceeds_trivial


@pytest.mark.parametrize("meta", ["select", "select-bobw", "select-lite", "select-lite-plus"])
def test_bounds_scale_with_the_units_and_lie_above_the_measured_regret(meta):
    def values(scale, threshold):
        problem = f"gaussian([0, {scale}], {scale})"
        found = sf.bounds(sf.compose(meta, "ucb"), problem, threshold=threshold * scale)
        return {bound.name: bound.value / scale for bound in found.bounds}

    assert values(1, 0.5) == pytest.approx(values(300, 0.5))
    assert list(values(1, 2)) == ["standard"]
    result = sf.simulate(sf.compose(meta, "ucb"), "gaussian([0, 1])", threshold=0.5)
    assert result.satisficing_regret.mean < min(values(1, 0.5).values())


def test_a_long_horizon_makes_the_bounds_useful():
    found = sf.bounds(sf.compose("select", "ucb"), "four-arms", horizon=1e12)
    assert [bound.exceeds_trivial for bound in found.bounds] == [False, False]


def test_a_variation_has_a_schedule_but_no_proof():
    found = sf.bounds(sf.compose("select(radius=0.5)", "ucb"), "four-arms")
    assert (found.first_pass, found.bounds) == (2728, [])


def test_hold_has_no_schedule():
    with pytest.raises(sf.IncompatibleError, match="choose from select"):
        sf.bounds("hold", "four-arms")
