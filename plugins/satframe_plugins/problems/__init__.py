"""The built-in problem classes."""

from satframe import hookimpl
from satframe_plugins.problems.boxes import Bowl, Bump, Parabola
from satframe_plugins.problems.finite import Bernoulli, FourArms, Gaussian, Linear
from satframe_plugins.problems.hard import HardConcave, HardFinite, HardLipschitz, HeavyTail
from satframe_plugins.problems.pricing import Pricing
from satframe_plugins.problems.table import Table


@hookimpl
def satframe_problems() -> list[type]:
    hard = [HardFinite, HardConcave, HardLipschitz, HeavyTail]
    return [Bernoulli, FourArms, Gaussian, Linear, Parabola, Bump, Bowl, Pricing, Table, *hard]
