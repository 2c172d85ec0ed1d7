"""Objects that no module holds reach the other cores."""

import sys

import pytest

from plugin_kit.shell import shell

SCRIPT = """
import os, pathlib, time, warnings
import satframe as sf
from satframe.simulation import workers

warnings.simplefilter("error", sf.SatframeWarning)
workers._PROCESSES_AFTER = 0
home, helped = os.getpid(), pathlib.Path("helped").absolute()

class Mine(sf.Policy):
    def __init__(self, context):
        super().__init__(context)
        if os.getpid() != home:
            helped.touch()
        elif not helped.exists():
            time.sleep(0.2)  # leave work for a process that is still starting

    def select(self):
        return self.context.rng.integers(self.context.arms)

    def update(self, arm, reward):
        pass

class Wide(sf.ConfidenceTest):
    def radius(self, count, extra, threshold, sigma):
        return count**-0.25

class Rounds(sf.RoundMeta):
    first: int = sf.parameter("steps", default=2)

    def round(self, i, alpha):
        return sf.Round(self.first * i, 50, Wide())

class Slope(sf.ProblemClass):
    def build(self):
        return sf.Problem.from_function(lambda x: x / 4, range(5), noise=lambda x, _: x / 4)

algorithm = sf.compose(Rounds(first=3), Mine)
two, one = (
    sf.simulate(algorithm, Slope(), threshold=0.6, horizon=100, runs=128, jobs=jobs)
    for jobs in (2, 1)
)
print(helped.exists(), (one.standard_regret.values == two.standard_regret.values).all())
"""
# A notebook's cells run in a __main__ that has no file.
CELL = "import sys; exec(sys.argv[1])"


@pytest.mark.parametrize("arguments", [["script.py"], ["-c", CELL, SCRIPT]], ids=["script", "cell"])
def test_plugins_made_in_main_run_in_another_process_with_the_same_results(arguments, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert shell(sys.executable, *arguments, cwd=tmp_path).stdout == "True True\n"
