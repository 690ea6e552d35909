"""The pages of an Ogg file, which show where it was joined, cut or damaged."""

import struct
import zlib
from typing import NamedTuple

from frontend._audio import tags
from frontend._audio.disk import DiskFile, Part

_HEADER = struct.Struct("<4sxB8xII4sB")
_FIRST_PAGE, _LAST_PAGE = 2, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    flags: int
    stream: int
    number: int
    size: int


def _read_page(file: DiskFile, position: int) -> _Page | None:
    """None unless it is whole."""
    head = file.at(position, _HEADER.size + 255)
    if len(head) < _HEADER.size or not head.startswith(b"OggS"):
        return None
    _, flags, stream, number, checksum, segments = _HEADER.unpack_from(head)
    data = file.at(position, _HEADER.size + segments + sum(head[_HEADER.size :][:segments]))
    # Ogg's CRC is zlib's, with the bits in the other order and no inversions.
    mirrored = (data[:22] + bytes(4) + data[26:]).translate(_REVERSED_BITS)
    crc = zlib.crc32(mirrored, 0xFFFFFFFF) ^ 0xFFFFFFFF
    is_whole = crc.to_bytes(4, "big").translate(_REVERSED_BITS) == checksum
    return _Page(flags, stream, number, len(data)) if is_whole else None


def split(file: DiskFile, losses: list[str]) -> list[Part]:
    """A part for each link of a chain."""
    starts = [0]
    due: dict[int, int] = {}  # The next page of each stream that has not ended.
    position, in_opening = 0, True
    while position < file.size:
        if not (page := _read_page(file, position)):
            head = file.at(position, tags.HEADER_BYTES)
            size = tags.tag_size(head) or file.find(b"OggS", position + 1) - position
            # Within a stream, the page numbers tell what is missing.
            if not due and not tags.tag_size(head) and head.strip(b"\0"):
                losses.append(f"{size} bytes at byte {position} are not audio")
            position += size
            continue
        if page.flags & _FIRST_PAGE and not in_opening:
            if due:
                losses.append(f"a stream breaks off before byte {position}")
            starts.append(position)
            due.clear()
        in_opening = bool(page.flags & _FIRST_PAGE)
        if due.get(page.stream, page.number) != page.number:
            losses.append(f"audio is missing before byte {position}")
        due[page.stream] = page.number + 1
        if page.flags & _LAST_PAGE:
            del due[page.stream]
        position += page.size
    if due:
        losses.append("the audio breaks off before the end of its stream")
    return [Part([range(a, b)]) for a, b in zip(starts, [*starts[1:], file.size], strict=True)]
