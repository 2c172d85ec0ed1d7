"""Time the oracle of `satframe new-plugin --cython` against `ucb`, the same rule built in.

Run it with `python tests/benchmarks/cython_plugin.py`. It builds the package in a temporary folder.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import satframe as sf

REPEATS = 9
CASES = [
    ("none", "four-arms", False, 200),
    ("none", "hard-finite(arms=100)", False, 100),
    ("none", "four-arms", True, 1000),
    ("select", "hard-finite", True, 200),
]


def seconds(meta, oracle, problem, skip, runs):
    began = time.process_time()
    sf.simulate(sf.compose(meta, oracle), problem, horizon=20_000, runs=runs, jobs=1, skip=skip)
    return time.process_time() - began


with tempfile.TemporaryDirectory() as home:
    for command in (
        "satframe new-plugin timed --cython",
        "pip install --no-index --no-build-isolation --target site ./timed",
    ):
        arguments = [sys.executable, "-m", *command.split()]
        subprocess.run(arguments, cwd=home, check=True, stdout=subprocess.DEVNULL)
    sys.path.append(str(Path(home, "site")))
    print(f"CPU seconds, the best of {REPEATS}, at 20,000 steps a run")
    for meta, *case in CASES:
        # In turns, so that a busy spell of the machine hits both.
        times = [[seconds(meta, o, *case) for o in ("timed", "ucb")] for _ in range(REPEATS)]
        plugin, built_in = map(min, zip(*times, strict=True))
        print(
            f"{meta:6} {case[0]:22} skip={case[1]!s:5} plugin {plugin:.3f}  "
            f"built in {built_in:.3f}  ratio {plugin / built_in:.2f}"
        )
