"""Run a user's function for each trial: here, in processes of its own, or on an executor."""

import contextlib
import inspect
import os
import pickle
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent import futures
from typing import Any

from satframe.base.calling import GRACE, Arguments, Failure, Function, Portable, Task, call, serve
from satframe.base.errors import InputError, shown
from satframe.model.named import takes_keywords
from satframe.simulation import cluster
from satframe.study.config import Config
from satframe.study.run.pool import Runner, end_group, how_it_ended
from satframe.study.trial import Trial

Signature = Callable[[Trial], Arguments]

_STARTING = threading.Lock()  # multiprocessing's list of children is not safe for threads


def signature_of(function: Function, names: Sequence[str], config: Config) -> Signature:
    """How to call it: with the parameters by name, or else with the arm; and with the case."""
    extra = ["case"] if config.cases else []

    def case(trial: Trial) -> dict[str, object]:
        return {"case": trial.case} if extra else {}

    def arm(trial: Trial) -> object:
        return trial.params if config.space else trial.arm  # a copy, which it may change

    if takes_keywords(function, [*names, *extra]):
        return lambda trial: ((), {**trial.params, **case(trial)})
    if _takes(function, None, **dict.fromkeys(extra)):
        return lambda trial: ((arm(trial),), case(trial))
    if extra and _takes(function, None, None) and not _takes(function, None):
        return lambda trial: ((arm(trial), trial.case), {})
    wanted = ", ".join([*names, *extra])
    raise InputError(f"cannot call {shown(function)}: give a function of {wanted}")


def _takes(function: Function, /, *values: object, **named: object) -> bool:
    try:
        inspect.signature(function).bind(*values, **named)
    except TypeError:
        return False
    except ValueError:  # a built-in that shows no signature
        pass
    return True


def outcome_and_cost(config: Config, value: Any) -> tuple[object, object]:
    """What a function returned, as `tell` takes it."""
    if not isinstance(value, tuple | list):
        return value, None
    if len(value) == 2 and (
        isinstance(value, tuple) or not config.targets or isinstance(value[0], Iterable)
    ):
        return value[0], value[1]
    if isinstance(value, tuple) and not config.targets:
        raise InputError(f"it returned {shown(value)}: give a reward and a cost, or a list")
    return value, None


class Here(Runner):
    inline = True

    def __init__(self, function: Function, signature: Signature) -> None:
        super().__init__()
        self.function, self.signature = function, signature

    def run(self, trial: Trial) -> object:
        return call(self.function, self.signature(trial))


class InProcess(Runner):
    """One child runs trial after trial. If it hangs or dies, the next trial gets another."""

    def __init__(self, packed: bytes, signature: Signature, timeout: float | None) -> None:
        super().__init__(timeout)
        self.packed, self.signature = packed, signature
        self._process: Any = None

    def another(self) -> Runner:
        return InProcess(self.packed, self.signature, self.timeout)

    def run(self, trial: Trial) -> object:
        arguments = self.signature(trial)
        try:
            if self._process is None or not self._process.is_alive():
                self._start(arguments)
            self._send(arguments)
            return self._answer(self.timeout)
        except BaseException:
            self._end()
            raise

    def _start(self, example: Arguments) -> None:
        from loky.backend import get_context

        self._end()
        context = get_context("loky")
        with _STARTING:
            self._connection, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=serve, args=(theirs, os.getpid()))
                process.start()
                self._process = process
        self._send((self.packed, example))
        if isinstance(failure := self._answer(None), Failure):  # its imports are no part of a trial
            raise InputError(
                f"a new process cannot load the function ({failure.cause}): "
                "see that what it uses can be imported"
            )

    def _send(self, message: object) -> None:
        with contextlib.suppress(ConnectionError):  # it has died, which the answer will show
            self._connection.send(message)

    def _answer(self, timeout: float | None) -> object:
        process, connection = self._process, self._connection
        late = self.wait(lambda wait: connection.poll(wait) or not process.is_alive(), timeout)
        try:
            answer = connection.recv_bytes() if not late and connection.poll() else None
        except (EOFError, OSError):
            answer = None
        if answer is not None:
            return pickle.loads(answer)
        if not late:
            process.join(GRACE)
        self._end()
        return late or Failure(f"its process ended with {how_it_ended(process.exitcode or 0)}")

    def _end(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            end_group(process.pid, process.join, process.terminate)
            self._connection.close()
            self.warm.clear()

    def close(self) -> None:
        if self._process is not None:
            self._connection.close()  # it ends by itself, as a program does
            self._process.join(GRACE)
            self._end()


class OnExecutor(Runner):
    def __init__(
        self,
        executor: futures.Executor,
        function: Function,
        signature: Signature,
        timeout: float | None,
    ) -> None:
        super().__init__(timeout)
        self.executor, self.function, self.signature = executor, Portable(function), signature

    def run(self, trial: Trial) -> object:
        over = threading.Event()
        try:
            task = Task(self.function, self.signature(trial), self.timeout)
            future = cluster.submit(self.executor, task)
            try:
                future.add_done_callback(lambda _: over.set())
                self.wait(over.wait, None)
            finally:
                future.cancel()
            return future.result()
        except Exception as error:
            if type(error).__name__ == "KilledWorker":  # Dask has tried it on several
                return Failure("each worker that ran it has died")
            raise InputError(
                f"the executor could not run trial {trial.id} ({shown(error, 200)}): "
                "see that it is up, with satframe and the function's imports on every worker"
            ) from error
