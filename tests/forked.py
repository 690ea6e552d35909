"""Runs a command in a fork of a process that has loaded NumPy and SciPy, but nothing of ours.

Loading those two took a third of the suite's time. Each command still has a process of its own.
But all share one seed of hash(), so a test that two runs agree needs a fresh interpreter.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["numpy", "scipy.signal", "pytest"])


def run_frontend(arguments, timeout):
    """As subprocess.run, with no input and with both outputs captured."""
    reader, writer = _FORKS.Pipe(duplex=False)
    with reader, tempfile.NamedTemporaryFile() as errors:
        surroundings = os.getcwd(), dict(os.environ), writer, errors.name
        process = _FORKS.Process(target=_child, args=(arguments, timeout, *surroundings))
        with writer:
            process.start()
        with open(reader.fileno(), "rb", closefd=False) as pipe:
            output = pipe.read()
        process.join()
        message = Path(errors.name).read_bytes()
    return subprocess.CompletedProcess(arguments, process.exitcode, output, message)


def _child(arguments, timeout, folder, environment, output, errors):
    signal.alarm(timeout)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with open(os.devnull) as nothing, output, open(errors, "a") as log:
        for number, stream in enumerate((nothing, output, log)):
            os.dup2(stream.fileno(), number)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    sys.argv[1:] = arguments
    runpy.run_module("frontend", run_name="__main__")
