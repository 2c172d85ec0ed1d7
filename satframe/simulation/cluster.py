"""Connect to a Dask cluster, and keep an eye on it."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from typing import Any, TypeVar

from satframe.base.errors import InputError, SatframeError, import_extra, shown, warn

T = TypeVar("T")

_LOOK = 2  # seconds between looks at a cluster
_MISSES = 2  # looks in a row that find no worker: one alone may fall in a restart


def cancellation_check() -> Callable[[int], None]:
    """A function that raises once the Dask task in this thread is no longer wanted.

    Dask cannot stop a running task, so a long one must look for itself.
    """
    try:
        worker = sys.modules["distributed"].get_worker()
        task = worker.state.tasks[worker.get_current_task()]
    except (KeyError, ValueError, AttributeError):  # this is no Dask task
        return lambda _: None

    def check(_: int) -> None:
        if task.state in ("cancelled", "released", "forgotten"):
            raise CancelledError

    return check


def capacity(executor: Executor) -> int | None:
    """How many tasks an executor can run at once just now, if it shows that."""
    if (client := _client_of(executor)) is None:
        return getattr(executor, "_max_workers", None)
    try:
        return int(sum(client.nthreads().values()))
    except Exception:  # the scheduler has gone, which its tasks will report
        return None


def submit(executor: Executor, function: Callable[..., T], *arguments: object) -> Future[T]:
    """Submit a task. On Dask, one whose worker dies just as it hands over the result is run again.

    Dask's own executor would take that result for an error, so the task goes through its client.
    """
    if (client := _client_of(executor)) is None:
        return executor.submit(function, *arguments)
    task = client.submit(function, *arguments, **getattr(executor, "_kwargs", {}))
    future: Future[T] = Future()

    def pass_on(_: object) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(task.result())
            except BaseException as error:
                future.set_exception(error)

    future.add_done_callback(lambda own: task.cancel() if own.cancelled() else None)
    task.add_done_callback(pass_on)
    return future


def _client_of(executor: Executor | None) -> Any:
    client = getattr(executor, "_client", None)
    return client if hasattr(client, "nthreads") else None


@contextlib.contextmanager
def watching(executor: Executor | None) -> Iterator[None]:
    """Warn whenever a Dask cluster is left with no worker, as its tasks then wait in silence."""
    if executor is None or (client := _client_of(executor)) is None:
        yield
        return
    over = threading.Event()
    address = getattr(client.scheduler, "address", "ADDRESS")
    fix = f"the run waits until you start some with `dask worker {address}`"
    if is_empty := capacity(executor) == 0:
        warn(f"the scheduler has no workers yet: {fix}")

    def watch(misses: int) -> None:
        while not over.wait(_LOOK):
            misses = misses + 1 if capacity(executor) == 0 else 0
            if misses == _MISSES and not over.is_set():
                warn(f"the cluster's last worker has gone: {fix}")

    threading.Thread(target=watch, args=[_MISSES if is_empty else 0], daemon=True).start()
    try:
        yield
    finally:
        over.set()


@contextlib.contextmanager
def connect(address: str) -> Iterator[Executor]:
    """Yield the executor of the scheduler at `address`. Dask plays a lost worker's tasks again."""
    distributed = import_extra("distributed", "cluster", "a cluster")
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # their errors get one line below
    try:
        distributed.comm.resolve_address(address)  # a client with a bad one hangs as it closes
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a scheduler at {shown(address)} ({shown(str(error), 120)}): "
            "start `dask scheduler`, and give the address that it prints"
        ) from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except SatframeError:
            raise
        except Exception as error:
            raise InputError(
                f"the cluster failed ({shown(error, 160)}): "
                "see that it is up, with satframe and the plugins on every worker, and run again"
            ) from error
