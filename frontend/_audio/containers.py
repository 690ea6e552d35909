"""Where a container's header says that its audio ends.

The libraries quietly take a file's real size instead, and so never notice a cut.
"""

import re
import struct
from collections.abc import Iterator

from frontend._audio.disk import DiskFile

# What programs put for a 32-bit size when they write to a pipe.
_UNKNOWN_SIZES = (range(0x7EFF0000, 0x7F010000), range(0x7FFF0000, 0x80010000), [0xFFFFFFFF])
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"skip", b"wide")
_TS_PACKET = 188


def missing_bytes(file: DiskFile) -> int:
    head = file.at(0, 1024)
    for pattern, promised in _FORMATS.items():
        if re.match(pattern, head, re.DOTALL):
            try:
                return max(0, promised(file, head) - file.size)
            except struct.error:  # It ends within a header.
                return 1
    return 0


def is_known(file: DiskFile) -> bool:
    head = file.at(0, 1024)
    return any(re.match(pattern, head, re.DOTALL) for pattern in _FORMATS)


def find_chunk(file: DiskFile, wanted: bytes, form: str, start: int, align: int = 2) -> range:
    """The body of the first such chunk, or nothing. `form` unpacks a chunk's name and size."""
    header = struct.calcsize(form)
    while start + header <= file.size:
        name, size = struct.unpack(form, file.at(start, header))
        size = max(0, size - header * (header == 24))  # Wave64 counts the header in.
        if name == wanted:
            return range(start + header, start + header + size)
        start += header + size + -size % align
    return range(0)


def voc_blocks(file: DiskFile) -> Iterator[tuple[int, range]]:
    """The type and body of each."""
    position = int.from_bytes(file.at(20, 2), "little")
    while (head := file.at(position, 4)) and 1 <= head[0] <= 9:
        start, position = position + 4, position + 4 + int.from_bytes(head[1:], "little")
        yield head[0], range(start, position)
        if file.size - position <= 9:  # sox leaves 8 bytes out of its count.
            return


def _end(body: range) -> int:
    size = body.stop - body.start
    return 0 if size >= 1 << 62 or any(size in markers for markers in _UNKNOWN_SIZES) else body.stop


def _riff(file: DiskFile, head: bytes) -> int:
    form = ">4sI" if head.startswith(b"RIFX") else "<4sI"
    body = find_chunk(file, b"data", form, 12)
    if head.startswith(b"RF64"):
        return body.start + struct.unpack_from("<Q", head, 28)[0]
    return _end(body)


def _avi(file: DiskFile, head: bytes) -> int:
    return _end(find_chunk(file, b"RIFF", "<4sI", 0))


def _iff(file: DiskFile, head: bytes) -> int:
    name = b"SSND" if head[8:11] == b"AIF" else b"BODY"
    return _end(find_chunk(file, name, ">4sI", 12))


def _wave64(file: DiskFile, head: bytes) -> int:
    return _end(find_chunk(file, b"data", "<4s12xQ", 40, 8))


def _caf(file: DiskFile, head: bytes) -> int:
    return _end(find_chunk(file, b"data", ">4sQ", 8, 1))


def _sun(file: DiskFile, head: bytes) -> int:
    start, size = struct.unpack_from(">2I" if head.startswith(b".snd") else "<2I", head, 4)
    return _end(range(start, start + size))


def _sphere(file: DiskFile, head: bytes) -> int:
    fields = {name: int(value) for name, value in re.findall(rb"(\w+) -(?:i|s\d+) (\d+)\s", head)}
    if b"embedded-" in head or not head[8:15].strip().isdigit():
        return 0
    frame = fields.get(b"channel_count", 1) * fields.get(b"sample_n_bytes", 1)
    return int(head[8:15]) + fields.get(b"sample_count", 0) * frame


def _voc(file: DiskFile, head: bytes) -> int:
    return max((body.stop for _, body in voc_blocks(file)), default=0)


def _mp4(file: DiskFile, head: bytes) -> int:
    position = 0
    while (box := file.at(position, 16)) and re.match(rb"....[\w ]{4}", box, re.DOTALL):
        size = int.from_bytes(box[:4], "big")
        size = struct.unpack_from(">Q", box, 8)[0] if size == 1 else size
        if size < 8 or (position + size > file.size and box[4:8] not in _MP4_BOXES):
            break
        position += size
    return position


def _matroska(file: DiskFile, head: bytes) -> int:
    """Steps over each element, or into one of unknown size, as a live recording has."""
    position = 0
    while (element := file.at(position, 12)) and element[0] >= 16:
        name_bytes = 9 - element[0].bit_length()
        width = 9 - struct.unpack_from("B", element, name_bytes)[0].bit_length()
        unknown = (1 << 7 * width) - 1
        size = int.from_bytes(element[name_bytes : name_bytes + width], "big") & unknown
        position += name_bytes + width + (size if size != unknown else 0)
    return position


def _asf(file: DiskFile, head: bytes) -> int:
    (header,) = struct.unpack_from("<Q", head, 16)
    return header + struct.unpack("<Q", file.at(header + 16, 8))[0]


def _transport_stream(file: DiskFile, head: bytes) -> int:
    return file.size + -file.size % _TS_PACKET


_FORMATS = {
    rb"(RIFF|RIFX|RF64)....WAVE": _riff,
    rb"RIFF....AVI ": _avi,
    rb"FORM": _iff,
    rb"riff": _wave64,
    rb"caff": _caf,
    rb"\.snd|dns\.": _sun,
    rb"NIST_1A": _sphere,
    rb"Creative Voice": _voc,
    rb"....(%s)" % b"|".join(_MP4_BOXES): _mp4,
    rb"\x1a\x45\xdf\xa3": _matroska,
    rb"\x30\x26\xb2\x75": _asf,
    rb"(G.{187}){3}": _transport_stream,
}
