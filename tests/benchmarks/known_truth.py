"""How often a study's answer is wrong or missing, over seeded studies whose truth is known.

    python tests/benchmarks/known_truth.py [STUDIES] [--first SEED] [--jobs JOBS]
    python tests/benchmarks/known_truth.py --replay SEED

The exit status is 1 if a figure misses its target. tests/known_truth describes the studies.
"""

import argparse
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

# The package must come before this script, which has the same name.
sys.path.insert(0, str(Path(__file__).parent.parent))

from known_truth import rates
from known_truth.driver import replay, run
from known_truth.features import in_words
from seeds import SHIFT

PAIRS_SHOWN = 10
MIN_STUDIES_IN_A_PAIR = 40  # With fewer, two unlucky studies would make a pair the worst.


def run_all(seeds, jobs):
    if jobs == 1:
        return [run(seed) for seed in seeds]
    with ProcessPoolExecutor(jobs) as pool:
        return list(pool.map(run, seeds, chunksize=10))


def wrong_share(results):
    return rates.count_wrong(results) / len(results)


def full_share(results):
    return statistics.mean(result.full for result in results)


def print_studies(results):
    print("Wrong:")
    for result in results:
        if result.wrong:
            print(f"  {result.seed}: {result.wrong} ({in_words(result.features.items())})")
    print("\nWith no full answer:")
    for result in results:
        if not result.full:
            ending = result.error or f"{result.trials:,} trials"
            print(f"  {result.seed}: {ending} ({in_words(result.features.items())})")


def print_pairs(results):
    """Print the pairs that are most often wrong, and return the share of the worst."""
    groups = rates.by_pair(results)
    pairs = [pair for pair, group in groups.items() if len(group) >= MIN_STUDIES_IN_A_PAIR]
    pairs.sort(key=lambda pair: wrong_share(groups[pair]), reverse=True)

    print("\n| Pair | Studies | Wrong | Full answer |\n|---|--:|--:|--:|")
    for pair in pairs[:PAIRS_SHOWN]:
        group = groups[pair]
        shares = f"{wrong_share(group):.1%} | {full_share(group):.1%}"
        print(f"| {in_words(pair)} | {len(group):,} | {shares} |")
    if too_few := len(groups) - len(pairs):
        print(f"\n{too_few} pairs have under {MIN_STUDIES_IN_A_PAIR} studies, and are left out.")
    return wrong_share(groups[pairs[0]]) if pairs else 0.0


def report(results):
    """Print the figures, and return whether they all meet their targets."""
    print_studies(results)
    worst_pair = print_pairs(results)
    wrong, full = wrong_share(results), full_share(results)
    trials = statistics.median(result.trials for result in results)
    errors = sum(result.error is not None for result in results)

    print(f"\n| Of {len(results):,} studies | Measured | Target |\n|---|--:|--:|")
    print(f"| Wrong | {wrong:.1%} | At most {rates.MAX_WRONG:.0%} |")
    print(
        f"| Wrong in the worst pair | {worst_pair:.1%} | At most {rates.MAX_WRONG_IN_A_PAIR:.0%} |"
    )
    print(f"| Full answer | {full:.1%} | At least {rates.MIN_FULL:.0%} |")
    print(f"| Ended by an exception | {errors:,} | 0 |")
    print(f"| Median of the trials | {trials:,.0f} | |")
    is_right = wrong <= rates.MAX_WRONG and worst_pair <= rates.MAX_WRONG_IN_A_PAIR
    return is_right and full >= rates.MIN_FULL and not errors


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", type=int, nargs="?", default=4000, help="how many to run")
    parser.add_argument("--first", type=int, default=SHIFT, metavar="SEED", help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes run them")
    parser.add_argument("--replay", type=int, metavar="SEED", help="describe one study in full")
    arguments = parser.parse_args()

    if arguments.replay is not None:
        replay(arguments.replay)
        return
    seeds = range(arguments.first, arguments.first + arguments.studies)
    sys.exit(0 if report(run_all(seeds, arguments.jobs)) else 1)


if __name__ == "__main__":
    main()
