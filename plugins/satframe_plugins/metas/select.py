import math

from satframe import ConfidenceTest, Hoeffding, Round
from satframe_plugins.metas import proofs
from satframe_plugins.metas.family import SelectFamily, ceil_power


class Select(SelectFamily):
    """SELECT (Feng, Ma and Zhu): constant satisficing regret over any sublinear oracle.

    Round i, with γᵢ = 2^(−i(1−α)/α):
    1. Run a fresh oracle for tᵢ = ⌈γᵢ^(−1/(1−α))⌉ steps, and take one of its pulls at random.
    2. Pull that arm Tᵢ = ⌈γᵢ⁻²⌉ times.
    3. Go on pulling it while its mean, less 2σ√(4 ln N / N), is at least the threshold.
    """

    def printed_log_gamma(self, i: int, alpha: float) -> float:
        return -i * (1 - alpha) / alpha * math.log(2)

    def round(self, i: int, alpha: float) -> Round:
        log_gamma = self.log_gamma(i, alpha)
        return self.steps(ceil_power(log_gamma, -1 / (1 - alpha)), ceil_power(log_gamma, -2))

    def printed_test(self) -> ConfidenceTest:
        return Hoeffding(factor=self.radius)

    def printed_bounds(
        self, alpha: float, c1: float, beta: float, arms: int, gap: float, horizon: int
    ) -> dict[str, float]:
        return proofs.select(alpha, c1, beta, gap, horizon)
