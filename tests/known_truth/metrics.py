"""The values of a metric, and what is declared of them.

All arms share a metric's noise, and differ by a shift. Noise and shift are in units of `SCALE`, and
more is worse. So an arm with a greater shift does better in no outcome, as `harder` requires.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

import satframe as sf

OUTCOMES = 400  # Each arm has so many possible outcomes. In a study of cases, they are the cases.
BOUND, SCALE = 100.0, 5.0
LOWEST, HIGHEST = 0.0, 200.0

RANKS = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
NORMAL = np.array([NormalDist().inv_cdf(rank) for rank in RANKS])

QUANTILES = ("quantile", "normal quantile")


@dataclass
class Metric:
    name: str
    kind: str
    minimize: bool
    share: float | None  # For a quantile or for bools, the share of the values that must be good.
    declared: dict
    noise: np.ndarray  # The values of all the outcomes, one outcome after another.
    lengths: np.ndarray  # How many values each outcome has.
    as_lists: bool

    @cached_property
    def starts(self):
        return np.cumsum(self.lengths) - self.lengths

    @property
    def is_quantile(self):
        return self.kind in QUANTILES

    @property
    def sign(self):
        """It is 1 if greater values are worse, and otherwise −1."""
        return 1 if self.minimize else -1

    @property
    def bound(self):
        """The bound around which the arms are placed."""
        if self.kind != "bool":
            return BOUND
        return round(1 - self.share, 2) if self.minimize else self.share

    @property
    def declared_worst(self):
        if self.kind == "bool":
            return float(self.minimize)
        low, high = self.declared.get("reward_range", (None, None))
        return high if self.minimize else low

    def target(self, bound):
        subject = self.name
        if self.is_quantile:
            percentile = round(100 * (self.share if self.minimize else 1 - self.share))
            subject = f"p{percentile}({self.name})"
        return sf.Target(f"{subject} {'<=' if self.minimize else '>='} {bound:g}", **self.declared)

    def values(self, shift):
        """Every value of every outcome of an arm."""
        return self._measured(self.noise + shift)

    def told(self, shift, outcome):
        """What a trial tells: a number, a bool, or a list of them."""
        start = self.starts[outcome]
        values = self._measured(self.noise[start : start + self.lengths[outcome]] + shift)
        return values.tolist() if self.as_lists else values.item()

    def _measured(self, badness):
        if self.kind == "bool":
            return badness > 0 if self.minimize else badness <= 0
        values = BOUND + self.sign * SCALE * badness
        return values.clip(LOWEST, HIGHEST) if "reward_range" in self.declared else values

    def shifts_for(self, margins, failed, on_cases):
        """The shifts that beat the bound by about so many standard deviations of a trial."""
        if self.share is not None:
            return self._shifts_of_share(np.array(margins), failed)

        levels = np.add.reduceat(self.noise, self.starts) / self.lengths
        moving = 1.0  # This share of the scores moves with the shift.
        if self.declared_worst is not None:
            levels[failed] = (HIGHEST - BOUND) / SCALE
            moving = 1 - failed.mean()
        elif on_cases:
            levels[failed] = levels.max()
        shifts = -(levels.mean() + np.array(margins) * max(levels.std(), 1)) / moving
        # Sums of these fractions are exact, so a list with no noise has the same mean every time.
        return np.round(shifts * 256) / 256

    def _shifts_of_share(self, margins, failed):
        weights = np.ones(OUTCOMES) if self.is_quantile else 1 / self.lengths
        weights = np.repeat(weights * ~failed, self.lengths)
        order = np.argsort(self.noise)
        shares = np.cumsum(weights[order]) / weights.sum() * (1 - failed.mean())
        wanted = self.share + margins * np.sqrt(self.share * (1 - self.share))
        places = np.searchsorted(shares, wanted).clip(max=len(order) - 1)
        return -self.noise[order[places]] - 1e-6


def draw_metrics(rng, features):
    """The outcomes of the first metric run from the best to the worst."""
    kind, lists, on_cases = features["metric"], features["lists"], features["cases"]
    if kind != "two targets":
        return [_draw_metric(rng, "x", kind, lists, _levels(rng, kind, on_cases))]

    first = str(rng.choice(["quantile", "undeclared", "normal"]))
    second = str(rng.choice(["bool", "range", "sigma", "quantile"]))
    return [
        _draw_metric(rng, "x", first, lists, _levels(rng, first, on_cases)),
        _draw_metric(rng, "y", second, None, rng.permutation(_levels(rng, second, on_cases))),
    ]


def _draw_metric(rng, name, kind, lists, levels):
    minimize = bool(rng.random() < 0.6)
    share = float(rng.choice([0.8, 0.9])) if kind in (*QUANTILES, "bool") else None
    lengths = _lengths(rng, kind, lists)

    noise = np.repeat(levels, lengths)
    if lists and kind != "no noise":
        within = rng.normal(0, 0.5, len(noise))
        if share is None:
            # A list's mean must be its level, because that is what the declaration is true of.
            means = np.add.reduceat(within, np.cumsum(lengths) - lengths) / lengths
            within -= np.repeat(means, lengths)
        noise = noise + within
    return Metric(name, kind, minimize, share, _declared(rng, kind), noise, lengths, bool(lists))


def _declared(rng, kind):
    if kind == "one-sided range":
        return {"reward_range": (LOWEST, None) if rng.random() < 0.6 else (None, HIGHEST)}
    declarations = {
        "range": {"reward_range": (LOWEST, HIGHEST)},
        "sigma": {"sigma": SCALE},
        "no noise": {"sigma": 0},
        "normal": {"noise": "normal"},
        "normal quantile": {"noise": "normal"},
    }
    return declarations.get(kind, {})


def _levels(rng, kind, on_cases):
    """The level of each outcome, in ascending order."""
    if kind == "no noise":
        # A case gives the same result every time, but the cases differ from each other.
        return NORMAL if on_cases else np.zeros(OUTCOMES)
    if kind in ("sigma", "normal", "normal quantile", "bool"):
        return NORMAL

    shape = rng.choice(["normal", "skewed", "spiky", "spiky"])
    if shape == "normal":
        return NORMAL
    if shape == "skewed":
        return -np.log1p(-RANKS) - 1
    # Only a declared range allows for spikes in less than 3% of the trials.
    spikes = rng.choice([0.01, 0.04] if kind == "range" else [0.04, 0.08])
    calm = rng.choice([0.02, 0.3]) * NORMAL
    return calm + rng.uniform(5, 12) * (1 - spikes < RANKS)


def _lengths(rng, kind, lists):
    if lists is None:
        return np.full(OUTCOMES, 1)
    if lists == "even":
        return np.full(OUTCOMES, rng.choice([1, 8, 30]))

    # Where the length goes with the level, the pooled share is far from the mean of the shares.
    is_tied_to_level = kind == "quantile" and rng.random() < 0.7
    is_among_worst = RANKS > 0.9
    if lists == "varying":
        return (
            np.where(is_among_worst, 40, 5) if is_tied_to_level else rng.integers(1, 41, OUTCOMES)
        )
    # A study stores up to 256 values whole, and only a digest of more.
    return (
        np.where(is_among_worst, 130, 300) if is_tied_to_level else rng.integers(240, 320, OUTCOMES)
    )
