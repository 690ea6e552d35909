"""A waveform file as HTK reads it: one channel, and a sample period."""

import contextlib
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._audio import headers
from frontend._audio.decoder import UnknownFormat, shortfall
from frontend._audio.encodings import PCM16, Encoded
from frontend._audio.recordings import open_decoder, warn_of_losses
from frontend._audio.wav import WavDecoder
from frontend._errors import FrontendError
from frontend._htk.errors import HtkError
from frontend._htk.files import HEADER_BYTES, UNITS_PER_SECOND, Header
from frontend._io.source import Bytes, Source

_SUN_PERIOD = 1248.0  # The 8012 Hz of Sun's hardware, whatever the header says.
_TIMIT_HEADER_BYTES = 12
_TIMIT_TICK = 2.5  # Its unit of time.
_HEADED = ("WAV", "WAVE", "NIST", "HTK", "SUNAU8", "AIFF", "TIMIT")
_MAGIC = {"WAV": b"RIFF", "WAVE": b"RIFF", "NIST": b"NIST", "TIMIT": b"NIST"}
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
            samples, period, losses = self._read(path, data, htk_order)
            if samples.shape[1] > 2:
                raise FrontendError(f"{samples.shape[1]} channels, but at most two are read")
        except FrontendError as error:
            raise HtkError(6251, f"{path}: {error}").within(unreadable) from None
        if losses:
            raise HtkError(6253, f"{path}: {'; '.join(losses)}").within(unreadable)
        return Waveform(self._one_channel(samples), self.period if self.period > 0 else period)

    def _read(
        self, path: str, data: Bytes, htk_order: str
    ) -> tuple[NDArray[Any], float, list[str]]:
        """The samples, their period, and what is missing."""
        try:
            encoded, period = self._parse(path, data, htk_order)
        except UnknownFormat:
            if data[:4] != _MAGIC.get(self.name):
                raise
            # The stated format, in an encoding such as shorten or ADPCM.
            with contextlib.closing(open_decoder(Source.memory(data))) as decoder:
                return decoder.whole().samples, UNITS_PER_SECOND / decoder.rate, decoder.losses
        losses = [shortfall(encoded.missing, "bytes")] if encoded.missing else []
        return encoded.audio().samples, period, losses

    def _parse(self, path: str, data: Bytes, htk_order: str) -> tuple[Encoded, float]:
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
            return headers.parse_sun(data), _SUN_PERIOD
        # The published discs are SPHERE. HTK's TIMIT is the format of the prototype.
        if self.name == "TIMIT" and data[:4] != _MAGIC["NIST"]:
            return _prototype_timit(data, self.order or "<")
        if self.name in ("NIST", "TIMIT"):
            encoded = headers.parse_sphere(
                data, UNITS_PER_SECOND / self.period if self.period > 0 else 0
            )
            encoded = encoded._replace(order=self.order or encoded.order)
        elif self.name == "AIFF":
            encoded = headers.parse_aiff(data)
        else:
            wav = WavDecoder(Source.memory(data))
            encoded = wav.encoded()
            warn_of_losses(wav, path)
        return encoded, UNITS_PER_SECOND / encoded.rate

    def _one_channel(self, samples: NDArray[Any]) -> NDArray[Any]:
        if samples.shape[1] == 1 or self.stereo_mode in ("LEFT", "RIGHT"):
            return samples[:, -1 if self.stereo_mode == "RIGHT" else 0]
        # For integers the cast rounds toward zero, as HTK does.
        return (samples.sum(axis=1, dtype=np.float32) / 2).astype(samples.dtype)


def _prototype_timit(data: Bytes, order: str) -> tuple[Encoded, float]:
    if len(data) >= _TIMIT_HEADER_BYTES:
        _, _, channels, ticks, count = struct.unpack_from(order + "4hi", data)
        if channels in (0, 1) and ticks > 0 and count >= 0:
            return _bare(data, _TIMIT_HEADER_BYTES, count, order), ticks * _TIMIT_TICK
    raise FrontendError("not a mono TIMIT file")


def _bare(data: Bytes, start: int, count: int | None, order: str) -> Encoded:
    body = memoryview(data)[start:]
    size = len(body) if count is None else 2 * max(count, 0)
    return Encoded(body[:size], max(0, size - len(body)), PCM16, order, 1, 0)
