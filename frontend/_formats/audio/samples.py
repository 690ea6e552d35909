"""Arrays of samples, and their way to the 16-bit scale on which the core works."""

import os
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frontend import _limits
from frontend._arrays import Floats, as_array
from frontend._errors import FrontendError, warn
from frontend._options import Option

Scale = Literal["int16", "unit"]
Samples = ArrayLike | bytes | bytearray | memoryview
FULL_SCALE = 32768.0
_SUSPICIOUS_PEAK = 8.0  # Floats that clip do so by less; floats on the 16-bit scale by far more.
_RATE = Option("sample_frequency", float, None, "", 1, _limits.SAMPLE_RATE)


class Audio(NamedTuple):
    samples: NDArray[Any]  # samples x channels; int16, or float32 on the same scale.
    rate: float


class Stream(NamedTuple):
    """A recording on its way out."""

    name: str  # For messages.
    rate: int
    channels: int
    encoding: str  # Of its source, as soundfile names subtypes.
    length: int | None  # In samples, if that is known ahead.
    blocks: Iterable[NDArray[Any]]  # Samples x channels; float32 on the 16-bit scale.
    tags: Callable[[], dict[str, str]] = dict


def check_scale(scale: object) -> None:
    if scale not in (None, "int16", "unit"):
        raise FrontendError(f"scale is {scale!r}, but must be 'int16' or 'unit'")


def check_rate(rate: Any) -> float:
    return _RATE.check(rate.item() if getattr(rate, "shape", None) == () else rate)


class Pieces:
    """Makes arrays of what a caller passes. Bytes are 16-bit PCM, and may end within a sample."""

    def __init__(self) -> None:
        self._spare = b""
        self._has_begun = False

    def take(self, samples: Samples, *, last: bool) -> NDArray[Any]:
        if type(samples) is np.ndarray and not self._spare:
            return as_array(samples, "samples")
        if isinstance(samples, str | os.PathLike):
            raise FrontendError(
                f"samples must be an array, not a path; use frontend.read_audio({str(samples)!r})"
            )
        if (
            isinstance(samples, bytes | bytearray | memoryview)
            and memoryview(samples).itemsize == 1
        ):
            data = self._spare + bytes(samples)
            if not self._has_begun and data.startswith(b"RIFF") and data[8:12] == b"WAVE":
                raise FrontendError("these bytes are a WAV file, not bare PCM; see read_audio")
            self._spare, self._has_begun = data[len(data) & ~1 :], True
            array: NDArray[Any] = np.frombuffer(data, "<i2", len(data) // 2)
        else:
            array = as_array(samples, "samples")
        if last and self._spare:
            raise FrontendError("bytes are read as 16-bit PCM, but there is an odd number of them")
        return array


def prepare(array: NDArray[Any], scale: Scale | None) -> tuple[NDArray[Any], float]:
    """One-dimensional samples, and the factor that takes them to the 16-bit scale."""
    if array.ndim != 1:
        raise FrontendError(
            f"samples must be one-dimensional, but have shape {array.shape}; pick one channel"
        )
    return to_core_scale(array, scale)


def to_core_scale(array: NDArray[Any], scale: Scale | None) -> tuple[NDArray[Any], float]:
    kind, bits = array.dtype.kind, 8 * array.itemsize
    if kind not in "iuf":
        raise FrontendError(f"samples must be integers or floats, but are {array.dtype}")
    if (kind, bits) == ("i", 16) or (scale == "int16" and (kind == "f" or bits > 16)):
        return array, 1.0
    if kind == "f":
        if scale is None and _peak(array) > _SUSPICIOUS_PEAK:
            warn("floats are taken as ±1, but these go far beyond; do they need scale='int16'?")
        return array, FULL_SCALE
    if kind == "u":
        return array - 2.0 ** (bits - 1), 2.0 ** (16 - bits)
    if bits > 16 and scale is None and 0 < _peak(array) <= FULL_SCALE:
        warn(f"{array.dtype} is taken at full scale, and these are faint; is scale='int16' meant?")
    return array, 2.0 ** (16 - bits)


def restore(samples: Floats, factor: float, dtype: np.dtype[Any]) -> tuple[NDArray[Any], bool]:
    """Undoes `prepare`, and may overwrite the samples. Also says whether any were clipped."""
    if factor != 1:
        samples /= np.float32(factor)  # A power of two, so nothing is rounded.
    if dtype.kind == "f":
        return samples.astype(dtype, copy=False), False
    # A float32 cannot hold the largest of the wider integers, nor their offset.
    rounded = (
        np.rint(samples, out=samples) if dtype.itemsize <= 2 else np.rint(samples, dtype=float)
    )
    if dtype.kind == "u":
        rounded += 2.0 ** (8 * dtype.itemsize - 1)
    low, high = _range(dtype)
    least, most = _extremes(rounded)
    is_clipped = least < low or most > high
    return (rounded.clip(low, high) if is_clipped else rounded).astype(dtype), is_clipped


def as_pcm16(samples: NDArray[Any], name: str) -> NDArray[Any]:
    """For Kaldi, which takes no other encoding."""
    if samples.dtype == np.int16:
        return samples
    rounded, is_clipped = restore(samples.copy(), 1, np.dtype(np.int16))
    if is_clipped:
        warn(f"{name}: the audio exceeds the range of 16 bits, and was clipped")
    return rounded


@cache
def _range(dtype: np.dtype[Any]) -> tuple[int, int]:
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    return low, high if float(high) == high else int(np.nextafter(float(high), 0))


def from_unit_scale(samples: NDArray[Any]) -> Floats:
    with np.errstate(all="ignore"):
        scaled = np.multiply(samples, FULL_SCALE, dtype=np.float32)
    if not np.isfinite(scaled).all():
        raise FrontendError("the audio holds NaN or infinity")
    return scaled


def _peak(array: NDArray[Any]) -> float:
    least, most = _extremes(array)
    return max(most, -least)


def _extremes(array: NDArray[Any]) -> tuple[float, float]:
    """On a live stream's short pieces, min() and max() take several times as long as this."""
    return (array.item(array.argmin()), array.item(array.argmax())) if array.size else (0, 0)


def check_header(channels: int, rate: float) -> None:
    if not 1 <= channels <= _limits.CHANNELS:
        raise FrontendError(
            f"the header claims {channels} channels; the limit is {_limits.CHANNELS}"
        )
    if not 1 <= rate <= _limits.SAMPLE_RATE:
        raise FrontendError(f"the header claims {rate:g} Hz; the limit is {_limits.SAMPLE_RATE}")
