"""Play an algorithm against a problem: many runs for statistics, or one run in detail."""

from satframe.simulation.job import Job
from satframe.simulation.results import Regret, Result, Sample
from satframe.simulation.runs import Progress, run, simulate
from satframe.simulation.traces import Span, Trace, trace

__all__ = [
    "Job", "Progress", "Regret", "Result", "Sample", "Span", "Trace", "run", "simulate", "trace",
]  # fmt: skip
