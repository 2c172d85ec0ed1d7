import math

import pytest
from scipy.special import rel_entr

import satframe as sf


def test_radii_follow_their_formulas():
    assert sf.Hoeffding().radius(64, 0, 0.7, 3) == pytest.approx(6 * math.sqrt(math.log(64) / 16))
    offset = math.log(16 * math.factorial(9) / 0.1)
    assert sf.LightTailed().radius(50, 1024, 0.7, 0.5) == pytest.approx(
        math.sqrt((2 + offset) / 50)
    )
    assert math.isfinite(sf.LightTailed(zeta=1e-4).radius(50, 1, 0.7, 0.5))


@pytest.mark.parametrize(("count", "threshold"), [(100, 0.5), (20_000, 0.99), (10**9, 0.001)])
def test_the_kl_radius_solves_its_equation(count, threshold):
    mean = threshold + sf.KL().radius(count, 0, threshold, 0.5)
    divergence = rel_entr(mean, threshold) + rel_entr(1 - mean, 1 - threshold)
    assert count * divergence == pytest.approx(8 * math.log(count), rel=1e-6)


def test_kl_settles_ten_times_sooner_on_a_service_level():
    def settled(test):
        problem = "bernoulli([0.9, 0.95, 0.98, 0.995])"
        result = sf.simulate(
            f"select(test='{test}')", problem, threshold=0.99, horizon=1e9, runs=20
        )
        return result.rounds.quantile(0.5)

    assert 4 ** (settled("hoeffding") - settled("kl")) >= 10  # each round is four times the last


def test_a_test_written_in_python_decides_as_the_compiled_one():
    class Mine(sf.ConfidenceTest):
        def radius(self, count, extra, threshold, sigma):
            return 2 * sigma * math.sqrt(4 * math.log(count) / count)

    select = type(sf.compose("select").meta)
    traces = [sf.trace(meta, "heavy-tail", horizon=900) for meta in (select(test=Mine()), select())]
    assert traces[0].phases == traces[1].phases
    assert "test" in traces[0].phases
