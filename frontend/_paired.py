"""Features and the noise's features side by side, as a mapping takes them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _core
from frontend._arrays import Floats


class PairedStream:
    """Pushes the audio to both streams. Whichever is ahead waits for the other."""

    def __init__(self, features: _core.Stream, noise: _core.Stream) -> None:
        self._streams = (features, noise)
        self._waiting: list[Floats] = []

    @property
    def speech(self) -> list[float] | None:
        return self._streams[0].speech

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Floats:
        halves = [stream.push(audio, scale, last) for stream in self._streams]
        if self._waiting:
            halves = [np.concatenate(pair) for pair in zip(self._waiting, halves, strict=True)]
        ready = min(map(len, halves))
        self._waiting = [half[ready:] for half in halves]
        return np.concatenate([half[:ready] for half in halves], axis=1)
