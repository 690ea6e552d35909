"""Sample encodings, decoded to the 16-bit scale."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._audio.samples import Audio, from_unit_scale
from frontend._io.source import Bytes


class Encoding(NamedTuple):
    name: str  # As soundfile has it.
    width: int  # In bytes.
    decode: Callable[[Bytes, str], NDArray[Any]]  # Takes the data and a byte order, "<" or ">".


class Encoded(NamedTuple):
    """A file's audio, located but not yet decoded."""

    data: Bytes
    missing: int  # Bytes that the header promised, but that never came.
    encoding: Encoding
    order: str
    channels: int
    rate: float

    def audio(self) -> Audio:
        """Leaves out a last frame that is incomplete."""
        whole = len(self.data) - len(self.data) % (self.encoding.width * self.channels)
        samples = self.encoding.decode(memoryview(self.data)[:whole], self.order)
        return Audio(samples.reshape(-1, self.channels), self.rate)


def _pcm16(data: Bytes, order: str) -> NDArray[np.int16]:
    return np.frombuffer(data, order + "i2").astype(np.int16, copy=False)


def _pcm24(data: Bytes, order: str) -> NDArray[np.float32]:
    triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
    widened = np.zeros((len(triples), 4), np.uint8)
    widened[:, 1:] = triples if order == "<" else triples[:, ::-1]
    return _pcm32(widened.ravel().data, "<")


def _pcm32(data: Bytes, order: str) -> NDArray[np.float32]:
    return np.multiply(np.frombuffer(data, order + "i4"), 2.0**-16, dtype=np.float32)


def _floats(name: str, width: int) -> Encoding:
    def decode(data: Bytes, order: str) -> NDArray[np.float32]:
        return from_unit_scale(np.frombuffer(data, f"{order}f{width}"))

    return Encoding(name, width, decode)


def _bytewise(name: str, value: Callable[[NDArray[Any]], NDArray[Any]]) -> Encoding:
    def decode(data: Bytes, order: str) -> NDArray[np.int16]:
        return value(np.arange(256)).astype(np.int16)[np.frombuffer(data, np.uint8)]

    return Encoding(name, 1, decode)


def _mu_law(code: NDArray[Any]) -> NDArray[Any]:
    """ITU-T G.711: a sign, a 3-bit segment and a 4-bit step, all inverted."""
    segment, step = ~code >> 4 & 7, ~code & 15
    magnitude = ((8 * step + 132) << segment) - 132
    return np.where(code & 128, magnitude, -magnitude)


def _a_law(code: NDArray[Any]) -> NDArray[Any]:
    """The same fields with alternate bits inverted, and the first two segments alike in step."""
    segment, step = (code ^ 0x55) >> 4 & 7, (code ^ 0x55) & 15
    magnitude = np.where(segment, (16 * step + 264) << segment >> 1, 16 * step + 8)
    return np.where(code & 128, magnitude, -magnitude)


UNSIGNED8 = _bytewise("PCM_U8", lambda code: 256 * (code - 128))
SIGNED8 = _bytewise("PCM_S8", lambda code: 256 * ((code ^ 128) - 128))
MU_LAW = _bytewise("ULAW", _mu_law)
A_LAW = _bytewise("ALAW", _a_law)
PCM16 = Encoding("PCM_16", 2, _pcm16)
PCM24 = Encoding("PCM_24", 3, _pcm24)
PCM32 = Encoding("PCM_32", 4, _pcm32)
FLOAT32 = _floats("FLOAT", 4)
FLOAT64 = _floats("DOUBLE", 8)
