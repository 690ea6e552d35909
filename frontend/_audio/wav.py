"""WAV, read from a stream that cannot seek and may hold more files after this one."""

import struct

import numpy as np
from numpy.typing import NDArray

from frontend._audio import encodings
from frontend._audio.encodings import Encoded
from frontend._audio.samples import check_header
from frontend._errors import FrontendError
from frontend._io.source import Bytes, Source

_ENCODINGS = {  # By format tag and bits per sample.
    (1, 8): encodings.UNSIGNED8,
    (1, 16): encodings.PCM16,
    (1, 24): encodings.PCM24,
    (1, 32): encodings.PCM32,
    (3, 32): encodings.FLOAT32,
    (3, 64): encodings.FLOAT64,
    (6, 8): encodings.A_LAW,
    (7, 8): encodings.MU_LAW,
}
_EXTENSIBLE = 0xFFFE
# What programs put for a size when they write to a pipe. The last is sox's.
_UNKNOWN_RIFF_SIZES = (0, 0xFFFFFFFF)
_UNKNOWN_DATA_SIZES = (0, 0xFFFFFFFF, 0x7FFFF000)
_OTHER_FORMATS = {b"fLaC": "FLAC", b"NIST": "SPHERE", b"OggS": "Ogg", b"FORM": "AIFF"}


def read_wav(source: Source) -> Encoded:
    magic = bytes(source.read(4))
    if magic not in (b"RIFF", b"RIFX"):
        found = _OTHER_FORMATS.get(magic) or (f"starts with {magic!r}" if magic else "empty")
        raise FrontendError(f"not a WAV file ({found})")
    order = "<" if magic == b"RIFF" else ">"
    riff_size, form = struct.unpack(order + "I4s", source.read_exactly(8, "the WAV header"))
    if form != b"WAVE":
        raise FrontendError(f"not a WAV file (a RIFF file of type {form!r})")

    layout = None
    while True:
        name, size = struct.unpack(order + "4sI", source.read_exactly(8, "the WAV header"))
        if name == b"data":
            break
        chunk = source.read_exactly(size, f"the WAV chunk {name!r}")
        _skip_padding(source, size)
        if name == b"fmt ":
            layout = _parse_format(chunk, order)
    if layout is None:
        raise FrontendError("the WAV file has no fmt chunk before its data")

    encoding, channels, rate = layout
    # sox rounds its marker down to whole frames.
    sox_marker = _UNKNOWN_DATA_SIZES[-1] - _UNKNOWN_DATA_SIZES[-1] % (encoding.width * channels)
    if riff_size in _UNKNOWN_RIFF_SIZES or size in (*_UNKNOWN_DATA_SIZES, sox_marker):
        return Encoded(source.read_rest(), 0, encoding, order, channels, rate)
    data = source.read(size)
    _skip_padding(source, size)
    return Encoded(data, size - len(data), encoding, order, channels, rate)


def _skip_padding(source: Source, size: int) -> None:
    """A zero should follow a chunk of odd size, but some programs leave it out."""
    if size % 2 and source.peek() == b"\0":
        source.read(1)


def _parse_format(chunk: Bytes, order: str) -> tuple[encodings.Encoding, int, int]:
    if len(chunk) < 16:
        raise FrontendError(f"the WAV fmt chunk has only {len(chunk)} bytes")
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 40:
        (tag,) = struct.unpack_from(order + "I", chunk, 24)  # The first field of the GUID.
    encoding = _ENCODINGS.get((tag, bits))
    if encoding is None:
        raise FrontendError(f"unsupported WAV encoding (format {tag}, {bits} bits)")
    check_header(channels, rate)
    if frame_bytes != channels * encoding.width:
        raise FrontendError(
            f"the WAV header gives {frame_bytes} bytes a frame for {channels} x {encoding.name}"
        )
    return encoding, channels, rate


def encode_wav(samples: NDArray[np.int16], rate: int) -> list[Bytes]:
    """Mono 16-bit PCM with no other chunks, which is what a Kaldi archive can hold."""
    size = 2 * len(samples)
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, rate, 2 * rate, 2, 16)
    header = b"RIFF" + struct.pack("<I", 36 + size) + b"WAVE" + layout
    return [header + b"data" + struct.pack("<I", size), samples.astype("<i2").tobytes()]
