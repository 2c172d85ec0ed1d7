import collections
import itertools
import math

import numpy as np
import pytest

import satframe as sf
from satframe_ext.streams import Random
from support import scripted


class Greedy(sf.Policy):
    """Two methods, and no randomness."""

    learns_from_others = True

    def __init__(self, context=None):
        self.seen = [[1.0] for _ in range(3)]

    def select(self):
        return max(range(3), key=lambda arm: sum(self.seen[arm]) / len(self.seen[arm]))

    def update(self, arm, reward):
        self.seen[arm].append(reward)


def phases(trace):
    return [(span.round, span.phase, span.pulls) for span in trace.spans()]


def test_select_matches_a_trace_worked_by_hand():
    # S = 0.4, and the radius is 1.18 at N = 4, 0.83 at 16 and 0.51 at 64: a mean of 1 first
    # passes in round 3, after step 168. Then the rewards turn to 0: 64/N − √(4 ln N / N) is
    # 0.420 at N = 70, 0.411 at 71, 0.401 at 72 and 0.392 at 73. So step 3 makes 9 pulls.
    steps = itertools.count(1)
    problem = scripted(1, lambda *_: next(steps) <= 168)
    trace = sf.trace(sf.compose("select", "ucb"), problem, threshold=0.4, horizon=500)
    assert phases(trace) == [
        (1, "oracle", 4), (1, "forced", 4), (2, "oracle", 16), (2, "forced", 16),
        (3, "oracle", 64), (3, "forced", 64), (3, "test", 9), (4, "oracle", 256), (4, "forced", 67),
    ]  # fmt: skip


def transcription(meta, reuse, threshold, draw, rng):
    """The pseudo-code, for α = ½ and ζ = 0.4. It yields the arm of each pull."""
    zeta, oracle, history = 0.4, Greedy(), collections.defaultdict(list)
    offset = math.log(16 * math.gamma(1 / zeta) / zeta)

    def pull(arm, by_oracle):
        reward = draw(arm)
        history[arm].append(reward)
        if by_oracle or reuse:
            oracle.update(arm, reward)
        return arm

    def radius(n, k):
        if meta in ("select", "select-bobw"):
            return math.sqrt(4 * math.log(n) / n)
        return math.sqrt(((2 if meta == "select-lite-plus" else 1) * k**zeta + offset) / n)

    for i in itertools.count(1):
        length = math.ceil(i**1.5 - 1e-9) if meta == "select-lite" else 4**i
        if not reuse:
            oracle, history = Greedy(), collections.defaultdict(list)
        index, path = rng.integers(length), []
        for _ in range(length):
            path.append(pull(oracle.select(), True))
            yield path[-1]
        if meta == "select-lite-plus":
            (arm, most), *others = collections.Counter(path).most_common()
            if others and others[0][1] == most:
                return  # the engine breaks this tie at random
            length = 0
        else:
            arm = path[index]
            if not reuse:
                history.clear()
        seen = history[arm]
        for _ in range(length):
            yield pull(arm, False)
            upper = np.mean(seen) + math.sqrt(4 * math.log(len(seen) + 1) / len(seen))
            if meta == "select-bobw" and upper < threshold:
                break
        else:
            k = 0
            while np.mean(seen) - radius(len(seen), k) >= threshold:
                yield pull(arm, False)
                k += 1


@pytest.mark.parametrize("meta", ["select", "select-bobw", "select-lite", "select-lite-plus"])
@pytest.mark.parametrize("reuse", [False, True])
def test_the_engine_decides_as_the_pseudo_code_does(meta, reuse):
    def rewards(seed):  # they drift, so that tests pass and later fail
        rng, steps = np.random.default_rng(seed), itertools.count()
        return lambda arm, *_: rng.beta(1 + 2 * arm, 0.5) * (1 - 0.9 * (next(steps) // 300 % 2))

    spec = f"{meta}(reuse={reuse}{', zeta=0.4' * ('lite' in meta)})"
    compared, seen = 0, set()
    for seed, threshold in itertools.product(range(4), (0.1, 0.3, 0.9)):
        problem = scripted(3, rewards(seed))
        trace = sf.trace(
            sf.compose(spec, Greedy), problem, threshold=threshold, horizon=900, seed=seed
        )
        plain = transcription(meta, reuse, threshold, rewards(seed), Random(seed).as_numpy())
        expected = list(itertools.islice(plain, 900))
        assert trace.arms[: len(expected)] == expected
        compared, seen = compared + len(expected), seen | set(trace.phases)
    assert compared > 5000
    assert "test" in seen


@pytest.mark.parametrize(
    ("spec", "alpha", "i", "lengths"),
    [
        ("select", 0.75, 3, (16, 4)),  # 2^(3/0.75) is 16, not 17
        ("select", 0.5, 6, (4096, 4096)),
        ("select-lite", 0.5, 1, (1, 1)),
        ("select-lite", 0.5, 3, (3**9, 3**9)),
        ("select-lite(zeta=0.001)", 0.5, 1000, (2**62, 2**62)),
        ("select(scale=2)", 0.5, 3, (16, 16)),
        ("select(schedule='linear')", 0.5, 10, (25, 25)),
        ("select(schedule='constant')", 0.75, 9, (256, 16)),
        ("select(omit=1)", 0.5, 2, (0, 16)),
        ("select(omit=2)", 0.5, 2, (16, 0)),
        ("select-bobw", 0.75, 2, (16, 16)),
        ("select-bobw(simplified=True)", 0.5, 2, (16, 0)),
    ],
)
def test_schedules(spec, alpha, i, lengths):
    plan = sf.compose(spec).meta.round(i, alpha)
    assert (plan.oracle_steps, plan.forced_pulls) == lengths


def test_without_step_three_no_arm_is_kept():
    trace = sf.trace("select(omit=3)", "heavy-tail", horizon=3000)
    assert set(trace.phases) == {"oracle", "forced"}
    assert "test" in sf.trace("select", "heavy-tail", horizon=3000).phases


def test_an_oracle_is_told_its_steps_even_past_the_horizon():
    told = []

    class Listening(Greedy):
        def select(self):
            told.append(self.context.horizon)
            return 0

    sf.trace(sf.compose("select", Listening), "bernoulli([0, 0, 0])", threshold=1, horizon=42)
    assert told == [4] * 4 + [16] * 16 + [64] * 2
