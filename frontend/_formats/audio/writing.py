"""Writes a recording a block at a time, in the format that its name asks for."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError, warn
from frontend._formats.audio import channels, wav
from frontend._formats.audio.decoder import UnknownFormat
from frontend._formats.audio.samples import FULL_SCALE, Stream, restore
from frontend._formats.io.sink import Sink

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
_MOST_CHANNELS = {"FLAC": 8, "OGG": 255, "MP3": 2, "M4A": 8}
_NEVER_EMPTY = ("flac", "opus", "mp3", "m4a")
_HIGHEST_VORBIS_RATE = 200_000  # Above it, libsndfile crashes.
_KEPT_TAGS = ("title", "artist", "date", "album", "tracknumber", "genre", "copyright", "comment")
_LONGEST_TAG = 1000  # In bytes. libsndfile cannot read back much longer ones.


def format_of(path: str) -> str | None:
    suffix = os.path.splitext(path)[1][1:].lower()
    return suffix if suffix in FORMATS else None


def pcm16(stream: Stream) -> Iterator[memoryview]:
    """Bare little-endian samples."""
    for block in _quantised(stream, 16):
        yield block.astype("<i2", copy=False).ravel().view(np.uint8).data


def write_file(sink: Sink, form: str, stream: Stream) -> None:
    """`form` is one of FORMATS. A source with more than 16 bits keeps them where it can.

    A pipe gets 16-bit WAV, which is all that Kaldi reads, and each block as soon as it is made.
    """
    if not sink.is_file:
        if form != "wav":
            raise FrontendError(f"only WAV can be written to a pipe, such as {sink.name}")
        sink.write(wav.header(stream.length, stream.channels, stream.rate))
        for data in pcm16(stream):
            sink.write(data)
        return
    try:
        if not _encode(sink.descriptor, *FORMATS[form], stream) and form in _NEVER_EMPTY:
            raise UnknownFormat("the recording has no samples, which this format cannot express")
    except UnknownFormat as error:
        sink.check_room()
        shape = f"{stream.channels} channel(s) at {stream.rate} Hz"
        raise FrontendError(f"cannot write {shape} to {sink.name}: {error}") from None
    sink.check_room()  # libsndfile hides a failure of its last writes.


def _encode(descriptor: int, container: str, codec: str | None, stream: Stream) -> int:
    if stream.channels > _MOST_CHANNELS.get(container, stream.channels):
        raise UnknownFormat(f"{container} holds at most {_MOST_CHANNELS[container]} channels")
    if codec == "VORBIS" and stream.rate > _HIGHEST_VORBIS_RATE:
        raise UnknownFormat(f"Vorbis holds at most {_HIGHEST_VORBIS_RATE} Hz")
    tags = {
        name: text
        for name, text in stream.tags().items()
        if name in _KEPT_TAGS and text.isprintable() and 0 < len(text.encode()) <= _LONGEST_TAG
    }
    if channels.has_subwoofer(codec, stream.channels, stream.rate):
        stream = stream._replace(blocks=channels.checking_subwoofer(stream.blocks, stream.rate))
    if codec == "AAC":
        from frontend._formats.audio import media

        return media.write_m4a(descriptor, stream._replace(blocks=_quantised(stream, 16)), tags)
    from frontend._formats.audio import sndfile

    encoding = codec or sndfile.closest_encoding(container, stream.encoding)
    if encoding.startswith("PCM_"):
        blocks = _quantised(stream, int(encoding.removeprefix("PCM_")))
    else:  # Not every codec scales integers.
        unscaled = _quantised(stream, 16) if codec else stream.blocks
        blocks = (block / np.float32(FULL_SCALE) for block in unscaled)
    stream = stream._replace(encoding=encoding, blocks=blocks)
    return sndfile.write(descriptor, container, stream, tags)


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
