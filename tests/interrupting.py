"""Interrupts `denoise` at random moments while it writes. Prints a letter for each outcome.

    python tests/interrupting.py IN TRIALS SUFFIX...

"n": the older file stands, and the signal ended the run. "w": the new file is whole. "X": neither.
"""

import os
import random
import signal
import sys
import time
from pathlib import Path

import numpy as np

from frontend import FrontendError, read_audio
from frontend._cli import main

OLDER = b"an older file"


def denoise(source, target):
    return main(["denoise", "--overwrite", "--suppress=none", source, str(target)])


def outcome(source, target, whole, delay, number):
    target.write_bytes(OLDER)
    if not (child := os.fork()):
        os._exit(denoise(source, target))
    while len(os.listdir(target.parent)) == 1 and target.stat().st_size == len(OLDER):
        time.sleep(0.001)
    time.sleep(delay)
    os.kill(child, number)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if os.listdir(target.parent) != [target.name]:
        return "X"
    if target.read_bytes() == OLDER:
        return "n" if status == -number else "X"
    try:
        return "w" if np.array_equal(read_audio(target)[0], whole) else "X"
    except FrontendError:
        return "X"


def trials(source, count, suffix):
    target = Path(suffix, f"out.{suffix}")
    target.parent.mkdir()
    start = time.monotonic()
    assert denoise(source, target) == 0
    seconds, whole = time.monotonic() - start, read_audio(target)[0]
    rng = random.Random(suffix)
    for index in range(count):
        number = (signal.SIGINT, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)[index % 4]
        yield outcome(source, target, whole, rng.random() ** 2 * seconds, number)


if __name__ == "__main__":
    source, count, *suffixes = sys.argv[1:]
    denoise(source, Path("first.flac"))  # The imports would count in the first format's time.
    for suffix in suffixes:
        print(suffix, "".join(trials(source, int(count), suffix)), flush=True)
