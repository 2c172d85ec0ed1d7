"""Finitely many arms with given means."""

from collections.abc import Sequence

import numpy as np

from satframe import Finite, InputError, Problem, ProblemClass, Setting, parameter
from satframe_ext import laws
from satframe_ext.environment import Means


def coins(means: Sequence[float], threshold: float | None = None) -> Problem:
    setting = Setting(Finite(len(means)), reward_range=(0, 1), binary=True)
    return Problem(setting, laws.Bernoulli(Means(means)), max(means), threshold=threshold)


class Bernoulli(ProblemClass):
    """Arms that pay 1 or 0."""

    traits = ("finite", "bounded")
    means: Sequence[float] = parameter("each arm's chance of a 1")

    def build(self) -> Problem:
        for mean in self.means:
            if not 0 <= mean <= 1:
                mend = f"for {mean:g}% write {mean / 100:g}" if 1 < mean <= 100 else "mend it"
                raise InputError(f"bernoulli: the mean {mean:g} is not from 0 to 1: {mend}")
        return coins(self.means)


class FourArms(ProblemClass):
    """The paper's Bernoulli arms 0.2, 0.4, 0.6 and 0.8."""

    traits = ("finite", "bounded")

    def build(self) -> Problem:
        return coins([0.2, 0.4, 0.6, 0.8], threshold=0.7)


class Gaussian(ProblemClass):
    """Arms with normal noise."""

    traits = ("finite",)
    means: Sequence[float] = parameter("each arm's mean")
    sigma: float = parameter("the standard deviation", default=1.0, above=0)

    def build(self) -> Problem:
        setting = Setting(Finite(len(self.means)), sigma=self.sigma)
        return Problem(setting, laws.Gaussian(Means(self.means), self.sigma), max(self.means))


class Linear(ProblemClass):
    """Arms whose means are linear in known features, with normal noise."""

    traits = ("finite", "features")
    features: Sequence[Sequence[float]] = parameter("a vector for each arm")
    theta: Sequence[float] = parameter("the coefficients; learners know only their length")
    sigma: float = parameter("the standard deviation", default=1.0, above=0)

    def build(self) -> Problem:
        space, rank = Finite(len(self.features)), len(self.theta)
        if not 0 < rank <= 1000 or any(len(vector) != rank for vector in self.features):
            raise InputError("linear: give theta and each feature vector one length, up to 1000")
        means = (np.array(self.features) @ np.array(self.theta)).tolist()
        norm = float(np.linalg.norm(self.theta)) or self.sigma
        features = self.features.__getitem__
        setting = Setting(space, sigma=self.sigma, features=features, theta_norm=norm)
        return Problem(setting, laws.Gaussian(Means(means), self.sigma), max(means))
