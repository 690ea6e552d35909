"""The pages of an Ogg file, which show where it was joined, cut or damaged."""

import struct
import zlib

from frontend._formats.audio import tags
from frontend._formats.audio.disk import DiskFile, Part

_HEADER_BYTES = 27
_FIRST_PAGE, _LAST_PAGE = 2, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _page_size(file: DiskFile, position: int) -> int:
    """0 unless a whole page starts there."""
    head = file[position : position + _HEADER_BYTES + 255]
    if len(head) < _HEADER_BYTES or not head.startswith(b"OggS"):
        return 0
    lengths = head[_HEADER_BYTES:][: head[_HEADER_BYTES - 1]]
    page = file[position : position + _HEADER_BYTES + len(lengths) + sum(lengths)]
    # Ogg's CRC is zlib's, with the bits in the other order and no inversions.
    mirrored = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    crc = zlib.crc32(mirrored, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return len(page) if crc.to_bytes(4, "big").translate(_REVERSED_BITS) == page[22:26] else 0


def split(file: DiskFile, losses: list[str]) -> list[Part]:
    """A part for each link of a chain."""
    starts = [0]
    due: dict[int, int] = {}  # The next page of each stream that has not ended.
    position, in_opening = 0, True
    while position < len(file):
        if not (size := _page_size(file, position)):
            head = file[position : position + tags.HEADER_BYTES]
            size = tags.tag_size(head) or file.find(b"OggS", position + 1) - position
            # Within a stream, the page numbers tell what is missing.
            if not due and not tags.tag_size(head) and head.strip(b"\0"):
                losses.append(f"{size} bytes at byte {position} are not audio")
            position += size
            continue
        flags, stream, number = struct.unpack("<5xB8xII", file[position : position + 22])
        if flags & _FIRST_PAGE and not in_opening:
            if due:
                losses.append(f"a stream breaks off before byte {position}")
            starts.append(position)
            due.clear()
        in_opening = bool(flags & _FIRST_PAGE)
        if due.get(stream, number) != number:
            losses.append(f"audio is missing before byte {position}")
        due[stream] = number + 1
        if flags & _LAST_PAGE:
            del due[stream]
        position += size
    if due:
        losses.append("the audio breaks off before the end of its stream")
    return [Part([range(a, b)]) for a, b in zip(starts, [*starts[1:], len(file)], strict=True)]
