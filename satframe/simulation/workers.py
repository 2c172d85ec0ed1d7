"""Spread a job's blocks over this machine's cores, or over an executor."""

import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, wait

from satframe.base.errors import InputError, warn
from satframe.base.versions import mismatch, versions
from satframe.simulation.cluster import cancellation_check, submit
from satframe.simulation.job import Block, Job, Outcome

Poll = Callable[[int], None]  # gets the steps made since its last call

_THREADS_AFTER = 0.002  # seconds of work to go that repay starting threads,
_PROCESSES_AFTER = 2.0  # and processes
_TASKS = 32  # at most, of one job on an executor


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pack(job: Job) -> bytes:
    """A job for a worker. Classes and functions from a script or a notebook travel by value."""
    import cloudpickle

    try:
        return pickle.dumps((versions(), cloudpickle.dumps(job)))
    except Exception as error:
        raise InputError(
            f"{job.algorithm} on {job.problem.name} cannot be sent to a worker ({error}): "
            "keep open files, locks and the like out of plugins"
        ) from error


def unpack(packed: bytes) -> Job:
    wanted, pickled = pickle.loads(packed)
    if other := mismatch(wanted):
        raise InputError(f"a worker got a job from {other}: install the same versions everywhere")
    return pickle.loads(pickled)  # type: ignore[no-any-return]


def play_packed(packed: bytes, blocks: list[Block]) -> list[Outcome]:
    """What a worker does."""
    job = unpack(packed)
    simulator = job.simulator(cancellation_check())
    return [job.play(simulator, block) for block in blocks]


def play_on(executor: Executor, job: Job, blocks: list[Block], poll: Poll) -> list[Outcome]:
    """Play the blocks on an executor, a few to a task."""
    packed, size = pack(job), -(-len(blocks) // _TASKS)
    groups = [blocks[i : i + size] for i in range(0, len(blocks), size)]
    tasks = {submit(executor, play_packed, packed, group): group for group in groups}
    waiting = set(tasks)
    try:
        while waiting:
            done, waiting = wait(waiting, timeout=0.2, return_when=FIRST_COMPLETED)
            for task in done:
                task.result()
            poll(job.horizon * sum(runs for task in done for _, runs in tasks[task]))
    finally:
        for task in waiting:
            task.cancel()
    return [outcome for task in tasks for outcome in task.result()]


class _Stopped(BaseException):
    """Ends a helper's block, once the work has failed or was interrupted."""


class LocalPlay:
    """The calling thread plays blocks, and calls in helpers once it sees enough work to go.

    A helper is a thread. Where a plugin needs the GIL, it only feeds a process.
    """

    def __init__(self, job: Job, blocks: list[Block], jobs: int, poll: Poll) -> None:
        self.job, self.blocks, self.jobs, self.poll = job, blocks, jobs, poll
        self.queue = deque(blocks)
        self.outcomes: dict[Block, Outcome] = {}
        self.helpers: list[threading.Thread] = []
        self.helped: deque[int] = deque()  # steps that `poll` has yet to hear of
        self.failure: BaseException | None = None
        self.stopped = False
        self.pool: Executor | None = None
        self.simulator = job.simulator(self._advance)
        self.steps, self.began = 0, time.perf_counter()

    def play(self) -> list[Outcome]:
        try:
            self._drain(self._play_here)
            for helper in self.helpers:
                while helper.is_alive():
                    helper.join(0.05)
                    self._advance(0)
            self._advance(0)  # a helper may have ended before it was waited for
            # A fault of a plugin's own shows again here, in the caller's thread.
            missing = [block for block in self.blocks if block not in self.outcomes]
            self.outcomes |= {block: self._play_here(block) for block in missing}
        except BaseException:
            self.stopped = True
            if self.pool is not None:
                self.pool.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
            raise
        if self.failure is not None:
            warn(f"other cores could not help: {' '.join(str(self.failure).split())}")
        return [self.outcomes[block] for block in self.blocks]

    def _play_here(self, block: Block) -> Outcome:
        return self.job.play(self.simulator, block)

    def _drain(self, play: Callable[[Block], Outcome]) -> None:
        while not self.stopped:
            try:
                block = self.queue.popleft()
            except IndexError:
                return
            self.outcomes[block] = play(block)

    def _advance(self, steps: int) -> None:
        self.steps += steps
        while self.helped:
            steps += self.helped.popleft()
        self.poll(steps)
        if self.jobs > 1 and self.steps and not self.helpers:
            queued = self.job.horizon * self.blocks[0][1] * len(self.queue)
            to_go = (time.perf_counter() - self.began) * queued / self.steps
            if to_go > (_THREADS_AFTER if self.simulator.compiled else _PROCESSES_AFTER):
                self._call_helpers()

    def _call_helpers(self) -> None:
        count = min(self.jobs - 1, len(self.queue))
        if not self.simulator.compiled:
            import loky

            self.pool = loky.get_reusable_executor(count)
        self.helpers = [threading.Thread(target=self._help, daemon=True) for _ in range(count)]
        for helper in self.helpers:
            helper.start()

    def _help(self) -> None:
        try:
            if self.pool is None:
                simulator = self.job.simulator(self._report)
                self._drain(lambda block: self.job.play(simulator, block))
            else:
                pool, packed = self.pool, pack(self.job)
                pool.submit(play_packed, packed, []).result()  # hold no block while it starts
                self._drain(lambda block: self._play_in(pool, packed, block))
        except (Exception, _Stopped) as error:
            self.failure = error

    def _play_in(self, pool: Executor, packed: bytes, block: Block) -> Outcome:
        (outcome,) = pool.submit(play_packed, packed, [block]).result()
        self._report(self.job.horizon * block[1])
        return outcome

    def _report(self, steps: int) -> None:
        if self.stopped:
            raise _Stopped
        self.helped.append(steps)
