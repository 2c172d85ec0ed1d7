"""Print the numbers of docs/paper.md from a folder of `satframe run paper` or `paper-tuned`.

python tests/benchmarks/paper_claims.py DIR
"""

import sys

import numpy as np

import satframe as sf

# For each section, the horizon after which the paper sees SELECT's regret stop growing.
SETTLED = {"Finite arms": 2500, "Pricing": 3000, "The choice of oracle": 2500}
SETTLED |= {"Tail risk: the mean": 5000, "The design of γ": 5000, "A long horizon": 10**6}


def interval(values):
    return f"{values.mean():.5g} ± {1.96 * values.std(ddof=1) / len(values) ** 0.5:.2g}"


def describe(line, section, against):
    regrets = {
        entry["x"]: (r.satisficing_regret if r.realizable else r.standard_regret).values
        for entry, r in line
    }
    if against != "horizon":
        text = "; ".join(f"{x}: {interval(values)}" for x, values in regrets.items())
        slope = np.polyfit(np.log(list(regrets)), np.log([v.mean() for v in regrets.values()]), 1)
        return f"{text}; log-log slope {slope[0]:.2f}"
    last = regrets[max(regrets)]
    if len(regrets) == 1:
        tails = (f"{level}: {100 * (last > level).mean():.2f}%" for level in (50, 100, 200, 500))
        return f"{interval(last)}; p99 {np.quantile(last, 0.99):.4g}; above {', '.join(tails)}"
    start = SETTLED.get(section, 500)
    # Runs of one number share their seed across horizons, so growth is taken run by run.
    return f"{interval(last)}; growth since T = {start}: {interval(last - regrets[start])}"


if __name__ == "__main__":
    results = sf.load_results(sys.argv[1])
    for section, about in results.record["sections"].items():
        for panel, lines in results.panels(section).items():
            print(f"{section}: {panel}")
            for label, line in lines.items():
                print(f"  {label}: {describe(line, section, about['against'])}")
