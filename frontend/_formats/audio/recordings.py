"""The one way to read a recording: all of its audio, or a message that says what is missing."""

import contextlib
import os
import re
from collections.abc import Iterator

import numpy as np

from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._formats.audio.decoder import Blocks, Decoder, UnknownFormat
from frontend._formats.audio.samples import FULL_SCALE, Audio, Stream
from frontend._formats.audio.wav import WavDecoder
from frontend._formats.io.source import Source

_LOSSES_SHOWN = 3
_OPENINGS = (
    rb"(RIF[FX]|RF64)....(WAVE|AVI )|riff\.\x91|FORM....(AIF|8SVX|16SV)|caff\0|\.snd\0|dns\...\0\0",
    rb"NIST_1A\s|Creative Voice|fLaC[\0\x80]|OggS\0|wvpk|#!AMR",
    rb"ID3[\2-\4]|\xff[\xe2-\xfb].{11,36}(Xing|Info)",  # MP3.
    rb"\0...ftyp|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|\0\0\x01\xba|FLV\x01",  # Video.
)


def read_audio(path: str | os.PathLike[str]) -> tuple[Floats, int]:
    """A recording in any format, and its rate.

    The samples are float32 with a full scale of ±1: one-dimensional for one channel, and else
    samples x channels. A file that is cut short gives what it has, with a ``FrontendWarning``.
    """
    if not isinstance(path, str | os.PathLike):
        raise FrontendError(f"read_audio takes the path of a file, not {type(path).__name__}")
    with open_recording(os.fsdecode(path)) as recording:
        samples, rate = recording.read()
    unit = np.multiply(samples, 1 / FULL_SCALE, dtype=np.float32)
    return unit[:, 0] if unit.shape[1] == 1 else unit, int(rate)


def read_recording(path: str) -> tuple[Floats, int]:
    """The first channel on the 16-bit scale, and its rate."""
    with open_recording(path) as recording:
        samples, rate = recording.read()
    return np.ascontiguousarray(samples[:, 0], np.float32), int(rate)


class Recording:
    """It can be read once, whole or in blocks. Errors and warnings carry its name."""

    def __init__(self, decoder: Decoder, source: Source) -> None:
        self.name = source.name
        self.rate = int(decoder.rate)
        self.channels = decoder.channels
        self.encoding = decoder.encoding  # As soundfile names subtypes: PCM_16, FLOAT, VORBIS...
        self.length = decoder.length
        self.is_wav = isinstance(decoder, WavDecoder)  # Only that is read as it arrives.
        self._decoder, self._source = decoder, source

    def tags(self) -> dict[str, str]:
        from frontend._formats.audio.sndfile import read_tags

        if self._decoder.tags is None and self._source.regular_file():
            return read_tags(self.name)
        return self._decoder.tags or {}

    def read(self) -> Audio:
        with _naming(self.name):
            audio = self._decoder.whole()
        warn_of_losses(self._decoder, self.name)
        return audio

    def as_stream(self) -> Stream:
        layout = self.rate, self.channels, self.encoding, self.length
        return Stream(self.name, *layout, self.blocks(), self.tags)

    def blocks(self) -> Blocks:
        """Samples x channels in bounded memory: int16, or float32 on the same scale."""
        with _naming(self.name):
            yield from self._decoder.blocks()
        warn_of_losses(self._decoder, self.name)


@contextlib.contextmanager
def open_recording(origin: str | Source) -> Iterator[Recording]:
    """From a path, or from a source that the caller closes, such as a pipe."""
    opened = Source.file(origin) if isinstance(origin, str) else contextlib.nullcontext(origin)
    with opened as source:
        with _naming(source.name):
            decoder = open_decoder(source)
        with contextlib.closing(decoder):
            yield Recording(decoder, source)


def open_decoder(source: Source) -> Decoder:
    """The contents decide, not the name. Only WAV says where it ends, and so can share a source."""
    consumed = bytearray()
    try:
        return WavDecoder(source, consumed)
    except UnknownFormat as error:
        if source.is_shared or not consumed:
            raise
        refusal = error
    from frontend._formats.audio.formats import AnyDecoder  # Plain WAV needs none of its imports.

    try:
        return AnyDecoder(source, consumed)
    except UnknownFormat as error:
        raise FrontendError(f"{refusal}, and {error}") from None


def starts_as_audio(opening: bytes) -> bool:
    """Whether a file's first bytes are those of a common audio format. Some MP3 has too few."""
    return any(re.match(pattern, opening, re.DOTALL) for pattern in _OPENINGS)


def warn_of_losses(decoder: Decoder, name: str) -> None:
    if losses := decoder.losses:
        more = f"; and {len(losses) - _LOSSES_SHOWN} more" if len(losses) > _LOSSES_SHOWN else ""
        warn(f"{name}: {'; '.join(losses[:_LOSSES_SHOWN])}{more}")


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (FrontendError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise FrontendError(f"cannot read {name}: {cause}") from None
