"""Times one call, as a data loader makes it, of torchaudio's and Whisper's features and of ours.

It uses one thread and counts CPU time. The contenders take turns, so that they share any
disturbance, and each figure is the median of the rounds.
"""

import ast
import math
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import torch

import frontend.torchaudio as ours
from frontend import Extractor

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

from common import synthetic
from common.markdown import table

RATE = 16000
ROUNDS = 15
TURN_SECONDS = 0.03
Call = Callable[[], object]


def torchaudio_kaldi() -> Any:
    """torchaudio.compliance.kaldi, or None if it is neither installed nor where make puts it.

    The package loads only beside the build of torch that it was made for. This module is pure
    Python and needs one function of the rest, so the two are run from their source.
    """
    spec = PathFinder.find_spec("torchaudio", [str(Path(sys.prefix, "peers")), *sys.path])
    if not spec or not spec.origin:
        return None
    package = Path(spec.origin).parent
    functional = ast.parse((package / "functional" / "functional.py").read_text("utf-8"))
    (dct,) = (node for node in functional.body if getattr(node, "name", "") == "create_dct")
    names: dict[str, Any] = {"math": math, "torch": torch}
    exec(f"from __future__ import annotations\n{ast.unparse(dct)}", names)
    stand_in = SimpleNamespace(functional=SimpleNamespace(create_dct=names["create_dct"]))
    with mock.patch.dict(sys.modules, torchaudio=stand_in):
        exec((package / "compliance" / "kaldi.py").read_text("utf-8"), names)
    return SimpleNamespace(**names)


def milliseconds(calls: Sequence[Call]) -> list[float]:
    rounds = [[_one_turn(call) for call in calls] for _ in range(ROUNDS)]
    return [1000 * statistics.median(turns) for turns in zip(*rounds, strict=True)]


def _one_turn(call: Call) -> float:
    call()  # The one before it has had the caches.
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < TURN_SECONDS:
        call()
        count += 1
    return spent / count


def contests(samples: Any) -> dict[str, tuple[Call, Call, Call]]:
    """Ours, theirs as it is usually called, and its other form."""
    from transformers import WhisperFeatureExtractor

    theirs, waveform = torchaudio_kaldi(), torch.from_numpy(samples)[None]
    if not theirs:
        raise SystemExit("this needs torchaudio and transformers; `make lint` installs them")
    found: dict[str, tuple[Call, Call, Call]] = {}
    for label, kind, options in (
        ("`fbank`, 80 bands", "fbank", {"num_mel_bins": 80}),
        ("`fbank`, 80 bands, dither", "fbank", {"num_mel_bins": 80, "dither": 1.0}),
        ("`mfcc`", "mfcc", {}),
        ("`spectrogram`", "spectrogram", {}),
    ):
        mine, usual = (partial(getattr(m, kind), waveform, **options) for m in (ours, theirs))
        found[label] = mine, usual, torch.inference_mode()(usual)
    for bands in (80, 128):
        mine = partial(Extractor("whisper", num_mel_bins=bands), samples)
        usual = partial(WhisperFeatureExtractor(bands), samples, sampling_rate=RATE)
        found[f"Whisper, {bands} bands"] = mine, usual, partial(usual, padding="longest")
    return found


def main() -> None:
    torch.set_num_threads(1)
    rows = []
    for seconds in (2, 15):
        samples = (synthetic.speech(seconds, RATE, seed=0) / 32768).astype(np.float32)
        for label, calls in contests(samples).items():
            mine, usual, lean = milliseconds(calls)
            rows.append((label, seconds, mine, usual, lean, f"{min(usual, lean) / mine:.1f}"))
    headings = "Features", "Seconds", "Ours, ms", "Theirs, usual", "Theirs, lean", "Times faster"
    print(table(headings, rows, decimals=2))


if __name__ == "__main__":
    main()
