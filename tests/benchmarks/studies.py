"""The speed of studies: the figures of docs/studies.md.

Usage: python tests/benchmarks/studies.py [memory] [grid] [writers] [harm] [size] [startup]
"""

import multiprocessing
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
import warnings
from pathlib import Path

import optuna
from river import bandit

import satframe as sf

sys.path.insert(0, str(Path(__file__).parent.parent))

from postgres_server import Server

FORK = multiprocessing.get_context("fork")
MEANS = {"a": 0.2, "b": 0.4, "c": 0.6, "d": 0.8}
OPTIONS = {"arms": list(MEANS), "threshold": 0.7, "reward_range": (0, 1)}
SECONDS = 10


def reward(arm):
    return float(random.random() < MEANS[arm])


def best(action, repeats=7):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return min(times)


def ours(place):
    """A function to ask, which returns an id and an arm, and one to tell."""
    study = sf.Study.open(**place)
    return study.ask, study.tell


def optunas(storage):
    if storage is None:
        study = optuna.create_study(sampler=optuna.samplers.RandomSampler())
    else:
        sampler = optuna.samplers.RandomSampler()
        study = optuna.load_study(study_name=storage[1], storage=storage[0], sampler=sampler)

    def ask():
        trial = study.ask()
        return trial, trial.suggest_categorical("arm", list(MEANS))

    return ask, study.tell


def memory():
    def play(ask, tell):
        for _ in range(2000):
            trial, arm = ask()
            tell(trial, reward(arm))

    study, ucb = sf.Study.create(**OPTIONS), bandit.UCB(delta=1)
    other, hopeless = sf.Study.create(**OPTIONS), sf.Study.create(**OPTIONS | {"threshold": 0.9})
    rivals = {
        "satframe": lambda: play(study.ask, study.tell),
        "satframe, and a status at the end": lambda: (play(other.ask, other.tell), other.status()),
        "satframe, out of reach": lambda: play(hopeless.ask, hopeless.tell),
        "river's UCB": lambda: play(lambda: (ucb.pull(list(MEANS)),) * 2, ucb.update),
        "Optuna": lambda: play(*optunas(None)),
    }
    for name, action in rivals.items():
        print(f"in memory, {name}: {best(action) / 2000 * 1e6:.1f} µs to ask and tell")


def grid():
    """The first status of an imported grid, whose settings are in order of hardness."""
    for size in (1000, 3000, 9000):
        space, levels = {"n": sf.Int(1, size)}, range(1, size + 1)
        study = sf.Study.create(space=space, harder="n", targets=["ms <= 100"], sigma=0)
        study.import_log({"n": levels, "ms": levels})
        print(f"the status of {size:,} settings: {best(study.status, repeats=1):.2f} s")


def work(connect, place, began, receipts):
    """Write a line for each acknowledged trial: its id, its reward, and its longest call."""
    ask, tell = connect(place)
    time.sleep(max(began - time.time(), 0))
    with receipts.open("ab", buffering=0) as file:
        while (start := time.time()) < began + SECONDS:
            trial, arm = ask()
            middle, value = time.time(), reward(arm)
            tell(trial, value)
            longest = max(middle - start, time.time() - middle)
            file.write(f"{getattr(trial, 'number', trial)} {value} {longest}\n".encode())


def crowd(connect, place, count, folder, harm=None):
    """The acknowledged trials of `count` writers. `harm` is called with them at half time."""
    arguments = (connect, place, time.time() + 4, receipts := folder / uuid.uuid4().hex)
    workers = [FORK.Process(target=work, args=arguments) for _ in range(count)]
    for worker in workers:
        worker.start()
    if harm:
        time.sleep(4 + SECONDS / 2)
        harm(workers)
    for worker in workers:
        worker.join()
    return [tuple(map(float, line.split())) for line in receipts.read_text().splitlines()]


def places(server, folder):
    name = uuid.uuid4().hex
    yield "SQLite", {"path": folder / name}, f"sqlite:///{folder}/{name}.optuna"
    url = server.url.replace("postgresql", "postgresql+psycopg")
    yield "PostgreSQL", {"path": server.url, "name": name}, url


def writers():
    with Server() as server, tempfile.TemporaryDirectory() as name:
        for count in (1, 8):
            for kind, place, url in places(server, folder := Path(name)):
                sf.Study.create(**place, **OPTIONS).close()
                theirs = (url, optuna.create_study(storage=url).study_name)
                rates = []
                for who, connect, where in (("satframe", ours, place), ("Optuna", optunas, theirs)):
                    told = crowd(connect, where, count, folder)
                    rates.append(len(told) / SECONDS)
                    longest = max(row[2] for row in told)
                    print(f"{kind}, {count} × {who}: {rates[-1]:,.0f}/s, longest {longest:.2f} s")
                print(f"    {rates[0] / rates[1]:.1f} times as many", flush=True)


def harm():
    with Server() as server, tempfile.TemporaryDirectory() as name:
        for kind, place, _ in places(server, folder := Path(name)):

            def strike(workers, restart=kind == "PostgreSQL"):
                for worker in workers[:3]:
                    worker.kill()
                    time.sleep(0.3)
                if restart:
                    server.crash()
                    server.start()

            sf.Study.create(**place, **OPTIONS).close()
            told = crowd(ours, place, 8, folder, strike)
            with sf.Study.open(**place) as study:
                lost = sum(study.tell(int(trial), value) for trial, value, _ in told)
            doubled, longest = len(told) - len({row[0] for row in told}), max(r[2] for r in told)
            print(f"{kind}: {len(told):,} told, {lost} lost, {doubled} doubled; {longest:.2f} s")


def size():
    def filled(place, trials, arms):
        with sf.Study.create(**place, **OPTIONS | {"arms": arms}) as study:
            played = random.choices(arms, k=trials - 20)
            study.import_log({"arm": played, "reward": [reward("c") for _ in played]})
            for _ in range(10):
                study.tell(study.ask(), 1)

        def visit(call):
            with sf.Study.open(**place) as study:
                call(study)

        return [1000 * best(lambda c=c: visit(c)) for c in (sf.Study.status, sf.Study.ask)]

    with Server() as server, tempfile.TemporaryDirectory() as name:
        for trials, arms in ((10**3, 4), (10**6, 4), (10**5, 10**4)):
            for kind, place, _ in places(server, Path(name)):
                status, ask = filled(place, trials, [f"arm {i}" for i in range(arms)])
                print(f"{kind}, {trials:,} events, {arms:,} arms: open and status "
                      f"{status:.1f} ms, open and ask {ask:.1f} ms", flush=True)  # fmt: skip


def startup(rounds=31):
    """The CPU time of a whole command, beside that of a process that only imports NumPy."""
    with tempfile.TemporaryDirectory() as folder:
        # Bytecode is cached, as in an installed package. Idle BLAS threads would flatter the ratio.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "OPENBLAS_NUM_THREADS": "1"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        times = {"import numpy": [], "ask": [], "tell": [], "status": []}

        def timed(name, *command):
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            printed = subprocess.check_output(command, env=environment, text=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            times[name].append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
            return printed

        with sf.Study.create(file := Path(folder, "s.db"), **OPTIONS) as study:
            for _ in range(200):
                trial, arm = study.ask()
                study.tell(trial, reward(arm))
        program = [Path(sys.executable).with_name("satframe"), "study"]
        for _ in range(1 + rounds):  # the first fills the cache
            timed("import numpy", sys.executable, "-c", "import numpy")
            trial, arm = timed("ask", *program, "ask", file).split()
            timed("tell", *program, "tell", file, trial, str(reward(arm)))
            timed("status", *program, "status", file)
    medians = {name: statistics.median(taken[1:]) for name, taken in times.items()}
    for name, median in medians.items():
        print(f"{name}: {1000 * median:.0f} ms, {median / medians['import numpy']:.2f} × NumPy's")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", sf.SatframeWarning)
    for section in (memory, grid, writers, harm, size, startup):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
