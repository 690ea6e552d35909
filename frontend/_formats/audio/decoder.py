"""What the decoder of any format offers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.audio.samples import Audio

BLOCK_VALUES = 1 << 17  # Over all channels.
JITTER = 0.05  # In seconds. Timestamps are rounded, and some are off by a codec's delay.
Blocks = Iterator[NDArray[Any]]


class UnknownFormat(FrontendError):
    """This library or format cannot take it, but another might."""


class Decoder:
    """One pass over one recording. Its messages give the cause, and the caller adds the name."""

    def __init__(self, rate: float, channels: int, encoding: str) -> None:
        self.rate = rate
        self.channels = channels
        self.encoding = encoding  # As soundfile names subtypes: PCM_16, PCM_24, FLOAT, VORBIS...
        self.dtype: np.dtype[Any] = np.dtype(np.int16)  # Of the blocks; or float32, on its scale.
        self.length: int | None = None  # In samples, where a header gives it exactly.
        self.losses: list[str] = []  # What is missing. It is complete once all has been read.
        self.tags: dict[str, str] | None = None  # The title and so on, unless libsndfile has them.

    def __str__(self) -> str:
        return f"{self.channels} x {self.encoding} at {self.rate:g} Hz"

    def blocks(self) -> Blocks:
        """Samples x channels."""
        raise NotImplementedError

    def whole(self) -> Audio:
        data = bytearray()  # It grows as blocks arrive, since a header can claim any length.
        for block in self.blocks():
            data += block.ravel().data
        return Audio(np.frombuffer(data, self.dtype).reshape(-1, self.channels), self.rate)

    def close(self) -> None:
        """Frees what it opened itself."""


def shortfall(count: int, unit: str) -> str:
    return f"the audio is {count} {unit} shorter than its header says"
