"""How many trials an answer takes: the tables of docs/measured/answers.md.

Usage: python tests/benchmarks/answers.py PART

PART is one of: modes, flawless, priced, loads, server, gunicorn, queue, several,
cases DATA [RUNS [float]].
"""

import csv
import itertools
import json
import math
import random
import statistics
import subprocess
import sys
from pathlib import Path

import satframe as sf
from satframe.study.run.loop import look
from satframe.study.verdict.answer import Answer

sys.path.insert(0, str(Path(__file__).parent.parent))

from reward_laws import peek
from systems import load_test, queue_test, web_server

PRICED = [
    ([0.55, 0.7, 0.76, 0.84, 0.88, 0.93], [1, 2, 4, 8, 16, 32], 0.8),
    ([0.95, 0.98, 0.995, 0.998, 0.9995], [1, 2, 3, 4, 5], 0.99),
    ([0.9, 0.5, 0.85, 0.95], [1, 2, 3, 4], 0.8),
    ([0.2, 0.4, 0.6, 0.8], [1, 2, 3, 4], 0.7),
    ([0.3 + 0.65 * i / 19 for i in range(20)], list(range(1, 21)), 0.695),
]
QUESTIONS = [(0.8, 3), (0.75, 2), (0.88, 3), (0.8, 2)]


def answer(study, function, steps=100_000):
    return study.optimize(function, steps, until_verdict=True, progress=False)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def modes(runs=20):
    """What plain asks and asks for the verdict each cost, where no arm is good enough."""
    means = {"a": 0.2, "b": 0.4, "c": 0.6, "d": 0.8}
    simulated = sf.simulate(
        "hold", f"gaussian({list(means.values())}, 0.3)", threshold=1, horizon=1000
    )
    row("Asks", "Regret in 1,000 trials", "Trials to the verdict")
    row("Simulated", f"{simulated.standard_regret.mean:.0f}", "")
    for for_verdict in (False, True):
        regrets, ends = [], []
        for seed in range(runs):
            luck, study = (
                random.Random(seed),
                sf.Study.create(arms=list(means), threshold=1, seed=seed),
            )
            played = []
            while peek(study) == "undecided":
                played.append((trial := study.ask(for_verdict=for_verdict)).arm)
                study.tell(trial, luck.gauss(means[trial.arm], 0.3))
            regrets.append(sum(0.8 - means[arm] for arm in played[:1000]))
            ends.append(len(played))
        name = "For the verdict" if for_verdict else "Plain"
        row(name, f"{statistics.mean(regrets):.0f}", f"{statistics.mean(ends):,.0f}")


def several(runs=200):
    """Wrong verdicts when peeking. One arm meets every target, and two miss one, all by a hair."""
    row("Targets", "Metrics", "Wrong verdicts")
    for count, normal in itertools.product((2, 5), (False, True)):
        wrong, declared = 0, {"noise": "normal"} if normal else {"reward_range": (0, 1)}
        for seed in range(runs):
            luck, targets = random.Random(seed), [f"m{j} >= 0.8" for j in range(count)]
            study = sf.Study.create(
                arms=range(3), costs=[1, 2, 3], targets=targets, seed=seed, **declared
            )
            for _ in range(300):
                trial = study.ask(for_verdict=True)
                means = [0.8001] * count if trial.arm == "1" else [0.7999] + [0.99] * (count - 1)
                values = [luck.gauss(p, 0.1) if normal else luck.random() < p for p in means]
                study.tell(trial, {f"m{j}": value for j, value in enumerate(values)})
                found = look(study._session, Answer)
                if found.met - {1} or 1 in found.out:  # either can make a verdict wrong
                    wrong += 1
                    break
        row(count, "normal" if normal else "0 or 1", f"{wrong / runs:.1%}")


def gunicorn(repeats=5):
    """The tutorial's question, by brute force."""
    row("Workers", "Threads", "Cost", "Share within 220 ms", "Errors", "A second")
    program = Path(__file__).parents[2] / "docs" / "examples" / "load_test.py"
    for workers, threads in itertools.product(range(1, 5), (1, 2, 4)):
        command = [sys.executable, program, str(workers), str(threads)]
        tests = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
        share = statistics.mean(ms <= 220 for test in tests for ms in test["latency"])
        errors, rps = (statistics.mean(test[name] for test in tests) for name in ("errors", "rps"))
        row(
            workers, threads, workers * (5 + threads), f"{share:.0%}", f"{errors:.0%}", f"{rps:.0f}"
        )


def flawless():
    """p95 on one arm that never misses, among others that miss in 30% of their trials."""
    row("Arms", "Its trials, median", "At most")
    named = {name: sf.Int(1, 20) for name in "abcd"}
    for where in [*({"arms": range(count)} for count in (1, 3, 30, 300)), {"space": named}]:
        counts = []
        for seed in range(10):
            luck = random.Random(seed)

            def latency(arm, luck=luck):
                good = arm == "0" if isinstance(arm, str) else arm["a"] > 12 and arm["b"] < 9
                return luck.gauss(80, 2) if good else luck.gauss(94.8, 10)

            study = sf.Study.create(**where, targets=["p95(ms) <= 100"], seed=seed)
            status = answer(study, latency)
            counts += [arm.count for arm in status.arms if arm.arm == status.arm]
        row(len(where.get("arms", ())) or "4 parameters", statistics.median(counts), max(counts))


def priced(runs=40):
    """The limit is Σ ln(1/δ)/kl(mean, S), over the answer and the arms that are cheaper."""
    row("Arms", "S", "Limit", "Trials, mean", "Times the limit", "Right")
    for means, costs, level in PRICED:
        best = next(i for i, mean in enumerate(means) if mean >= level)
        limit = sum(
            math.log(20) / (p * math.log(p / level) + (1 - p) * math.log((1 - p) / (1 - level)))
            for p in means[: best + 1]
        )
        if limit > 5000:
            continue
        trials, right = [], 0
        for seed in range(runs):
            luck, options = random.Random(seed), {"threshold": level, "reward_range": (0, 1)}
            study = sf.Study.create(arms=range(len(means)), costs=costs, seed=seed, **options)
            status = answer(study, lambda arm: luck.random() < means[int(arm)])  # noqa: B023
            trials.append(status.told)
            right += status.cheapest and status.arm == str(best)
        mean = statistics.mean(trials)
        row(len(means), level, f"{limit:,.0f}", f"{mean:,.0f}", f"{mean / limit:.2f}", right / runs)


def loads(runs=40):
    row("Loads", "Noise", "Trials, median", "90th percentile", "Right")
    for count, noise in ((12, 0.03), (30, 0.01), (30, 0.03), (30, 0.1), (300, 0.003)):
        trials, right = [], 0
        for seed in range(runs):
            latency, largest = load_test(random.Random(seed), count, noise)
            study = sf.Study.create(
                space={"rps": sf.Int(50, 50 * count, step=50)}, targets=["ms <= 100"],
                noise="normal", harder=["rps"], largest="rps", seed=seed,
            )  # fmt: skip
            status = answer(study, latency, 1000)
            trials.append(status.told)
            right += bool(status.cheapest and status.params["rps"] == largest)
        row(
            count,
            f"{noise:.1%}",
            statistics.median(trials),
            sorted(trials)[-runs // 10],
            right / runs,
        )


def server(runs=40):
    row("Declared", "Trials, median", "90th percentile", "Right")
    for easier in ([], ["workers", "threads"]):
        trials, right = [], 0
        for seed in range(runs):
            options, measure, cheapest = web_server(random.Random(seed))
            study = sf.Study.create(**options, noise="normal", easier=easier, seed=seed)
            status = answer(study, measure, 1000)
            trials.append(status.told)
            right += bool(status.cheapest and status.params == cheapest)
        row(
            "easier" if easier else "no order",
            statistics.median(trials),
            sorted(trials)[-runs // 10],
            right / runs,
        )


def queue(runs=100):
    row("Requests a second", "Noise", "Met within 130 tests", "Tests, median")
    for rate in (180, 130):
        for noise in (None, "normal"):
            tests = []
            for seed in range(runs):
                luck = random.Random(seed)
                study = sf.Study.create(arms=["a"], targets=["p95(ms) <= 120"], noise=noise)
                status = answer(study, lambda _: queue_test(luck, rate), 130)  # noqa: B023
                tests += [status.told] if status.verdict == "met" else []
            row(rate, noise, f"{len(tests) / runs:.0%}", statistics.median(tests or [math.nan]))


def cases(data, runs=10, told_as="bool"):
    """The grid takes the models from the cheapest up, each until its result is certain."""
    with (Path(data) / "bfcl.csv").open(newline="") as file:
        table = {(r["model"], r["example"]): r for r in csv.DictReader(file)}
    examples, models = (list(dict.fromkeys(key[i] for key in table)) for i in (1, 0))
    costs = {m: statistics.mean(float(table[m, e]["cost"]) for e in examples) for m in models}
    kind = {"bool": bool, "float": float}[told_as]
    row("Correct", "p95", "Answer", "Calls", "Grid", "Dollars", "Grid", "Right")
    for correct, seconds in QUESTIONS:
        found = []
        for seed in range(int(runs)):
            calls = []

            def call(arm, case, calls=calls):
                calls.append(float((cell := table[arm, case])["cost"]))
                return {"correct": kind(float(cell["correct"])), "latency": float(cell["latency"])}

            targets = [f"correct >= {correct}", f"p95(latency) <= {seconds}"]
            study = sf.Study.create(
                arms=models, costs=costs, cases=examples, targets=targets, seed=seed
            )
            status = answer(study, call)
            ours, spent = status.arm if status.verdict == "met" else None, sum(calls)
            count = len(calls)
            calls.clear()
            truth = grid(
                sorted(models, key=costs.get), study.settings.cases, call, correct, seconds
            )
            found.append((count, len(calls), spent, sum(calls), ours == truth))
        medians = [statistics.median(column) for column in zip(*found, strict=True)]
        right = statistics.mean(each[-1] for each in found)
        row(
            correct,
            seconds,
            truth,
            *(f"{x:,.0f}" for x in medians[:2]),
            *(f"{x:.2f}" for x in medians[2:4]),
            right,
        )


def grid(models, examples, call, correct, seconds):
    for model in models:
        hits, needed = [0, 0], [correct * len(examples), 0.95 * len(examples)]
        for done, example in enumerate(examples, 1):
            result = call(model, example)
            hits = [hits[0] + result["correct"], hits[1] + (result["latency"] <= seconds)]
            if all(h >= n for h, n in zip(hits, needed, strict=True)):
                return model
            if any(h + len(examples) - done < n for h, n in zip(hits, needed, strict=True)):
                break
    return None


if __name__ == "__main__":
    parts = {
        each.__name__: each
        for each in (modes, several, gunicorn, flawless, priced, loads, server, queue, cases)
    }
    parts[sys.argv[1]](*sys.argv[2:])
