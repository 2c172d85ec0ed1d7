"""Run an experiment's jobs, and keep each result as it completes."""

import os
import platform
import threading
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any

from satframe.experiments.definition import Experiment, read
from satframe.experiments.folder import FORMAT, VERSION, Folder
from satframe.experiments.plan import Plan, Point
from satframe.experiments.report import write_report
from satframe.experiments.results import Entry, Results
from satframe.figures.sketches import sketch_phases
from satframe.simulation import Progress, Result, run
from satframe.versions import versions

_AT_ONCE = 8  # results under way on an executor, so that no worker waits for the slowest
_TRACED_HORIZON = 100_000  # at most, of the runs whose phases are drawn


def run_experiment(
    experiment: object,
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run a registered experiment, a TOML file, or a mapping with the keys of such a file.

    The folder `out` gets the results, the figures and a report; what it holds already is not run
    again. `runs` and `seed` replace the experiment's own. The rest is as for `simulate`.
    """
    described = read(experiment)
    changes: dict[str, Any] = {k: v for k, v in (("runs", runs), ("seed", seed)) if v is not None}
    plan = Plan([replace(part, **changes) for part in described.parts])
    record = _record(described, plan)
    folder = None if out is None else Folder(out)
    finished = folder.claim(record) if folder else {}
    points = {point.key: point for point in plan.points}
    shares = {key: float(key in finished) for key in points}

    def play(point: Point, check: Callable[[], None]) -> None:
        def advance(share: float) -> None:
            check()
            shares[point.key] = share
            if progress is not None:
                progress(sum(shares.values()) / len(shares))

        result = run(point.job, point.runs, jobs, executor, advance)
        if folder:
            folder.keep(point.key, result)
        finished[point.key] = result

    waiting = [point for key, point in points.items() if key not in finished]
    if executor is None:
        for point in waiting:
            play(point, lambda: None)
    else:
        _overlap(play, waiting)
    for section, about in plan.sections.items():
        if "phases" in about["figures"]:
            _trace([entry for entry in record["results"] if entry["section"] == section], points)
    live: dict[str, Result] = {k: replace(r, job=points[k].job) for k, r in finished.items()}
    results = Results(record, live)
    if folder:
        folder.save(results)
        write_report(results, folder.path)
    return results


class _Stopped(Exception):
    """Ends a result that is under way, once another has failed or the user has interrupted."""


def _overlap(play: Callable[[Point, Callable[[], None]], None], points: list[Point]) -> None:
    stopped = threading.Event()

    def check() -> None:
        if stopped.is_set():
            raise _Stopped

    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        for task in as_completed([pool.submit(play, point, check) for point in points]):
            task.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def _record(experiment: Experiment, plan: Plan) -> dict[str, Any]:
    entries = []
    for point in plan.points:
        job, place = point.job, ("section", "panel", "label", "x", "swept", "key", "surface")
        oracle = job.algorithm.oracle
        entries.append(
            {name: getattr(point, name) for name in place}
            | {"problem": job.problem.name, "meta": str(job.algorithm.meta)}
            | {"oracle": None if oracle is None else str(oracle), "runs": point.runs}
            | {k: getattr(job, k) for k in ("threshold", "horizon", "seed", "skip", "realizable")}
        )
    return {
        "format": FORMAT,
        "version": VERSION,
        "title": experiment.title,
        "summary": experiment.summary,
        "packages": dict(versions()),
        "python": platform.python_version(),
        "sections": plan.sections,
        "results": entries,
        "surfaces": plan.surfaces,
    }


def _trace(section: list[Entry], points: dict[str, Point]) -> None:
    """Add the phases of run 0 of each line, at the last point of the first panel that is short."""
    short = [entry for entry in section if entry["horizon"] <= _TRACED_HORIZON]
    short = [entry for entry in short if entry["panel"] == short[0]["panel"]]
    last = max((entry["x"] for entry in short if entry["x"] is not None), default=None)
    for entry in short:
        if entry["x"] in (last, None):
            entry["phases"] = sketch_phases(points[entry["key"]].job)
