"""A fault inside a plugin stops the run with an error that names the plugin."""

import statistics

import pytest

import satframe as sf
from plugin_kit.broken import Coins, InTurn, Rounds, Sound, fail, variant

METAS = ["none", "select", "hold"]


def play(algorithm, problem="four-arms", **more):
    return sf.simulate(algorithm, problem, threshold=0.7, horizon=200, runs=2, **more)


@pytest.mark.parametrize("meta", METAS)
@pytest.mark.parametrize("arm", [4, -1, 2**70, 1.5, None, "0"])
def test_an_arm_out_of_range(meta, arm):
    oracle = variant(InTurn, select=lambda _: arm)
    with pytest.raises(sf.PluginError, match=r"the oracle faulty chose .* from 0 to 3"):
        sf.simulate(sf.compose(meta, oracle), "bernoulli([0, 0, 0, 0])", threshold=0.7)


@pytest.mark.parametrize("meta", METAS)
@pytest.mark.parametrize(
    ("base", "method"),
    [(InTurn, "__init__"), (InTurn, "select"), (InTurn, "update"), (Sound, "policy")],
)
def test_an_exception_in_an_oracle(meta, base, method):
    algorithm = sf.compose(meta, variant(base, **{method: fail}))
    with pytest.raises(sf.PluginError, match=r"the oracle faulty .*on purpose") as caught:
        play(algorithm, "bernoulli([0, 0])")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("use", [play, lambda algorithm: sf.bounds(algorithm, "four-arms")])
@pytest.mark.parametrize(
    ("meta", "oracle"),
    [
        ("select", variant(Sound, guarantee=fail)),
        ("select", variant(Sound, guarantee=lambda *_: 0.5)),
        ("select", variant(Sound, alpha=1)),
        ("select", variant(Sound, objection=fail)),
        ("select", variant(Sound, __post_init__=fail)),
        (variant(Rounds, round=fail), "ucb"),
        (variant(Rounds, round=lambda *_: sf.Round(0, 0, None)), "ucb"),
        (variant(Rounds, round=lambda *_: sf.Round(1, 1, None, candidate="best")), "ucb"),
        (variant(Rounds, objection_to=fail), "ucb"),
    ],
)
def test_a_fault_in_a_declaration_or_a_round(use, meta, oracle):
    with pytest.raises(sf.PluginError, match="faulty"):
        use(sf.compose(meta, oracle))


def test_an_exception_is_placed_in_the_plugin_and_not_in_a_library():
    def select(_):
        return statistics.mean([])

    line = select.__code__.co_firstlineno + 1
    with pytest.raises(sf.PluginError, match=rf"\(test_faults.py, line {line}\)$"):
        play(variant(InTurn, select=select))


def test_an_exception_in_a_confidence_test():
    test = variant(sf.ConfidenceTest, radius=fail)()
    meta = variant(Rounds, round=lambda *_: sf.Round(1, 1, test))
    with pytest.raises(sf.PluginError, match=r"faulty / ucb on four-arms failed .*on purpose"):
        play(sf.compose(meta, "ucb"))


@pytest.mark.parametrize(
    "build",
    [
        fail,
        lambda _: None,
        lambda _: sf.Problem.from_function(fail, [1, 2]),
        lambda _: sf.Problem.from_function(float, [1, 2], noise=fail),
        lambda _: sf.Problem.from_function(float, [1, 2], noise=lambda *_: float("nan")),
    ],
)
def test_a_fault_in_a_problem(build):
    with pytest.raises(sf.SatframeError, match="the problem faulty"):
        play("ucb", variant(Coins, build=build))


def test_an_exception_in_the_callers_progress_function_is_not_blamed_on_a_plugin():
    with pytest.raises(ZeroDivisionError):
        play("ucb", progress=fail)
