"""`satframe run`."""

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from satframe.cli import options
from satframe.cli.output import number, print_json, print_table, progress_bar, say

if TYPE_CHECKING:
    from satframe import Problem, Result, Trace
    from satframe.simulation import Sample

_SHOWCASE = ("hold", "none", "select", "select-lite", "sat-ucb-plus")


@click.command()
@click.option("-p", "--problem", metavar="SPEC", help="Default: four-arms.")
@click.option("-m", "--meta", "metas", metavar="SPEC", multiple=True, help="Default: hold.")
@click.option(
    "-o", "--oracle", "oracles", metavar="SPEC", multiple=True, help="Default: the problem's best."
)
@options.threshold
@options.horizon
@click.option("--runs", type=options.Count(), help="Independent runs. Default: 100.")
@click.option("--seed", type=int, help="Default: 0.")
@click.option("--jobs", type=int, help="Cores to use. Default: all.")
@click.option("--skip/--no-skip", default=True, help="Skip ahead where that is safe. Default: yes.")
@click.option("--trace", "traced", type=int, metavar="RUN", help="Show one run, phase by phase.")
@options.as_json
def run(
    problem: str | None,
    metas: tuple[str, ...],
    oracles: tuple[str, ...],
    threshold: float | None,
    horizon: int | None,
    runs: int | None,
    seed: int | None,
    jobs: int | None,
    skip: bool,
    traced: int | None,
    as_json: bool,
) -> None:
    """Run every -m over every -o on a problem, and report regret.

    With no arguments, compare a few algorithms on four-arms.
    """
    import satframe as sf
    from satframe.algorithm import DEFAULT_META, cross

    if problem is None and not metas and not oracles:
        metas = _SHOWCASE
    built = sf.problem("four-arms" if problem is None else problem)
    algorithms = cross(metas or [DEFAULT_META], oracles, built.setting)
    given = {"threshold": threshold, "horizon": horizon, "seed": seed, "skip": skip}
    settings: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if traced is not None:
        print_traces([sf.trace(a, built, run=traced, **settings) for a in algorithms], as_json)
        return
    if runs is not None:
        settings["runs"] = runs
    results: list[Result] = []
    with progress_bar() as show:
        for algorithm in algorithms:
            results.append(
                sf.simulate(
                    algorithm, built, jobs=jobs, **settings,
                    progress=lambda share: show((len(results) + share) / len(algorithms)),
                )
            )  # fmt: skip
    if as_json:
        print_json({"results": [r.summary() for r in results], "facts": dict(built.facts)})
    else:
        print_problem(built, results[0])
        print_results(results)


def print_problem(problem: "Problem", result: "Result") -> None:
    side = "at most" if problem.minimize else "at least"
    reach = "realizable" if result.realizable else "out of reach"
    say(f"{problem.name if len(problem.name) < 200 else problem.name[:197] + '...'}: "
        f"{problem.setting.space}, best mean {number(problem.sign * problem.best)}")  # fmt: skip
    if problem.facts:
        say(", ".join(f"{k.replace('_', ' ')} {number(v, 6)}" for k, v in problem.facts.items()))
    say(f"threshold {side} {result.threshold:g} ({reach}), horizon {result.horizon:,}, "
        f"{result.runs:,} run{'s' * (result.runs > 1)}, seed {result.seed}")  # fmt: skip
    say()


def print_results(results: "list[Result]") -> None:
    def estimate(sample: "Sample") -> str:
        return number(sample.mean) + f" ± {number(sample.se, 2)}" * (len(sample.values) > 1)

    rows = [
        (
            result.label + " (Python)" * (not result.compiled),
            estimate(result.satisficing_regret),
            number(result.satisficing_regret.quantile(0.99)),
            estimate(result.standard_regret),
            f"{result.satisficed.mean:.1%}",
            number(result.rounds.mean or None, 3),
        )
        for result in results
    ]
    headers = ["algorithm", "satisficing\nregret", "its 99th\npercentile", "standard\nregret"]
    print_table([*headers, "pulls that\nsatisficed", "rounds"], rows)


def print_traces(traces: "list[Trace]", as_json: bool) -> None:
    if as_json:
        columns = ("pulls", "rewards", "means", "rounds")
        listed = [
            {"algorithm": str(trace.job.algorithm), "arms": trace.arms, "phases": trace.phases}
            | {column: getattr(trace, column).tolist() for column in columns}
            | {"spans": [dataclasses.asdict(span) for span in trace.spans()]}
            for trace in traces
        ]
        print_json({"traces": listed})
        return
    for trace in traces:
        space = trace.job.problem.setting.space
        say(str(trace.job.algorithm))
        rows = [
            (
                span.phase,
                "-" if span.arm is None else space.show(span.arm),
                span.round or "-",
                *map(number, (span.start + 1, span.pulls, span.satisficing_regret)),
            )
            for span in trace.spans()
        ]
        print_table(["phase", "arm", "round", "from", "pulls", "satisficing regret"], rows, text=2)
        say()
