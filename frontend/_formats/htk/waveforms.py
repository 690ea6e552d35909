"""A waveform file as HTK reads it: one channel, and a sample period."""

import contextlib
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._errors import DataLossError, FrontendError
from frontend._formats.audio import sphere
from frontend._formats.audio.decoder import shortfall
from frontend._formats.audio.encodings import A_LAW, MU_LAW, PCM16, Encoding
from frontend._formats.audio.recordings import open_decoder, warn_of_losses
from frontend._formats.audio.samples import Audio, check_header
from frontend._formats.audio.wav import WavDecoder, check_opening, is_unknown_size
from frontend._formats.htk.errors import HtkError
from frontend._formats.htk.files import HEADER_BYTES, UNITS_PER_SECOND, Header
from frontend._formats.io.source import Bytes, Source

_SUN_PERIOD = 1248.0  # The 8012 Hz of Sun's hardware, whatever the header says.
_TIMIT_HEADER_BYTES = 12
_TIMIT_TICK = 2.5  # Its unit of time.
_HEADED = ("WAV", "WAVE", "NIST", "HTK", "SUNAU8", "AIFF", "TIMIT")
_SPHERE_ENCODINGS = {
    ("pcm", 2): PCM16,
    ("ulaw", 1): MU_LAW,
    ("mu-law", 1): MU_LAW,
    ("alaw", 1): A_LAW,
}
UNIMPLEMENTED_FORMATS = ("SCRIBE", "SDES1", "OGI", "ESPS", "ESIG", "HAUDIO")


class Waveform(NamedTuple):
    samples: NDArray[Any]  # On the 16-bit scale.
    period: float


class WaveformFormat(NamedTuple):
    """Any name that HTK does not know means ALIEN."""

    name: str
    period: float = 0.0  # If positive, it replaces the header's.
    order: str | None = None  # Of the samples, where the format leaves that open.
    stereo_mode: str | None = None
    header_size: int | None = None
    sample_count: int | None = None

    @property
    def is_headerless(self) -> bool:
        return self.name not in _HEADED

    def decode(self, path: str, data: Bytes, htk_order: str = ">") -> Waveform:
        if self.is_headerless and self.period <= 0:
            known = self.name in ("NOHEAD", "ALIEN")
            doubt = "" if known else f" (it is none of {', '.join(_HEADED)}, so it means ALIEN)"
            raise HtkError(6230, f"{path}: the format {self.name} needs SOURCERATE{doubt}")
        if self.is_headerless and self.name != "NOHEAD" and self.header_size is None:
            raise HtkError(6230, f"{path}: the format {self.name} is ALIEN, which needs HEADERSIZE")
        unreadable = (6213, f"cannot read {path} as {self.name}")
        try:
            samples, period = self._read(path, data, htk_order)
            if samples.shape[1] > 2:
                raise FrontendError(f"{samples.shape[1]} channels, but at most two are read")
        except FrontendError as error:
            number = 6253 if isinstance(error, DataLossError) else 6251
            raise HtkError(number, f"{path}: {error}").within(unreadable) from None
        return Waveform(self._one_channel(samples), self.period if self.period > 0 else period)

    def _read(self, path: str, data: Bytes, htk_order: str) -> tuple[NDArray[Any], float]:
        """Samples x channels, and their period."""
        if self.name == "HTK":
            header = Header.unpack(data, htk_order)
            if header is None or header.kind.base != "WAVEFORM":
                raise FrontendError("not an HTK waveform")
            order = ">" if self.order == ">" else htk_order
            return _bare(data, HEADER_BYTES, header.rows, order), header.period
        if self.is_headerless:
            start = 0 if self.name == "NOHEAD" else max(0, self.header_size or 0)
            return _bare(data, start, self.sample_count, self.order or "<"), self.period
        if self.name == "SUNAU8":
            return _sun(data), _SUN_PERIOD
        # The published discs are SPHERE. HTK's TIMIT is the format of the prototype.
        if self.name == "TIMIT" and data[:4] != b"NIST":
            return _prototype_timit(data, self.order or "<")
        if self.name == "AIFF":
            if data[:4] != b"FORM" or data[8:11] != b"AIF":
                raise FrontendError("not an AIFF file")
            samples, rate = _decoded(path, data)
            rate += _aiff_rate_fraction(data)
        elif self.name in ("NIST", "TIMIT"):
            samples, rate = self._sphere(path, data)
        else:
            check_opening(bytes(data[:12]))
            samples, rate = _decoded(path, data)
        return samples, UNITS_PER_SECOND / rate

    def _sphere(self, path: str, data: Bytes) -> Audio:
        """Unlike libsndfile, HTK needs few fields, and its config overrides them."""
        header = sphere.Header(data)
        encoding = _SPHERE_ENCODINGS.get((header.coding, header.number("sample_n_bytes", 2)))
        if encoding is None or (encoding.width > 1 and header.byte_format not in ("01", "10")):
            return _decoded(path, data)
        order = self.order or (">" if header.byte_format == "10" else "<")
        is_interleaved = header.fields.get("channels_interleaved") == "TRUE"
        channels = header.number("channel_count", 2 if is_interleaved else 1)
        default_rate = UNITS_PER_SECOND / self.period if self.period > 0 else None
        count, rate = header.number("sample_count"), header.number("sample_rate", default_rate)
        check_header(channels, rate)
        if count < 0:
            raise FrontendError(f"the header claims {count} samples")
        samples = _bare(data, header.size, count * channels, order, encoding)
        return Audio(samples.reshape(-1, channels), rate)

    def _one_channel(self, samples: NDArray[Any]) -> NDArray[Any]:
        if samples.shape[1] == 1 or self.stereo_mode in ("LEFT", "RIGHT"):
            return samples[:, -1 if self.stereo_mode == "RIGHT" else 0]
        # For integers the cast rounds toward zero, as HTK does.
        return (samples.sum(axis=1, dtype=np.float32) / 2).astype(samples.dtype)


def _decoded(path: str, data: Bytes) -> Audio:
    """As any command would, but a cut is an error."""
    with contextlib.closing(open_decoder(Source.memory(data))) as decoder:
        audio = decoder.whole()
    if decoder.losses and (not isinstance(decoder, WavDecoder) or decoder.is_cut):
        raise DataLossError("; ".join(decoder.losses))
    warn_of_losses(decoder, path)
    return audio


def _aiff_rate_fraction(data: Bytes) -> float:
    """What libsndfile drops of the rate, which is an 80-bit float."""
    start = bytes(data).find(b"COMM\0\0") + 16
    exponent, mantissa = divmod(int.from_bytes(data[start : start + 10], "big"), 2**64)
    return mantissa * 2.0 ** min(0, exponent - 16383 - 63) % 1


def _sun(data: Bytes) -> NDArray[Any]:
    if len(data) < 24 or data[:4] != b".snd":
        raise FrontendError("not a Sun audio file")
    start, size, coding, _, channels = struct.unpack_from(">5I", data, 4)
    if (coding, channels) != (1, 1) or start < 24:
        raise FrontendError("the Sun audio file is not mono mu-law")
    return _bare(data, start, None if is_unknown_size(size, 1) else size, ">", MU_LAW)


def _prototype_timit(data: Bytes, order: str) -> tuple[NDArray[Any], float]:
    if len(data) >= _TIMIT_HEADER_BYTES:
        _, _, channels, ticks, count = struct.unpack_from(order + "4hi", data)
        if channels in (0, 1) and ticks > 0 and count >= 0:
            return _bare(data, _TIMIT_HEADER_BYTES, count, order), ticks * _TIMIT_TICK
    raise FrontendError("not a mono TIMIT file")


def _bare(
    data: Bytes, start: int, count: int | None, order: str, encoding: Encoding = PCM16
) -> NDArray[Any]:
    body = memoryview(data)[start:]
    size = len(body) if count is None else max(count, 0) * encoding.width
    if size > len(body):
        raise DataLossError(shortfall(size - len(body), "bytes"))
    return encoding.samples(body[:size], order, 1)
