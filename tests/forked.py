"""Runs a command in a fork of a process that has loaded NumPy and SciPy, but nothing of ours.

Loading those two took a third of the suite's time. Each command still has a process of its own.
But all share one seed of hash(), so a test that two runs agree needs a fresh interpreter.
Windows has no fork, and there the command runs in the test's own process.
"""

import contextlib
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock


def run_frontend(arguments, timeout):
    """As subprocess.run, with no input and with both outputs captured."""
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(["numpy", "scipy.signal", "pytest"])
    reader, writer = forks.Pipe(duplex=False)
    with reader, tempfile.NamedTemporaryFile() as errors:
        surroundings = os.getcwd(), dict(os.environ), writer, errors.name
        process = forks.Process(target=_child, args=(arguments, timeout, *surroundings))
        with writer:
            process.start()
        with open(reader.fileno(), "rb", closefd=False) as pipe:
            output = pipe.read()
        process.join()
        message = Path(errors.name).read_bytes()
    return subprocess.CompletedProcess(arguments, process.exitcode, output, message)


def run_here(arguments):
    from frontend._cli import main

    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in range(3)]
        for number, name in enumerate(("stdin", "stdout", "stderr")):
            stack.callback(os.close, usual := os.dup(number))
            stack.callback(os.dup2, usual, number)
            os.dup2(files[number].fileno(), number)
            stream = stack.enter_context(open(number, "w" if number else "r", 1, closefd=False))
            stack.enter_context(mock.patch.object(sys, name, stream))
        try:
            status = main(arguments)
        except SystemExit as ending:
            status = ending.code
        for file in files:
            file.seek(0)
        return subprocess.CompletedProcess(arguments, status, files[1].read(), files[2].read())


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
