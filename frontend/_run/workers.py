"""Runs a function on many tasks: here, in local processes, or on a Dask cluster.

This module loads no NumPy, so that a worker can limit its threads first.
"""

import contextlib
import itertools
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from frontend import __version__, _system
from frontend._blas import load_numpy_with_one_thread
from frontend._errors import FrontendError, require_extra
from frontend._formats.io import signals

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

T = TypeVar("T")
_RESUME = "Run the command again; in an output folder it resumes"
_CONNECT_SECONDS = 10
_POLL_SECONDS = 1
# Results wait on the disk for their turn, so only so many tasks are given out at a time.
_AHEAD_PER_JOB, _AHEAD_ON_A_CLUSTER = 16, 2000


class _Pool(NamedTuple):
    executor: "Executor"
    ahead: int
    while_waiting: Callable[[], None] = lambda: None


def in_order(
    function: Callable[[T], T],
    tasks: Iterable[T],
    jobs: int,
    scheduler: str | None,
    log: Callable[[str], None],
) -> Generator[T, None, None]:
    tasks = iter(tasks)
    first = list(itertools.islice(tasks, jobs))
    tasks = itertools.chain(first, tasks)
    if not first or (len(first) == 1 and not scheduler):
        yield from map(function, tasks)
        return

    # With a mark of this run, since a cluster's workers outlive it and keep what they load.
    pickled = pickle.dumps((function, os.urandom(8)))
    calls = (pickle.dumps(_Call(pickled, pickle.dumps(task))) for task in tasks)
    with _cluster(scheduler, log) if scheduler else _processes(len(first)) as pool:
        pending: deque[Future[bytes]] = deque()
        for call in calls:
            pending.append(pool.executor.submit(pickle.loads, call))
            if len(pending) >= pool.ahead:
                yield _result(pending.popleft(), pool)
        while pending:
            yield _result(pending.popleft(), pool)


def _result(future: "Future[bytes]", pool: _Pool) -> Any:
    from concurrent.futures import wait

    while not wait([future], _POLL_SECONDS).done:
        pool.while_waiting()
    return pickle.loads(future.result())


class _Call(NamedTuple):
    """Unpickling it makes the call.

    Sent as bytes, it is opaque to the scheduler, which then needs none of our code. A worker that
    lacks our code fails within the task, where Dask reports it.
    """

    function: bytes
    task: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return on_worker, (__version__, *self)


def on_worker(release: str, function: bytes, task: bytes) -> bytes:
    """Keep its name and arguments, so that a worker of another release can say what it is."""
    if release != __version__:
        raise FrontendError(f"a worker has frontend {__version__}, but this is {release}")
    try:
        return pickle.dumps(_loaded(function)(pickle.loads(task)))
    except OSError as error:  # The client would take it for the loss of its connection.
        raise FrontendError(f"a worker failed: {error}") from None


@lru_cache(maxsize=2)
def _loaded(function: bytes) -> Any:
    """Once in each process, since it may hold models and tables."""
    return pickle.loads(function)[0]


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[_Pool]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    executor = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield _Pool(executor, _AHEAD_PER_JOB * jobs)
    except BrokenExecutor:
        raise FrontendError(f"a worker was killed, perhaps for lack of memory. {_RESUME}") from None
    finally:
        executor.shutdown(cancel_futures=True)


def _start_worker() -> None:
    import multiprocessing

    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            signals.remove_unfinished()
            os._exit(1)

    for number in _system.STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signals.die_of)  # The parent does the talking.
    threading.Thread(target=die_with_parent, daemon=True).start()
    load_numpy_with_one_thread()


@contextlib.contextmanager
def _cluster(address: str, log: Callable[[str], None]) -> Iterator[_Pool]:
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
    had_workers = True

    def look_for_workers() -> None:
        nonlocal had_workers
        has_workers = bool(client.nthreads())
        if had_workers and not has_workers:
            log(f"Work remains, and no workers. Waiting for workers to join {address}")
        had_workers = has_workers

    with client:
        try:
            yield _Pool(client.get_executor(pure=False), _AHEAD_ON_A_CLUSTER, look_for_workers)
        except (ImportError, AttributeError) as error:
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
