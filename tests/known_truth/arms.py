"""Arms on both sides of the bounds, with their failures and their costs.

A margin says by how many standard deviations of a trial an arm beats a bound. It is negative if the
arm misses. A margin of 0.2 takes some hundreds of trials to show.
"""

from dataclasses import dataclass

import numpy as np

from known_truth.metrics import NORMAL, OUTCOMES

FAILURE_RATE = 0.05
PRICE_STEP = 1.35  # Each arm costs so many times as much as the next cheaper one.
EVERY_OUTCOME = np.arange(OUTCOMES)


@dataclass
class Arm:
    name: str | dict  # It is a label, or the values of the parameters.
    margins: list
    shifts: list  # Like the margins, they are one for each metric.
    failed: np.ndarray  # It says for each outcome whether the trial fails.
    costs: np.ndarray | None = None  # It has the cost of each outcome.


def draw_chains(rng, features):
    """The names of the arms, in rows that run from the easiest to the hardest.

    A label has no order, so it is a row by itself.
    """
    if not features["order"]:
        return [[label] for label in "abcdef"[: rng.integers(2, 7)]]

    levels = list(range(1, rng.integers(4, 10)))
    if features["order"] == "easier":
        levels.reverse()
    if rng.random() < 0.7:
        return [[{"level": level} for level in levels]]
    return [[{"level": level, "codec": codec} for level in levels] for codec in ("lz4", "xz")]


def draw_arms(rng, features, metrics, chains):
    counts = _counts_of_good_arms(rng, chains)
    seldom = _seldom_failed(features)
    margins, failed = [], []
    for chain, good in zip(chains, counts, strict=True):
        margins += _margins(rng, len(chain), good, len(metrics), features["cases"])
        failed += [seldom] * len(chain)

    shifts = [
        metric.shifts_for(column, seldom, features["cases"])
        for metric, column in zip(metrics, np.transpose(margins), strict=True)
    ]
    names = [name for chain in chains for name in chain]
    arms = [Arm(*each) for each in zip(names, margins, np.transpose(shifts), failed, strict=True)]
    if features["failures"] == "often":
        _break_some(rng, features, arms, len(chains[0]))
    if features["costs"]:
        _price(rng, features, arms)
    return arms


def _counts_of_good_arms(rng, chains):
    if rng.random() < 0.15:
        return [0] * len(chains)
    while True:
        counts = [rng.integers(len(chain) + 1) for chain in chains]
        if any(counts):
            return counts


def _margins(rng, length, good, metrics, on_cases):
    """For each arm of a chain, a margin on each metric. The first `good` arms meet them all."""
    # A set of cases comes to an end, so it can decide a closer call.
    closest = 0.05 if on_cases else 0.15
    above = rng.uniform(0.2, 0.5) + np.cumsum([0, *rng.uniform(0.05, 0.3, length)])
    below = rng.uniform(closest, 2 * closest) + np.cumsum([0, *rng.uniform(0.05, 0.3, length)])
    if length == 1 and rng.random() < 0.3:
        below += 0.5
    margins = np.clip([*above[:good][::-1], *-below[: length - good]], -1.2, 1.2)

    deciding = rng.integers(metrics)
    return [
        [margin if metric == deciding else max(margin, 0.4) for metric in range(metrics)]
        for margin in margins
    ]


def _seldom_failed(features):
    """The failures of an arm that fails less often than is allowed: 1%, or 3% of the cases."""
    if not features["failures"]:
        return np.zeros(OUTCOMES, bool)
    period = 33 if features["cases"] else 100
    return EVERY_OUTCOME % period == period // 2


def _break_some(rng, features, arms, chain_length):
    """Make some arms fail far too often. The first never does, so that something works."""
    if features["order"]:
        working = rng.integers(1, chain_length)
        broken = [arm for place, arm in enumerate(arms) if place % chain_length >= working]
    else:
        broken = [arms[-1], *(arm for arm in arms[1:-1] if rng.random() < 0.3)]

    # With no noise one trial decides, and such a verdict openly assumes that the arm never fails.
    always = features["metric"] == "no noise" or rng.random() < 0.25
    for arm in broken:
        arm.failed = arm.failed | always | (EVERY_OUTCOME % 2 == 0)


def _price(rng, features, arms):
    if features["order"] and features["costs"] == "known":
        for arm in arms:
            level = arm.name["level"]
            arm.costs = np.full(OUTCOMES, level if features["order"] == "easier" else 20 - level)
        return

    # Mostly the worse arms are the cheaper ones, so that a near miss is tempting.
    ranks = np.argsort(np.argsort([min(arm.margins) for arm in arms]))
    if rng.random() < 0.4:
        ranks = rng.permutation(ranks)
    spread = 0 if features["costs"] == "known" else rng.choice([0, 0.2, 0.5, 0.5])
    for arm, rank in zip(arms, ranks, strict=True):
        arm.costs = PRICE_STEP**rank * np.exp(spread * rng.permutation(NORMAL))
