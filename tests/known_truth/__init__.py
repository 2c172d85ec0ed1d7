"""Seeded studies whose right answer is known by brute force.

Each arm has a few hundred possible outcomes. A trial draws one of them, or takes the one that
belongs to its case. So the truth is an average over a table, and owes nothing to satframe.

    features.py    what a study can combine, and a plan that covers every pair
    metrics.py     the values of a metric, and what is declared of them
    arms.py        arms on both sides of the bounds, with their failures and their costs
    scenarios.py   the whole study of one seed, with the changes that it goes through
    driver.py      runs a scenario through the public interface
    judge.py       works out the truth, and holds a status against it
    rates.py       sums up many runs
    borderline.py  measures the error on one arm that lies on the bound

To add a feature, list it in `features.py` and let `scenarios.py` act on it. If it changes which
claims are right, as a baseline or a tolerance would, say how in `judge.py`.

To see one study: python tests/benchmarks/known_truth.py --replay SEED
"""
