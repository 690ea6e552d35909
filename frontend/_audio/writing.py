"""Writes a recording a block at a time, in the format that its name asks for."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats
from frontend._audio import wav
from frontend._audio.samples import FULL_SCALE, restore
from frontend._errors import DataLossError, FrontendError, require_extra, warn
from frontend._io.sink import Sink

# As soundfile names them: the container, and the codec if the suffix implies one.
FORMATS: dict[str, tuple[str, str | None]] = {
    **{name: (name.upper(), None) for name in ("wav", "flac", "aiff", "au", "caf", "w64", "rf64")},
    "aif": ("AIFF", None),
    "sph": ("NIST", None),
    "ogg": ("OGG", "VORBIS"),
    "oga": ("OGG", "VORBIS"),
    "opus": ("OGG", "OPUS"),
    "mp3": ("MP3", "MPEG_LAYER_III"),
    "m4a": ("M4A", "AAC"),
}
_WIDER = ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")  # Encodings that are worth keeping.
_32_BIT_SIZES = ("WAV", "AIFF", "AU")
_LARGEST_FILE = 2**32 - 4096
_BLOCK = 1 << 16  # libvorbis takes room on the stack for all that it is given at once.


class Stream(NamedTuple):
    """A recording on its way out."""

    name: str  # For messages.
    rate: int
    channels: int
    encoding: str  # Of its source, as soundfile names subtypes.
    length: int | None  # In samples, if that is known ahead.
    blocks: Iterable[Floats]  # Samples x channels, on the 16-bit scale.


def format_of(path: str) -> str | None:
    suffix = os.path.splitext(path)[1][1:].lower()
    return suffix if suffix in FORMATS else None


def pcm16(stream: Stream) -> Iterator[memoryview]:
    """Bare little-endian samples."""
    for block in _quantised(stream, 16):
        yield block.astype("<i2", copy=False).ravel().view(np.uint8).data


def write_piped_wav(sink: Sink, stream: Stream) -> None:
    """16-bit, which is all that Kaldi reads. Each block goes out as soon as it is made."""
    sink.write(wav.header(stream.length, stream.channels, stream.rate))
    for data in pcm16(stream):
        sink.write(data)


def write_file(sink: Sink, form: str, stream: Stream) -> None:
    """`form` is one of FORMATS. A source with more than 16 bits keeps them where it can."""
    if not sink.is_file:
        if form != "wav":
            raise FrontendError(f"only WAV can be written to a pipe, such as {sink.name}")
        write_piped_wav(sink, stream)
        return
    with _Seekable(sink) as file:
        (_write_m4a if form == "m4a" else _write_by_sndfile)(file, form, stream)


def _write_by_sndfile(file: "_Seekable", form: str, stream: Stream) -> None:
    import soundfile

    container, codec = FORMATS[form]
    wanted = (stream.encoding, "PCM_24", "PCM_16") if stream.encoding in _WIDER else ("PCM_16",)
    encoding = codec or next(e for e in wanted if soundfile.check_format(container, e))
    if encoding in ("FLOAT", "DOUBLE"):
        blocks: Iterable[NDArray[Any]] = (b / np.float32(FULL_SCALE) for b in stream.blocks)
    elif codec:  # Not every codec scales integers.
        blocks = (block / np.float32(FULL_SCALE) for block in _quantised(stream, 16))
    else:
        blocks = _quantised(stream, int(encoding.removeprefix("PCM_")))
    try:
        with soundfile.SoundFile(
            file, "w", stream.rate, stream.channels, encoding, format=container
        ) as sound:
            for block in blocks:
                for start in range(0, len(block), _BLOCK):
                    sound.write(block[start : start + _BLOCK])
                file.check()
                if container in _32_BIT_SIZES and file.tell() > _LARGEST_FILE:
                    raise FrontendError(f"{file.name} would pass 4 GB; write .flac or .rf64")
    except soundfile.LibsndfileError as error:
        raise _refusal(file, stream, error.error_string.removeprefix("Error : ")) from None


def _write_m4a(file: "_Seekable", _: str, stream: Stream) -> None:
    require_extra("av", "media")
    import av

    layout = {1: "mono", 2: "stereo"}.get(stream.channels, f"{stream.channels}c")
    try:
        with av.open(file, "w", "ipod") as container:
            track = container.add_stream("aac", stream.rate, layout=layout)
            position = 0
            for block in filter(len, _quantised(stream, 16)):
                frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "s16", layout)
                frame.sample_rate, frame.pts = stream.rate, position
                position += len(block)
                container.mux(track.encode(frame))
                file.check()
            container.mux(track.encode(None))
    except av.FFmpegError as error:
        raise _refusal(file, stream, error.strerror or "") from None


def _refusal(file: "_Seekable", stream: Stream, cause: str) -> FrontendError:
    shape = f"{stream.channels} channel(s) at {stream.rate} Hz"
    return FrontendError(f"cannot write {shape} to {file.name}: {cause.rstrip('.')}")


def _quantised(stream: Stream, bits: int) -> Iterator[NDArray[Any]]:
    """Rounded and clipped. 24 bits come at the top of 32, as libsndfile takes them."""
    has_clipped = False
    for block in stream.blocks:
        if bits == 24:
            rounded = np.rint(block * 256)
            inside = rounded.clip(-(2**23), 2**23 - 1)
            result, clipped = inside.astype(np.int32) << 8, bool((inside != rounded).any())
        else:
            result, clipped = restore(block, 2.0 ** (16 - bits), np.dtype(f"i{bits // 8}"))
        if clipped and not has_clipped:
            has_clipped = True
            warn(f"{stream.name}: the audio exceeds the range of {bits} bits, and was clipped")
        yield result


class _Seekable(contextlib.AbstractContextManager["_Seekable"]):
    """A sink as the codecs want a file. They would lose an error, so it is kept for `check`."""

    def __init__(self, sink: Sink) -> None:
        self.name, self.seek = sink.name, sink.seek
        self._sink = sink
        self._error: DataLossError | None = None

    def write(self, data: bytes) -> int:
        try:
            self._sink.write(data)
        except DataLossError as error:
            self._error = self._error or error
        return len(data)

    def tell(self) -> int:
        return self.seek(0, os.SEEK_CUR)

    def check(self) -> None:
        if self._error:
            raise self._error

    def __exit__(self, *exception: object) -> None:
        self.check()
