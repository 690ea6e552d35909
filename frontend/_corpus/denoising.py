"""Denoises recordings of any rate as they are read."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats
from frontend._audio import writing
from frontend._audio.recordings import Recording
from frontend._denoiser import DenoiserStream
from frontend._enhance import audio
from frontend._errors import FrontendError
from frontend._options import Settings


class Denoising:
    def __init__(self, settings: Settings) -> None:
        self._engine = lru_cache(maxsize=8)(lambda rate: audio.engine(settings, rate))

    def check(self) -> None:
        """So that a bad model fails at once, not for each recording. All methods take 8 kHz."""
        self._engine(8000)

    def blocks(self, noisy: Iterable[NDArray[Any]], rate: float, key: str) -> Iterator[Floats]:
        """Samples x channels on the 16-bit scale, in and out."""
        engine = self._engine(rate)

        def denoised() -> Iterator[Floats]:
            stream = None
            for block in noisy:
                stream = stream or DenoiserStream(engine, rate, key, "int16", block.shape[1])
                yield stream.push(block.astype(np.float32, copy=False))
            if stream:
                yield stream.flush()

        return denoised()

    def stream(self, recording: Recording, key: str = "") -> writing.Stream:
        try:
            blocks = self.blocks(recording.blocks(), recording.rate, key)
        except FrontendError as error:
            raise FrontendError(f"{recording.name}: {error}") from None
        shape = recording.rate, recording.channels, recording.encoding, recording.length
        return writing.Stream(key or recording.name, *shape, blocks, recording.tags)
