"""What a real Dask scheduler and workers do when one is lost, or lacks the package."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from frontend import FrontendError, __version__
from frontend._run import workers
from frontend._run.workers import in_order

from support import ROOT, started, wait_for

pytestmark = pytest.mark.filterwarnings("ignore")  # Dask's own.
WITH_THE_WORK = os.pathsep.join(["code", str(ROOT)])
TASKS = """
import os, time
def work(number):
    if number == "missing":
        open("missing")
    with open("computed", "a") as log:
        print(number, file=log)
    while os.path.exists("hold") and len(open("computed").readlines()) > 24:
        time.sleep(0.02)
    return number
"""


def on_cluster(work, tasks, address, log):
    return in_order(work, tasks, 1, address, log)


@pytest.fixture
def cluster(monkeypatch):
    """The address, the work, and a way to start workers. The scheduler cannot import the work."""
    if not find_spec("distributed"):
        pytest.skip("it needs the cluster extra")
    Path("code").mkdir()
    Path("code/tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend("code")
    local = ("--host=127.0.0.1", "--no-dashboard", "--scheduler-file=scheduler.json")
    with contextlib.ExitStack() as stack:

        def start(*arguments, **variables):
            command = (sys.executable, "-m", "dask", *arguments, *local)
            options = {"stderr": subprocess.DEVNULL, "env": os.environ | variables}
            return stack.enter_context(started(*command, **options))

        start("scheduler", "--port=0", "--dashboard-address=127.0.0.1:0")
        record = Path("scheduler.json")
        wait_for(lambda: record.exists() and record.read_text().endswith("}"))
        yield (
            json.loads(record.read_text())["address"],
            import_module("tasks").work,
            lambda **variables: start("worker", "--no-nanny", "--nthreads=1", **variables),
        )


def test_a_lost_worker_costs_only_the_shard_in_hand(cluster):
    address, work, start_worker = cluster
    said, done = queue.SimpleQueue(), []
    Path("hold").touch()
    run = threading.Thread(
        target=lambda: done.extend(on_cluster(work, range(32), address, said.put)), daemon=True
    )
    run.start()
    assert "no workers" in said.get(timeout=120)
    first = start_worker(PYTHONPATH=WITH_THE_WORK)
    wait_for(lambda: Path("computed").exists() and len(Path("computed").read_text().split()) == 25)
    with pytest.raises(queue.Empty):  # This also lets it see the worker.
        said.get(timeout=1.5)
    first.kill()
    assert "no workers" in said.get(timeout=120)
    Path("hold").unlink()
    start_worker(PYTHONPATH=WITH_THE_WORK)
    run.join(120)
    assert done == list(range(32))
    assert len(Path("computed").read_text().split()) == 33


def test_a_worker_without_the_package(cluster):
    address, work, start_worker = cluster
    start_worker()
    with pytest.raises(FrontendError, match=r"a worker cannot load .*No module named"):
        list(on_cluster(work, range(3), address, print))


def test_a_workers_own_error_and_a_worker_of_another_release(cluster, monkeypatch):
    address, work, start_worker = cluster
    start_worker(PYTHONPATH=WITH_THE_WORK)
    with pytest.raises(FrontendError, match=r"a worker failed: .*No such file.*'missing'"):
        list(on_cluster(work, ["missing"], address, print))
    monkeypatch.setattr(workers, "__version__", "9.0")
    with pytest.raises(FrontendError, match=f"worker has frontend {__version__}, but this is 9.0"):
        list(on_cluster(work, [1], address, print))
    assert not Path("computed").exists()
