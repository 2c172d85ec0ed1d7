"""Ask, run and tell, for `optimize` and for `drive`."""

import contextlib
import functools
import math
from collections.abc import Callable, Generator
from concurrent.futures import Executor
from time import monotonic
from typing import Any, TypeVar

from satframe.base import limits
from satframe.base.calling import Failure, Function, Portable
from satframe.base.errors import InputError, SatframeError, shown, warn
from satframe.base.progress import Progress, reporting
from satframe.model.units import checked_cost, scale
from satframe.simulation import cluster
from satframe.simulation.workers import cores
from satframe.study import commands
from satframe.study.arms import Arms, arm_text
from satframe.study.log.events import Metrics
from satframe.study.run import function as functions
from satframe.study.run.asking import Asker, checked_first, restart_if_given_up
from satframe.study.run.pool import MOST_JOBS, NOTHING, Attempt, Pool, Runner
from satframe.study.run.rescuing import rescued
from satframe.study.session.writing import Session
from satframe.study.targets import MissingMetricError
from satframe.study.times import seconds
from satframe.study.trial import Trial, as_cause
from satframe.study.verdict.evidence import Evidence

T = TypeVar("T")
Read = Callable[[Any], tuple[object, object]]  # from what a runner gave to an outcome and a cost
Ended = tuple[Trial, Metrics | str]  # with its metrics, or with the cause of its failure

_STEPS = 100  # of `optimize`, if nothing else would end it
_WARNINGS = 5  # different causes that `optimize` reports
_TICK = 1  # seconds between reports of progress, while the run only waits
_LONGEST = 1e6  # seconds: not every platform can wait for longer


def checked_timeout(given: object) -> float | None:
    return None if given is None else min(_length("the time-out", given), _LONGEST)


def _length(name: str, given: object) -> float:
    return scale(name, seconds(name, given))


def look(session: Session, at: Callable[[Evidence], T]) -> T:
    """See the writer's evidence. A read would keep a second copy of it up to date."""
    return session.write(lambda _: at(session.search.evidence))


def arms_of(session: Session) -> Arms:
    return look(session, lambda evidence: evidence.arms)


class Run:
    """Trials that are yet to be run.

    However it ends, each of its trials is told, has failed or is cancelled. Only one whose
    measurement the study did not take stays pending, and the user is given that measurement.
    """

    def __init__(
        self,
        session: Session,
        pool: Pool,
        read: Read,
        steps: object,
        *,
        until_verdict: bool = False,
        max_time: object = None,
        first: object = (),
    ) -> None:
        self.session, self._pool, self._read = session, pool, read
        self.steps: float = math.inf
        if steps is not None:
            self.steps = limits.whole("the number of steps", steps, 1, limits.HORIZON)
        self.max_time = math.inf if max_time is None else _length("max_time", max_time)
        arms, cases = arms_of(session), session.config.cases
        self._most = min(self.steps, arms.size * len(cases) if cases else math.inf)
        self._asker = Asker(checked_first(first, arms), until_verdict)
        self._open: dict[int, Attempt] = {}
        self.began, self.begun, self.done, self.failed = monotonic(), 0, 0, 0
        self._cause = ""  # of the last failure

    @property
    def share(self) -> float:
        """How much of it is done, at least."""
        return min(max(self.done / self._most, (monotonic() - self.began) / self.max_time), 1.0)

    @property
    def gave_up(self) -> str | None:
        """Why it did, if it did."""
        if not self._asker.gave_up:
            return None
        return (
            f"gave up, as {len(self._asker.failing):,} trials in a row have failed "
            f"(the last with {shown(self._cause, 200)})"
        )

    def to_forget(self, restart: str) -> str:
        """How to forget its failures, unless the next run will: `restart` names the way."""
        if not look(self.session, lambda evidence: evidence.anything_works):
            return ", which begins with a restart"
        return f". Before that, {restart} forgets every trial so far, with these failures"

    def trials(self, tick: Callable[[], object] = lambda: None) -> Generator[Ended, None, None]:
        """Yield each trial as it ends. `tick` is called after each, and while it waits."""
        try:
            if forgotten := self.session.write(restart_if_given_up):
                warn(
                    f"all {forgotten:,} trials so far had failed, so this run takes the cause to "
                    "be fixed, and begins with a restart: those failures no longer count"
                )
            while (pause := self._fill()) < math.inf or self._open:
                if not (over := [each for each in self._open.values() if each.is_over]):
                    self._pool.wait(min(pause, _TICK))
                    over = [each for each in self._open.values() if each.is_over]
                for attempt in over:
                    if attempt.error is not None:
                        raise attempt.error
                    if (outcome := self._store(attempt)) is not None:
                        yield attempt.trial, outcome
                tick()
        except BaseException as error:
            try:
                self._pool.close()
            finally:
                self._settle(error)
            raise
        self._pool.close()

    def _fill(self) -> float:
        """Give each free job a trial. Return the seconds until it is worth asking again."""
        while len(self._open) < self._pool.jobs and self.begun < self.steps:
            if (left := self.max_time - (monotonic() - self.began)) <= 0:
                break
            found = self.session.write(self._asker.ask, self._open.values())
            if not isinstance(found, Attempt):
                return found if found < left else math.inf
            self._open[found.trial.id], self._asker.latest = found, None
            self.begun += 1
            self._pool.begin(found)
        return math.inf

    def _store(self, attempt: Attempt) -> Metrics | str | None:
        """Tell a trial that is over, or fail it. None if someone else has ended it."""
        trial, found = attempt.trial, self._checked(attempt.value)
        outcome: Metrics | str | None
        try:
            if isinstance(found, str):
                self.session.write(commands.fail, trial, found)
                self._asker.failing.append(attempt.key)
                self.failed += 1
                outcome = self._cause = found
            else:
                self.session.write(commands.tell, trial, *found)
                self._asker.worked()
                outcome = found[0]
        except commands.EndedError:
            outcome = None
        del self._open[trial.id]
        self.done += 1
        if outcome is None:
            fate = self._fate(attempt)
            warn(f"trial {trial.id} {fate}, but was ended from elsewhere as it ran: that stands")
        return outcome

    def _checked(self, value: object) -> tuple[Metrics, float | None] | str:
        """The metrics and the cost, or the cause of a failure."""
        if isinstance(value, Failure):
            return as_cause(value.cause)
        try:
            outcome, cost = self._read(value)
            metrics = self.session.config.goals.checked(outcome)
            return metrics, None if cost is None else checked_cost(cost)
        except MissingMetricError:
            raise
        except InputError as error:
            return as_cause(error)

    def _settle(self, error: BaseException) -> None:
        """The run was cut short: store the trials that are over, and cancel the others."""
        over: list[Attempt] = []
        others = [self._asker.latest] if self._asker.latest else []
        for attempt in self._open.values():
            # A signal that interrupts the run may have reached the trial too, and made it fail.
            in_doubt = isinstance(error, KeyboardInterrupt) and isinstance(attempt.value, Failure)
            (others if attempt.value is NOTHING or in_doubt else over).append(attempt)
        try:
            with contextlib.suppress(Exception):  # the storage is down, and would be for each
                for attempt in over:
                    with contextlib.suppress(MissingMetricError, Warning):
                        self._store(attempt)
            if others:
                with contextlib.suppress(Exception):
                    self.session.write(_cancel, others)
                    for attempt in others:
                        self._open.pop(attempt.trial.id, None)
        finally:
            if self._open:
                fates = "; ".join(f"trial {n} {self._fate(each)}" for n, each in self._open.items())
                left = f"Still pending, for you to tell or cancel: {fates}"
                if isinstance(error, SatframeError):
                    error.args = (f"{error}. {left}".replace("?. ", "? ", 1),)
                else:
                    warn(left)

    def _fate(self, attempt: Attempt) -> str:
        if attempt.value is NOTHING:
            return "was stopped"
        if isinstance(attempt.value, Failure):
            return f"failed ({as_cause(attempt.value.cause)})"
        try:
            return f"measured {rescued(*self._read(attempt.value))}"
        except InputError as error:
            return f"failed ({as_cause(error)})"


def _cancel(session: Session, attempts: list[Attempt]) -> None:
    for attempt in attempts:
        asked = session.search.evidence.pending.get(attempt.trial.id)
        # If its ask was never stored, the id may be another worker's.
        if asked is not None and asked.time == attempt.trial.asked:
            commands.cancel(session, attempt.trial)


def optimize(
    session: Session,
    function: Function,
    steps: object,
    *,
    until_verdict: bool,
    progress: Progress | bool,
    jobs: object,
    executor: Executor | None,
    timeout: object,
    max_time: object,
    warmup: object,
    first: object,
) -> None:
    """What `Study.optimize` does."""
    config = session.config
    if steps is None and max_time is None and not (config.cases and until_verdict):
        steps = _STEPS
    runner = _runner(session, function, jobs, executor, checked_timeout(timeout))
    if jobs is None:
        jobs = 1 if executor is None else min(cluster.capacity(executor) or cores(), MOST_JOBS)
    run = Run(
        session, Pool(runner, jobs, warmup), functools.partial(functions.outcome_and_cost, config),
        steps, until_verdict=until_verdict, max_time=max_time, first=first,
    )  # fmt: skip
    causes: set[str] = set()
    with reporting(progress) as show, cluster.watching(executor):
        with contextlib.closing(run.trials(lambda: show(run.share))) as trials:
            for trial, outcome in trials:
                if isinstance(outcome, str) and outcome not in causes and len(causes) < _WARNINGS:
                    causes.add(outcome)
                    warn(f"trial {trial.id} of {shown(arm_text(trial.arm), 200)} failed: {outcome}")
        show(1)
    if run.gave_up:
        forget = run.to_forget("study.restart()")
        warn(f"{run.gave_up}: fix the cause, and call optimize again{forget}")


def _runner(
    session: Session,
    function: Function,
    jobs: object,
    executor: Executor | None,
    timeout: float | None,
) -> Runner:
    signature = functions.signature_of(function, arms_of(session).columns, session.config)
    if executor is not None:
        if not isinstance(executor, Executor):
            raise InputError(
                f"the executor is {shown(executor)}: give one of concurrent.futures, "
                "such as a Dask client's get_executor()"
            )
        return functions.OnExecutor(executor, function, signature, timeout)
    if jobs is None and timeout is None:
        return functions.Here(function, signature)
    return functions.InProcess(Portable(function).packed, signature, timeout)
