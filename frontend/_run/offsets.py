"""How far apart an array's separate files were started."""

from collections.abc import Sequence

import numpy as np

from frontend._arrays import Floats
from frontend._errors import collecting_warnings
from frontend._formats.audio.recordings import open_recording
from frontend._plan import Plan, arrays, make_engine

# The files are compared at about this rate, and over so many seconds from their starts.
_COARSE_RATE, _HEAD_SECONDS = 2000, 120
_MOST_APART_SECONDS = 62
_LEAST_APART_SECONDS = 0.27  # A processed copy is known by a shorter lag, so that must stay.


def starts_of(paths: Sequence[str], rate: int) -> list[int]:
    """The sample of the first file at which each began, or 0 where that is near or unknown."""
    run = max(1, rate // _COARSE_RATE)
    heads = [_head(path, run) for path in paths]
    longest = max(map(len, heads))
    samples = np.stack([np.pad(head, (0, longest - len(head))) for head in heads], axis=1)
    stage = arrays.align([], [], rate / run, _HEAD_SECONDS, _MOST_APART_SECONDS)
    core = make_engine(Plan([{"name": "align", **stage}])).open(b"", len(paths))
    core.push(samples, 1.0, True)
    starts = [0] * len(paths)
    for found in core.findings():
        if abs(found.lag) > _LEAST_APART_SECONDS:
            starts[found.channel] = -round(found.lag * rate)
    return starts


def _head(path: str, run: int) -> Floats:
    """The mean of its channels, and of each `run` of samples."""
    pieces, held, count = [], np.empty(0, np.float32), 0
    # Whatever reads it in earnest gives its warnings.
    with collecting_warnings(), open_recording(path) as recording:
        for block in recording.blocks():
            held = np.r_[held, block.mean(axis=1, dtype=np.float32)]
            whole, held = np.split(held, [len(held) // run * run])
            pieces.append(whole.reshape(-1, run).mean(axis=1))
            count += len(block)
            if count >= _HEAD_SECONDS * recording.rate:
                break
    return np.concatenate([np.empty(0, np.float32), *pieces])
