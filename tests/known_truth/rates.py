"""Sums up many runs, and says which counts chance can explain."""

import collections

from scipy import stats

from known_truth.features import pairs_in

MAX_WRONG = 0.03
MAX_WRONG_IN_A_PAIR = 0.08
MIN_FULL = 0.93

FALSE_ALARM = 0.001  # A test of a rate fails with at most this chance if the rate holds.


def most_by_chance(count, rate, chance=FALSE_ALARM):
    """The number of events in `count` tries that is exceeded with at most this chance."""
    return int(stats.binom.isf(chance, count, rate))


def by_pair(results):
    """The results of each pair of features that are in use."""
    groups = collections.defaultdict(list)
    for result in results:
        in_use = {name: value for name, value in result.features.items() if value}
        for pair in sorted(pairs_in(in_use), key=str):
            groups[pair].append(result)
    return groups


def count_wrong(results):
    return sum(result.wrong is not None for result in results)
