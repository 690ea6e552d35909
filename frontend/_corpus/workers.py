"""Runs a function on many tasks: here, in local processes, or on a Dask cluster.

Each way yields the tasks as they finish. This module loads no NumPy, so that a worker can limit its
threads first.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from frontend._blas import load_numpy_with_one_thread
from frontend._errors import FrontendError, require_extra

T = TypeVar("T")
_RESUME = "What was finished is kept: run the command again to resume"
_CONNECT_SECONDS = 10


def in_processes(function: Callable[[T], None], tasks: Sequence[T], jobs: int) -> Iterator[T]:
    if min(jobs, len(tasks)) <= 1:
        for task in tasks:
            function(task)
            yield task
        return

    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _start_worker)
    try:
        futures = {pool.submit(function, task): task for task in tasks}
        for future in as_completed(futures):
            future.result()
            yield futures[future]
    except BrokenExecutor:
        raise FrontendError(f"a worker was killed, perhaps for lack of memory. {_RESUME}") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    import multiprocessing

    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The parent does the talking.
    threading.Thread(target=die_with_parent, daemon=True).start()
    load_numpy_with_one_thread()


def on_cluster(
    function: Callable[[T], None], tasks: Sequence[T], address: str, log: Callable[[str], None]
) -> Iterator[T]:
    """The scheduler hands the task of a lost worker to another."""
    require_extra("distributed", "cluster")
    import logging
    from concurrent.futures import CancelledError
    from functools import partial

    from distributed import Client, KilledWorker, as_completed
    from distributed.comm.addressing import get_address_host_port

    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # It logs tracebacks.
    try:
        get_address_host_port(address)  # A Client with a malformed address fails again at exit.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FrontendError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        try:
            if not client.nthreads():
                log(f"Waiting for workers to join {address}")
            # As a partial, a task is opaque to Dask, which would search its every tuple.
            futures = {client.submit(partial(function, task), pure=False): task for task in tasks}
            for future in as_completed(futures, loop=client.loop):
                future.result()
                yield futures[future]
        except FrontendError:
            raise
        except KilledWorker:
            raise FrontendError(f"a shard killed each worker that tried it. {_RESUME}") from None
        except (CancelledError, OSError):
            raise FrontendError(f"lost the scheduler at {address}. {_RESUME}") from None
        except Exception as error:  # Such as a worker that has no frontend installed.
            raise FrontendError(f"the cluster failed: {error}. {_RESUME}") from None
