"""What a file's header says: its format, and where its audio ends.

The libraries quietly take a file's real size for the stated one, and so never notice a cut.
"""

import re
import struct
from collections.abc import Callable, Iterator

from frontend._errors import FrontendError
from frontend._formats.audio.disk import DiskFile
from frontend._formats.io.source import Bytes

# What programs put for a size when they write to a pipe: sox for AIFF and for WAV, oggdec, lame,
# arecord and ffmpeg.
_UNKNOWN_SIZES = (0x7F000000, 0x7FFFF000, 0x7FFFFFD3, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"skip", b"wide")
_TS_PACKET = 188


def is_unknown_size(size: int, frame_bytes: int = 1 << 16) -> bool:
    """Some programs round their marker to whole frames."""
    is_large = size > _UNKNOWN_SIZES[0] - frame_bytes
    return is_large and any(abs(size - marker) < frame_bytes for marker in _UNKNOWN_SIZES)


def find_chunk(
    file: DiskFile | Bytes, wanted: bytes, form: str = "<4sI", start: int = 12, align: int = 2
) -> range:
    """The body of the first such chunk, or nothing. `form` unpacks a chunk's name and size."""
    header = struct.calcsize(form)
    while start + header <= len(file):
        name, size = struct.unpack(form, file[start : start + header])
        if header == 24:  # Wave64 counts the header in.
            size = max(0, size - header)
        if name == wanted:
            return range(start + header, start + header + size)
        start += header + size + -size % align
    return range(0)


def voc_blocks(file: DiskFile) -> Iterator[tuple[int, range]]:
    """The type and body of each."""
    position = int.from_bytes(file[20:22], "little")
    while (head := file[position : position + 4]) and 1 <= head[0] <= 9:
        start, position = position + 4, position + 4 + int.from_bytes(head[1:], "little")
        yield head[0], range(start, position)
        if len(file) - position <= 9:  # sox leaves 8 bytes out of its count.
            return


class Sphere:
    """A NIST SPHERE header."""

    def __init__(self, file: DiskFile | Bytes) -> None:
        opening = bytes(file[:16]).split()
        if len(opening) < 2 or opening[0] != b"NIST_1A" or not opening[1].isdigit():
            raise FrontendError("not a NIST SPHERE file")
        self.size = int(opening[1])
        header, ended, _ = bytes(file[: self.size]).decode("latin-1").partition("end_head")
        if not ended:
            raise FrontendError("the SPHERE header has no end_head")
        lines = (line.split(None, 2) for line in header.splitlines())
        self.fields = {words[0]: words[2].strip() for words in lines if len(words) == 3}
        self.coding = self.fields.get("sample_coding", "pcm")
        self.byte_format = self.fields.get("sample_byte_format", "01")

    def number(self, name: str, default: float | None = None) -> int:
        try:
            return int(float(self.fields.get(name, str(default))))
        except (ValueError, OverflowError):
            raise FrontendError(f"the SPHERE header has no usable {name}") from None


def aiff_rate_fraction(file: Bytes) -> float:
    """What libsndfile drops of the rate, which is an 80-bit float."""
    start = find_chunk(file, b"COMM", ">4sI").start + 8
    exponent, mantissa = divmod(int.from_bytes(file[start : start + 10], "big"), 2**64)
    return mantissa * 2.0 ** min(0, exponent - 16383 - 63) % 1


def _end(body: range) -> int:
    size = body.stop - body.start
    return 0 if size >= 1 << 62 or is_unknown_size(size) else body.stop


def _sun_end(file: DiskFile) -> int:
    start, size = struct.unpack(">2I" if file[:1] == b"." else "<2I", file[4:12])
    return _end(range(start, start + size))


def _sphere_end(file: DiskFile) -> int:
    """It also refuses what the libraries would misread."""
    sphere = Sphere(file)
    if re.search("law,embedded-|shortpack|embedded-wavpack", sphere.coding + sphere.byte_format):
        raise FrontendError(
            "only sph2pipe decodes this SPHERE coding: use `sph2pipe -f wav -p FILE`"
        )
    if "channel_count" not in sphere.fields:
        raise FrontendError("the SPHERE header has no channel_count, so only HCopy reads it")
    frame = sphere.number("channel_count") * sphere.number("sample_n_bytes", 1)
    is_packed = "embedded-" in sphere.coding
    return 0 if is_packed else sphere.size + sphere.number("sample_count", 0) * frame


def _mp4_end(file: DiskFile) -> int:
    position = 0
    while re.match(rb"(?s)....[\w ]{4}", box := file[position : position + 16]):
        size = int.from_bytes(box[:4], "big")
        size = struct.unpack_from(">Q", box, 8)[0] if size == 1 else size
        if size < 8 or (position + size > len(file) and box[4:8] not in _MP4_BOXES):
            break
        position += size
    return position


def _matroska_end(file: DiskFile) -> int:
    """Steps over each element, or into one of unknown size, as a live recording has."""
    position = 0
    while (element := file[position : position + 12]) and element[0] >= 16:
        name_bytes = 9 - element[0].bit_length()
        width = 9 - struct.unpack_from("B", element, name_bytes)[0].bit_length()
        unknown = (1 << 7 * width) - 1
        size = int.from_bytes(element[name_bytes : name_bytes + width], "big") & unknown
        position += name_bytes + width + (size if size != unknown else 0)
    return position


def _asf_end(file: DiskFile) -> int:
    (header,) = struct.unpack("<Q", file[16:24])
    return header + struct.unpack("<Q", file[header + 16 : header + 24])[0]


# How each container starts, and where it says that it ends: 0 if it does not say.
_CONTAINERS: dict[bytes, Callable[[DiskFile], int]] = {
    rb"RIFF....WAVE": lambda file: _end(find_chunk(file, b"data")),
    rb"RIFX....WAVE": lambda file: _end(find_chunk(file, b"data", ">4sI")),
    rb"RF64....WAVE": lambda f: find_chunk(f, b"data").start + struct.unpack("<Q", f[28:36])[0],
    rb"RIFF....AVI ": lambda file: _end(find_chunk(file, b"RIFF", start=0)),
    rb"FORM....AIF": lambda file: _end(find_chunk(file, b"SSND", ">4sI")),
    rb"FORM....(8SVX|16SV)": lambda file: _end(find_chunk(file, b"BODY", ">4sI")),
    rb"riff\.\x91": lambda file: _end(find_chunk(file, b"data", "<4s12xQ", 40, 8)),
    rb"caff\0": lambda file: _end(find_chunk(file, b"data", ">4sQ", 8, 1)),
    rb"\.snd\0|dns\...\0\0": _sun_end,
    rb"NIST_1A\s": _sphere_end,
    rb"Creative Voice": lambda file: max((body.stop for _, body in voc_blocks(file)), default=0),
    rb"\0...ftyp": _mp4_end,
    rb"\x1a\x45\xdf\xa3": _matroska_end,
    rb"\x30\x26\xb2\x75": _asf_end,
    rb"\0\0\x01\xba|FLV\x01|wvpk|#!AMR|fLaC[\0\x80]|OggS\0": lambda _: 0,
}
# Text, too, could start as these do.
_DOUBTFUL_CONTAINERS: dict[bytes, Callable[[DiskFile], int]] = {
    rb"....(%s)" % b"|".join(_MP4_BOXES): _mp4_end,
    rb"(G.{187}){3}": lambda file: len(file) + -len(file) % _TS_PACKET,
}


def is_container(opening: bytes) -> bool:
    return any(re.match(pattern, opening, re.DOTALL) for pattern in _CONTAINERS)


def missing_bytes(file: DiskFile) -> int | None:
    """None if it is no container that we know."""
    head = file[:1024]
    for pattern, stated_end in (_CONTAINERS | _DOUBTFUL_CONTAINERS).items():
        if re.match(pattern, head, re.DOTALL):
            try:
                return max(0, stated_end(file) - len(file))
            except struct.error:  # It ends within a header.
                return 1
    return None
