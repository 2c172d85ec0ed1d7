"""Latencies of many shapes, and a study that peeks at its verdict after every reward."""

import math
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import signal

import satframe as sf
from satframe.study import commands
from satframe.study.run.loop import look
from satframe.study.verdict.answer import Answer

STEPS = 3000


class Law(NamedTuple):
    draw: Callable  # (rng, size) to rewards, of which lower is better
    mean: float
    top: float | None = None  # no reward is above it


def spikes(share, size):
    def draw(rng, n):
        return rng.normal(100, 5, n).clip(50, 150) + size * (rng.random(n) < share)

    return Law(draw, 100 + share * size, 150 + size)


def lognormal(sigma):
    return Law(lambda rng, n: 100 * rng.lognormal(0, sigma, n), 100 * math.exp(sigma**2 / 2))


def pareto(shape):
    return Law(lambda rng, n: 100 * (1 + rng.pareto(shape, n)), 100 * shape / (shape - 1))


LAWS = {
    "normal": spikes(0, 0)._replace(top=1000),
    "3% spikes": spikes(0.03, 1000),
    "two humps": spikes(0.2, 200),
    "lognormal 1": lognormal(1),
    "lognormal 1.5": lognormal(1.5),
    "Pareto 2.5": pareto(2.5),
    "Pareto 1.5": pareto(1.5),
    "Weibull 0.5": Law(lambda rng, n: 100 * rng.weibull(0.5, n), 200),
    "log-logistic 2": Law(lambda rng, n: 100 * np.exp(rng.logistic(0, 0.5, n)), 50 * math.pi),
    "0.5% spikes": spikes(0.005, 6000),
    "0 or 1": Law(lambda rng, n: (rng.random(n) < 0.2) * 1.0, 0.2, 1),
}


def peek(study):
    """The verdict of a status, sooner."""
    return look(study._session, lambda evidence: Answer(evidence).verdict)


def verdicts(law, seed, steps=STEPS, stop=(), **options):
    """The trial at which each verdict first stood, in a study of three arms of one law."""
    study = sf.Study.create(arms=list("abc"), minimize=True, seed=seed, **options)
    first = {}
    for step, reward in enumerate(law.draw(np.random.default_rng(seed), steps).tolist(), 1):
        study.tell(study.ask(), reward)
        first.setdefault(verdict := peek(study), step)
        if verdict in stop:
            break
    return first


def autocorrelated(rng, rho, count=100_000):
    """100 ± 20, and each value is ρ of the way from 100 to the one before."""
    return 100 + 20 * signal.lfilter([math.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=count))


def slow_spells(rng, count=100_000):
    """100 ± 5, tripled in spells of 50 trials, on average, that fill a tenth of the time."""
    lengths = rng.geometric(np.tile([1 / 450, 1 / 50], count // 500))
    slow = np.repeat(np.arange(len(lengths)) % 2, lengths)
    return rng.normal(100, 5, len(slow)) * (1 + 2 * slow)


def replay(values, start, steps=STEPS, **options):
    """Whether one arm with these rewards, one a second, is ever met, and is met at the end."""
    study, ever = sf.Study.create(arms=["a"], minimize=True, **options), False
    series = values.take(range(start, start + steps), mode="wrap").tolist()
    second = 0

    def clock():
        return second

    with mock.patch.object(commands, "time", clock):
        for value in series:
            second += 1
            study.tell(study.ask(), value)
            ever = ever or peek(study) == "met"
    return ever, study.status().verdict == "met"
