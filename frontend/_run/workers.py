"""Runs a function on many tasks: here, in local processes, or on a Dask cluster.

Each way yields the tasks as they finish. This module loads no NumPy, so that a worker can limit its
threads first.
"""

import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from frontend import __version__
from frontend._blas import load_numpy_with_one_thread
from frontend._errors import FrontendError, require_extra
from frontend._formats.io import signals
from frontend._run import on_worker

T = TypeVar("T")
_RESUME = "What was finished is kept: run the command again to resume"
_CONNECT_SECONDS = 10
_POLL_SECONDS = 1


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
            signals.remove_unfinished()
            os._exit(1)

    for number in signals.STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signals.die_of)  # The parent does the talking.
    threading.Thread(target=die_with_parent, daemon=True).start()
    load_numpy_with_one_thread()


class _Call:
    """Unpickling it makes the call.

    Sent as bytes, it is opaque to the scheduler, which then needs none of our code. A worker that
    lacks our code fails within the task, where Dask reports it.
    """

    def __init__(self, function: Callable[[T], None], task: T) -> None:
        self._call = on_worker.run, (__version__, pickle.dumps((function, task)))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def on_cluster(
    function: Callable[[T], None], tasks: Sequence[T], address: str, log: Callable[[str], None]
) -> Iterator[T]:
    """The scheduler hands the task of a lost worker to another."""
    require_extra("distributed", "cluster")
    import logging
    from concurrent.futures import CancelledError

    from distributed import Client, KilledWorker
    from distributed.comm.addressing import get_address_host_port

    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # It logs tracebacks.
    try:
        get_address_host_port(address)  # A Client with a malformed address fails again at exit.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FrontendError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        try:
            yield from _gather(client, function, tasks, lambda text: log(f"{text} {address}"))
        except ImportError as error:
            raise FrontendError(
                f"a worker cannot load frontend {__version__} ({error}); "
                f"install this release on each. {_RESUME}"
            ) from None
        except FrontendError:
            raise
        except KilledWorker:
            raise FrontendError(f"a shard killed each worker that tried it. {_RESUME}") from None
        except (CancelledError, OSError):
            raise FrontendError(f"lost the scheduler at {address}. {_RESUME}") from None
        except Exception as error:
            raise FrontendError(f"the cluster failed: {error}. {_RESUME}") from None


def _gather(
    client: Any, function: Callable[[T], None], tasks: Sequence[T], log: Callable[[str], None]
) -> Iterator[T]:
    import queue

    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending = {}
    for task in tasks:
        future = client.submit(pickle.loads, pickle.dumps(_Call(function, task)), pure=False)
        future.add_done_callback(finished.put)
        pending[future.key] = task, future
    had_workers = True
    while pending:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                log(f"{len(pending)} shards remain, and no workers. Waiting for workers to join")
            had_workers = has_workers
            continue
        if future.status != "finished":  # The result is on the disk, so nothing is fetched.
            future.result()
        # Dask would compute a result that we still hold again, if it lost the worker.
        future.release()
        yield pending.pop(future.key)[0]
