"""The audio that is timed, and the way to time it."""

import itertools
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from frontend._formats.audio.folders import find_recordings
from frontend._formats.audio.wav import encode_wav
from frontend._plan.analyses.resampling import read_at_rate

from common import synthetic

RATE = 16000
METHODS: dict[str, dict[str, Any]] = {
    "plain": {},
    **{name: {"suppress": name} for name in ("mfcc-mmse", "lsa", "gp-exact")},
    **{name: {"preset": name} for name in ("robust", "voice")},
    "gp-draw": {"suppress": "gp-draw"},
}
Pcm = NDArray[np.int16]
Name = TypeVar("Name")
_PATIENCE_SECONDS = 12  # What takes longer is timed only once.


class Workload:
    """Lists go round the same recordings, so that they stay in the page cache."""

    def __init__(self, speech: Path | None, folder: Path) -> None:
        self.folder = folder
        if speech:
            audio = [read_at_rate(str(path), RATE) for path in find_recordings(speech)]
        else:
            audio = [synthetic.speech(8, RATE, seed).astype(np.float32) for seed in range(20)]
        self.recordings = [np.round(x).clip(-32768, 32767).astype(np.int16) for x in audio]

    def utterances(self, seconds: float) -> list[Pcm]:
        lengths = itertools.accumulate(map(len, itertools.cycle(self.recordings)))
        count = next(n for n, total in enumerate(lengths, 1) if total >= seconds * RATE)
        return list(itertools.islice(itertools.cycle(self.recordings), count))

    def continuous(self, seconds: float) -> Pcm:
        return np.resize(np.concatenate(self.recordings), round(seconds * RATE))

    def table(self, name: str, utterances: list[Pcm]) -> str:
        paths: dict[int, Path] = {}
        for samples in utterances:
            if id(samples) not in paths:
                paths[id(samples)] = self.folder / f"{name}{len(paths)}.wav"
                with paths[id(samples)].open("wb") as file:
                    file.writelines(encode_wav(samples, RATE))
        lines = (f"u{index} {paths[id(samples)]}\n" for index, samples in enumerate(utterances))
        (self.folder / f"{name}.scp").write_text("".join(lines))
        return f"scp:{self.folder}/{name}.scp"


def best_seconds(tasks: Mapping[Name, Callable[[], object]], rounds: int = 3) -> dict[Name, float]:
    """The tasks take turns, so that a slow spell of the machine falls on all alike."""
    best: dict[Name, float] = {}
    for _ in range(rounds):
        for name, task in tasks.items():
            if best.get(name, 0) < _PATIENCE_SECONDS:
                start = time.perf_counter()
                task()
                best[name] = min(best.get(name, np.inf), time.perf_counter() - start)
    return best
