"""The older audio formats that HTK reads: NIST SPHERE, Sun and AIFF."""

import struct

from frontend._audio import encodings
from frontend._audio.decoder import UnknownFormat
from frontend._audio.encodings import Encoded
from frontend._audio.samples import check_header
from frontend._errors import FrontendError
from frontend._io.source import Bytes

_SPHERE_ENCODINGS = {
    ("pcm", 2): encodings.PCM16,
    ("ulaw", 1): encodings.MU_LAW,
    ("mu-law", 1): encodings.MU_LAW,
    ("alaw", 1): encodings.A_LAW,
}
_AIFF_ENCODINGS = {
    8: encodings.SIGNED8,
    16: encodings.PCM16,
    24: encodings.PCM24,
    32: encodings.PCM32,
}


def _take(
    data: Bytes,
    start: int,
    count: int,
    encoding: encodings.Encoding,
    order: str,
    channels: int,
    rate: float,
) -> Encoded:
    check_header(channels, rate)
    if count < 0:
        raise FrontendError(f"the header claims {count} samples")
    size = count * channels * encoding.width
    body = memoryview(data)[start : start + size]
    return Encoded(body, size - len(body), encoding, order, channels, rate)


def parse_sphere(data: Bytes, default_rate: float = 0) -> Encoded:
    opening = bytes(data[:16]).split()
    if len(opening) < 2 or opening[0] != b"NIST_1A" or not opening[1].isdigit():
        raise FrontendError("not a NIST SPHERE file")
    size = int(opening[1])
    header, ended, _ = bytes(data[:size]).decode("latin-1").partition("end_head")
    if not ended:
        raise FrontendError("the SPHERE header has no end_head")
    lines = (line.split(None, 2) for line in header.splitlines())
    fields = {words[0]: words[2].strip() for words in lines if len(words) == 3}

    def number(name: str, default: float = 0) -> int:
        try:
            return int(float(fields.get(name) or default or ""))
        except (ValueError, OverflowError):
            raise FrontendError(f"the SPHERE header has no usable {name}") from None

    coding = fields.get("sample_coding", "pcm")
    byte_format = fields.get("sample_byte_format", "01")
    encoding = _SPHERE_ENCODINGS.get((coding, number("sample_n_bytes", 2)))
    if encoding is None or (encoding.width > 1 and byte_format not in ("01", "10")):
        raise UnknownFormat(f"unsupported SPHERE coding ({coding}, {byte_format})")
    order = ">" if byte_format == "10" else "<"
    count, is_interleaved = number("sample_count"), fields.get("channels_interleaved") == "TRUE"
    channels = number("channel_count", 2 if is_interleaved else 1)
    return _take(data, size, count, encoding, order, channels, number("sample_rate", default_rate))


def parse_sun(data: Bytes) -> Encoded:
    if len(data) < 24 or data[:4] != b".snd":
        raise FrontendError("not a Sun audio file")
    start, size, coding, rate, channels = struct.unpack_from(">5I", data, 4)
    if (coding, channels) != (1, 1) or start < 24:
        raise FrontendError("the Sun audio file is not mono mu-law")
    count = len(data) - start if size == 0xFFFFFFFF else size
    return _take(data, start, count, encodings.MU_LAW, ">", 1, rate)


def parse_aiff(data: Bytes) -> Encoded:
    if data[:4] != b"FORM" or data[8:12] != b"AIFF":
        raise FrontendError("not an AIFF file")
    starts: dict[bytes, int] = {}
    position = 12
    while position + 8 <= len(data):
        name, size = struct.unpack_from(">4sI", data, position)
        starts.setdefault(name, position + 8)
        position += 8 + size + size % 2
    try:
        channels, count, bits, exponent, mantissa = struct.unpack_from(
            ">HIHHQ", data, starts[b"COMM"]
        )
        (offset,) = struct.unpack_from(">I", data, starts[b"SSND"])
        rate = mantissa * 2.0 ** (exponent - 16383 - 63)  # An 80-bit float.
        encoding = _AIFF_ENCODINGS[bits]
    except (KeyError, struct.error, OverflowError):
        raise FrontendError("the AIFF file has no usable COMM and SSND chunks") from None
    return _take(data, starts[b"SSND"] + 8 + offset, count, encoding, ">", channels, rate)
