"""The upper bounds of Feng, Ma and Zhu, with the constants that their proofs reach.

An oracle's regret is at most C₁·t^α·(ln t)^β, and `gap` is Δ* = r* − S. Each function returns
the bounds that apply, by name.
"""

from math import exp, inf, lgamma, log, sqrt

CONSTANT, SUBLINEAR, STANDARD = "satisficing, any horizon", "satisficing", "standard"


def _power(base: float, exponent: float) -> float:
    return exp(log(base) * exponent) if log(base) * exponent < 700 else inf


def _series(beta: float) -> float:
    """M = Σ k^β 2^(−k)."""
    return sum(_power(k, beta) / 2**k for k in range(1, 200))


def select(alpha: float, c1: float, beta: float, gap: float, horizon: int) -> dict[str, float]:
    front = 64 * c1 * horizon**alpha / (1 - alpha) ** beta
    if gap < 0:
        return {STANDARD: front * log(4 * horizon) ** beta}
    found = {SUBLINEAR: front * log(8 * horizon) ** beta}
    if gap > 0:
        b, k, rate = max(beta, 0.5), 32 / (1 - alpha) ** beta, alpha / (1 - alpha)
        found[CONSTANT] = (
            32 * (8 / 3) ** beta * c1 * (_series(beta) + 2**-beta) / (1 - alpha) ** beta
            * _power((4 / 3) ** b * k * c1 / gap, rate)
            * _power(max(log(4 * (8 * b) ** b * k * c1 / gap), 1), rate * b + beta)
        )  # fmt: skip
    return found


def select_bobw(alpha: float, c1: float, beta: float, gap: float, horizon: int) -> dict[str, float]:
    value = 64 * c1 * horizon**alpha * (log(8 * horizon) / (1 - alpha)) ** beta
    return {STANDARD if gap < 0 else SUBLINEAR: value}


def _inverse_precision(
    alpha: float, c1: float, beta: float, gap: float, zeta: float, weight: int
) -> float:
    """L·ln(D/Δ*)^β′/Δ*, which bounds the round from which a light-tailed test likely passes."""
    b, offset = max(beta, 0.5), log(16 / zeta) + lgamma(1 / zeta)
    k = 32 * c1 * (1 - zeta) ** (-zeta / 2) / (1 - alpha) ** beta * sqrt(2 + 2 * weight * offset)
    d = 4 ** (1 - zeta) * (8 * b / (1 - zeta)) ** b * k
    return max((4 / (3 * (1 - zeta))) ** b * k * max(log(d / gap), 1) ** b / gap, 1)


def select_lite(
    alpha: float, c1: float, beta: float, gap: float, horizon: int, zeta: float
) -> dict[str, float]:
    front, growth = 8 * c1 / (1 - alpha) ** beta, alpha * (1 / zeta - 1)
    value = (
        front * _power(4, growth + 1) / (growth + 1)
        * (horizon / zeta) ** (alpha * (1 - zeta) + zeta)
        * ((2 + 1 / zeta) * log(2) + log(horizon / zeta)) ** beta
    )  # fmt: skip
    if gap < 0:
        return {STANDARD: value * _power(2, growth + 1)}
    found = {SUBLINEAR: value}
    if gap > 0:
        x = _inverse_precision(alpha, c1, beta, gap, zeta, 1)
        rate = (zeta + alpha * (1 - zeta)) / ((1 - zeta) ** 2 * (1 - alpha))
        late = sum(
            _power(2 * k, growth) * (log(4) + (1 - alpha) * (1 / zeta - 1) * log(k)) ** beta
            / 4 ** (k - 1)
            for k in range(1, 500)
        )  # fmt: skip
        early = (1 + _power(2, growth)) * _power(x, rate) * (log(4 * x) / (1 - zeta)) ** beta
        found[CONSTANT] = front * (early + late)
    return found


def select_lite_plus(
    alpha: float, c1: float, beta: float, gap: float, horizon: int, zeta: float, arms: int
) -> dict[str, float]:
    value = 16 * c1 * arms * horizon**alpha * (log(8 * horizon) / (1 - alpha)) ** beta
    if gap < 0:
        return {STANDARD: value}
    found = {SUBLINEAR: 2 * value}
    if gap > 0:
        x = _inverse_precision(alpha, c1 * arms, beta, gap, zeta, 2)
        found[CONSTANT] = (
            8 * c1 * arms * (2 ** (beta + 1) * alpha**-beta * _series(beta) + (1 - alpha) ** -beta)
            * _power(x, alpha / ((1 - alpha) * (1 - zeta)))
            * (log(4 * x) / (1 - zeta)) ** beta
        )  # fmt: skip
    return found
