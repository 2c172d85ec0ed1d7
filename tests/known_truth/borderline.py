"""The chance of a wrong claim about an arm that lies on the bound, where errors are most likely.

To count such errors would take thousands of studies. So this uses importance sampling: it draws
from arms of which the claim is true, and weighs each run that makes the claim by how likely its
values would have been on the bound.
"""

import math
import random
import statistics

import satframe as sf

# The arms that are drawn from lie about so many standard deviations from the bound.
DRIFTS = (0.3, 0.6, 1.2)
MAX_TRIALS = 120
HAIR = 1e-9  # The bound is moved by so much, which puts the arm on its wrong side.


class Normal:
    """Normal values with a known scale. Their mean on the bound is 0."""

    def arguments(self, offset):
        return {"threshold": offset, "sigma": 1}

    def draw(self, rng, drift):
        return rng.gauss(drift, 1)

    def density(self, value, drift):
        return statistics.NormalDist(drift).pdf(value)


class Coin:
    """Bools. On the bound, 70% of them are true."""

    share = 0.7

    def arguments(self, offset):
        return {"threshold": self.share + offset, "reward_range": (0, 1)}

    def draw(self, rng, drift):
        return rng.random() < self.density(True, drift)

    def density(self, value, drift):
        deviation = math.sqrt(self.share * (1 - self.share))
        odds = self.share / (1 - self.share) * math.exp(drift / deviation)
        return (odds if value else 1) / (1 + odds)


def chance_of_claim(law, verdict, confidence, seeds):
    """The chance that a study of one such arm ever has this verdict, and its standard error."""
    weights = [_weight(law, verdict, confidence, seed) for seed in seeds]
    return statistics.mean(weights), statistics.stdev(weights) / math.sqrt(len(weights))


def _weight(law, verdict, confidence, seed):
    rng = random.Random(seed)
    direction = 1 if verdict == "met" else -1
    drifts = [direction * drift for drift in DRIFTS]
    drawn_drift = rng.choice(drifts)
    study = sf.Study.create(arms=["a"], confidence=confidence, **law.arguments(direction * HAIR))

    # Each ratio says how much likelier the values are with its drift than on the bound.
    ratios = dict.fromkeys(drifts, 1.0)
    for _ in range(MAX_TRIALS):
        value = law.draw(rng, drawn_drift)
        study.tell(study.ask(), value)
        for drift in drifts:
            ratios[drift] *= law.density(value, drift) / law.density(value, 0)
        if study.status().verdict == verdict:
            return 1 / statistics.mean(ratios.values())
    return 0.0
