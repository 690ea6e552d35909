"""Sample encodings, decoded to the 16-bit scale."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._formats.audio.samples import from_unit_scale
from frontend._formats.io.source import Bytes

_Scale = Callable[[NDArray[Any]], NDArray[Any]]


class Encoding(NamedTuple):
    name: str  # As soundfile has it.
    kind: str  # As NumPy has it.
    width: int  # In bytes.
    scale: _Scale

    def samples(self, data: Bytes, order: str, channels: int) -> NDArray[Any]:
        """Samples x channels, without a last frame that is incomplete. `order` is "<" or ">"."""
        data = memoryview(data)[: len(data) - len(data) % (self.width * channels)]
        if self.width == 3:
            values = _widened(np.frombuffer(data, np.uint8).reshape(-1, 3), order)
        else:
            values = np.frombuffer(data, f"{order}{self.kind}{self.width}")
        return self.scale(values).reshape(-1, channels)


def _widened(triples: NDArray[Any], order: str) -> NDArray[Any]:
    quadruples = np.zeros((len(triples), 4), np.uint8)
    quadruples[:, 1:] = triples if order == "<" else triples[:, ::-1]
    return quadruples.view("<i4")


def _table(value: _Scale) -> _Scale:
    return lambda codes: value(np.arange(256)).astype(np.int16)[codes]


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


UNSIGNED8 = Encoding("PCM_U8", "u", 1, _table(lambda code: 256 * (code - 128)))
MU_LAW = Encoding("ULAW", "u", 1, _table(_mu_law))
A_LAW = Encoding("ALAW", "u", 1, _table(_a_law))
PCM16 = Encoding("PCM_16", "i", 2, lambda values: values.astype(np.int16, copy=False))
PCM32 = Encoding("PCM_32", "i", 4, lambda values: np.multiply(values, 2.0**-16, dtype=np.float32))
PCM24 = Encoding("PCM_24", "i", 3, PCM32.scale)
FLOAT32 = Encoding("FLOAT", "f", 4, from_unit_scale)
FLOAT64 = Encoding("DOUBLE", "f", 8, from_unit_scale)
BY_WAV_TAG = {1: (UNSIGNED8, PCM16, PCM24, PCM32), 3: (FLOAT32, FLOAT64), 6: (A_LAW,), 7: (MU_LAW,)}
