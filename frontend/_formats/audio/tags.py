"""The tags that programs put before, between and after the audio of any format."""

import re

from frontend._formats.audio.disk import PIECE, DiskFile

HEADER_BYTES = 230  # Enough to size any tag.
_APE_HEADER, _APE_HAS_ITEMS_AHEAD = 32, 0x20
_ID3V1, _ID3V1_EXTENSION = 128, 227
_LEAST_PADDING = 8  # Audio may end in a few zeros of its own.


def tag_size(head: bytes) -> int:
    """The size of the ID3 or APE tag that starts with these bytes, or 0."""
    if head.startswith((b"ID3\2", b"ID3\3", b"ID3\4")) and len(head) >= 10:
        size = sum((byte & 127) << 7 * place for place, byte in enumerate(head[9:5:-1]))
        return 10 + size + (10 if head[5] & 16 else 0)
    if head.startswith(b"APETAGEX") and len(head) >= _APE_HEADER:
        is_header = head[23] & _APE_HAS_ITEMS_AHEAD
        return _APE_HEADER + (int.from_bytes(head[12:16], "little") if is_header else 0)
    if head.startswith(b"TAG+") and head.startswith(b"TAG", _ID3V1_EXTENSION):
        return _ID3V1_EXTENSION
    return _ID3V1 if head.startswith(b"TAG") else 0


def skip(file: DiskFile, position: int) -> int:
    """The position after any tags that stand at this one."""
    while size := tag_size(file[position : position + HEADER_BYTES]):
        position += size
    return position


def trimmed(file: DiskFile, span: range) -> range:
    """Without the tags or the zeros at its end."""
    start = max(span.start, span.stop - PIECE)
    tail = file[start : span.stop]
    for match in re.finditer(rb"ID3|APETAGEX|TAG", tail):
        if skip(file, start + match.start()) == span.stop:
            return range(span.start, start + match.start())
    zeros = len(tail) - len(tail.rstrip(b"\0"))
    return span[:-zeros] if zeros >= _LEAST_PADDING else span
