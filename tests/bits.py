"""Prints a digest of what each kind of plan gives, for comparing one system with another.

Each plan is made on the system that runs it. tests/native/test_plans.py shows, on each system, that
frontend-run and the C library give Python's bits.
"""

import hashlib
import os
import sys
from collections.abc import Iterator

import numpy as np

from frontend import Denoiser, Extractor, Separator, SpeechDetector, _core

from gatherings import gathering
from stored.test_golden import AUDIO, CHANNELS, FEATURES, THREE
from stored_files import FLOATS, SAMPLES, microphones
from support import DATA


def results() -> Iterator[tuple[str, np.ndarray]]:
    for name, options in FEATURES.items():
        yield name, Extractor(**options)(SAMPLES, key="a")
    for kind in ("splice", "nmn-splice", "joint-lda"):
        steps = f"deltas,map:{DATA}/models/v1/{kind}.npz"
        yield f"map-{kind}", Extractor(post=steps, use_energy=False, **THREE)(SAMPLES, key="a")
    yield "resampled", Extractor(allow_downsample=True)(SAMPLES, key="a", sample_frequency=22050)
    for name, options in AUDIO.items():
        yield f"audio-{name}", Denoiser(**options)(FLOATS, key="a")
    for name, (processor, options, channels) in CHANNELS.items():
        yield name, processor(**options)(microphones(channels))
    for preset in ("voice", "voice-live"):
        yield f"speech-{preset}", SpeechDetector(preset=preset)(FLOATS)
    tracks, _ = Separator()(gathering()[0] / np.float32(32768))
    yield "separated", np.stack(list(tracks.values()))


if __name__ == "__main__":
    sys.stdout.reconfigure(newline="\n")
    for os.environ["FRONTEND_ISA"] in _core.instruction_sets():
        for name, values in results():
            print(_core.instruction_set(), name, hashlib.sha256(values.tobytes()).hexdigest())
