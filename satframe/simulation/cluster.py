"""Connect to a Dask cluster."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor

from satframe.errors import InputError, SatframeError, import_extra, shown, warn


@contextlib.contextmanager
def connect(address: str) -> Iterator[Executor]:
    """Yield the executor of the scheduler at `address`. Dask plays a lost worker's tasks again."""
    distributed = import_extra("distributed", "cluster", "a cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its errors get one line here
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a scheduler at {shown(address)} ({shown(str(error), 120)}): "
            "start `dask scheduler`, and give the address that it prints"
        ) from None
    with client:
        if not client.nthreads():
            warn(f"the scheduler has no workers yet: start some with `dask worker {address}`")
        try:
            yield client.get_executor(pure=False)
        except SatframeError:
            raise
        except (Exception, CancelledError) as error:
            raise InputError(
                f"the cluster failed ({type(error).__name__}: {shown(str(error), 120)}): "
                "see that it is up, with satframe and the plugins on every worker, and run again"
            ) from error
