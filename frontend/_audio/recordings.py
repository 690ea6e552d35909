"""The one way to read a recording: all of its audio, or a message that says what is missing."""

import contextlib
import os
import re
from collections.abc import Iterator

import numpy as np

from frontend._arrays import Floats
from frontend._audio.decoder import Blocks, Decoder, UnknownFormat
from frontend._audio.samples import FULL_SCALE, Audio
from frontend._audio.wav import NotPlainWav, WavDecoder
from frontend._errors import FrontendError, warn
from frontend._io.source import Source

_LOSSES_SHOWN = 3
_MAGIC = (
    rb"(?s)(RIFF|RIFX|RF64)....(WAVE|AVI )|riff\.\x91|FORM....AIF|caff\0|\.snd\0|NIST_1A\n"
    rb"|Creative Voice|fLaC[\0\x80]|OggS\0|ID3[\2-\4]|\0...ftyp|\x1a\x45\xdf\xa3"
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

    def __init__(self, decoder: Decoder, name: str) -> None:
        self.name = name
        self.rate = int(decoder.rate)
        self.channels = decoder.channels
        self.encoding = decoder.encoding  # As soundfile names subtypes: PCM_16, FLOAT, VORBIS...
        self.length = decoder.length
        self._decoder = decoder
        self._has_begun = False

    def read(self) -> Audio:
        with _naming(self.name):
            audio = self._decoder.whole()
        warn_of_losses(self._decoder, self.name)
        return audio

    def blocks(self) -> Blocks:
        """Samples x channels in bounded memory: int16, or float32 on the same scale."""
        self._has_begun = True
        with _naming(self.name):
            yield from self._decoder.blocks()
        warn_of_losses(self._decoder, self.name)

    def skip_rest(self) -> bool:
        """Leaves the source after this recording, if it can: not once reading has begun."""
        if self._has_begun:
            return False
        for _ in self.blocks():
            pass
        return True


@contextlib.contextmanager
def open_recording(origin: str | Source) -> Iterator[Recording]:
    """From a path, or from a source that the caller closes, such as a pipe."""
    with (
        Source.file(origin) if isinstance(origin, str) else contextlib.nullcontext(origin) as source
    ):
        with _naming(source.name):
            decoder = open_decoder(source)
        with contextlib.closing(decoder):
            yield Recording(decoder, source.name)


def open_decoder(source: Source) -> Decoder:
    """The contents decide, not the name. Only WAV says where it ends, and so can share a source."""
    try:
        return WavDecoder(source)
    except NotPlainWav as error:
        if source.is_shared or not error.consumed:
            raise
        refusal = error
    from frontend._audio.formats import AnyDecoder  # Plain WAV needs none of its imports.

    try:
        return AnyDecoder(source, refusal.consumed)
    except UnknownFormat as error:
        raise FrontendError(f"{refusal}, and {error}") from None


def starts_as_audio(opening: bytes) -> bool:
    """Whether a file's first bytes are those of a common audio format. Bare MP3 has too few."""
    return bool(re.match(_MAGIC, opening))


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
