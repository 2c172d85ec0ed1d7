"""Print the tables of docs/hold.md: python tests/benchmarks/contest.py"""

import csv
import statistics
from pathlib import Path

import satframe as sf

RIVALS = ["thompson", "select-bobw(reuse=True)", "sat-ucb", "sat-ucb-plus", "rs"]
NAMES = [
    *["four arms"] * 4, *["four normal arms"] * 2, "20 normal arms", "nine arms just below S",
    "a service level", "50 arms",
]  # fmt: skip
OTHERS = [
    ("rare rewards", "bernoulli([0.001, 0.002, 0.004, 0.008, 0.016, 0.032])", 0.025, 30_000),
    ("small gaps", "hard-finite(arms=10, gap=0.04)", 0.54, 20_000),
    ("200 arms", f"bernoulli({[i / 200 for i in range(200)]})", 0.9, 5000),
]


def regret(algorithm, problem, threshold, horizon, runs):
    result = sf.simulate(algorithm, problem, threshold=threshold, horizon=horizon, runs=runs)
    return result.satisficing_regret if result.realizable else result.standard_regret


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def cell(sample):
    return " ".join(
        form.format(f"{x:,.0f}" if x >= 100 else f"{x:.1f}")
        for form, x in (("{}", sample.mean), ("({})", sample.quantile(0.99)))
    )


def finite():
    with (Path(__file__).parents[1] / "data" / "contest.csv").open() as file:
        contest = [
            (name, r["problem"], float(r["threshold"]), int(r["horizon"]))
            for name, r in zip(NAMES, csv.DictReader(file), strict=True)
        ]
    row("Instance", "S", "T", *(f"`{name}`" for name in ["hold", *RIVALS]), "Ratio")
    row(*["---"] * 10)
    ratios = []
    for name, problem, threshold, horizon in contest + OTHERS:
        runs = dict.fromkeys(RIVALS, 1000) | {"sat-ucb-plus": 10_000, "rs": 10_000}
        runs["rs"] = 10_000 if sf.problem(problem).best >= threshold else 100
        held = regret("hold", problem, threshold, horizon, 10_000)
        rivals = [regret(rival, problem, threshold, horizon, runs[rival]) for rival in RIVALS]
        ratios.append(held.mean / min(rival.mean for rival in rivals[:-1]))
        row(name, threshold, f"{horizon:,}", *map(cell, [held, *rivals]), f"{ratios[-1]:.2f}")
    first = ratios[: len(contest)]
    mean = statistics.geometric_mean(first)
    print(f"\nthe first ten: geometric mean {mean:.2f}, worst {max(first):.2f}\n")


def boxes():
    row("Problem", "`hold`", "at T = 10⁶", "`select`", "bare oracle", "best rival", "Out of reach")
    row(*["---"] * 7)
    gridded = ["sat-ucb", "sat-ucb-plus", "phased-exploration", "sts", "rs"]
    for problem, far in (("parabola", 1.5), ("bowl(d=3)", 1.5), ("pricing", 10), ("bump", 1.5)):
        held = [regret("hold", problem, None, horizon, 4000) for horizon in (1e4, 1e6)]
        others = [regret(meta, problem, None, 1e4, 200) for meta in ("select", "none")]
        rivals = {m: regret(m, problem, None, 1e4, 20 if m == "sts" else 200) for m in gridded}
        best = min(rivals, key=lambda name: rivals[name].mean)
        out = [regret(meta, problem, far, 5000, 400).mean for meta in ("hold", "none")]
        cells = [*map(cell, held + others), f"`{best}` {cell(rivals[best])}"]
        row(f"`{problem}`", *cells, "{:.0f} against {:.0f}".format(*out))


def service_level():
    problem = "bernoulli([0.9, 0.93, 0.95, 0.96, 0.97, 0.975, 0.98, 0.985, 0.988, 0.995])"
    for test in ("hoeffding", "kl"):
        result = sf.simulate(
            f"select(test='{test}')", problem, threshold=0.99, horizon=1e9, runs=50
        )
        print(f"\n{test}: the median last miss is at step {result.last_miss.quantile(0.5):,.0f}")


if __name__ == "__main__":
    finite()
    boxes()
    service_level()
