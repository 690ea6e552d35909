"""The tags that programs put before, between and after the audio of any format."""

from frontend._formats.audio.disk import DiskFile

# How one starts, strictly enough that no audio looks so by chance.
PATTERN = (
    rb"ID3[\x02-\x04]\0.\0[\0-\x7f]{3}|APETAGEX|LYRICSBEGIN"
    rb"|TAG\+.{223}TAG|TAG[^\x01-\x1f]{122}...(\xff|ID3|\Z)"
)
HEADER_BYTES = 230  # Enough to size any tag.
_APE_HEADER, _APE_HAS_ITEMS_AHEAD = 32, 0x20
_ID3V1, _ID3V1_EXTENSION = 128, 227
_PADDING = bytes(8)  # Audio may start with a few zeros of its own.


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
    """The position after any tags that stand at this one, and any zeros that pad them."""
    while True:
        head = file[position : position + HEADER_BYTES]
        if size := tag_size(head):
            position += size
        elif head.startswith(b"LYRICSBEGIN"):  # An ID3v1 tag always follows.
            position = file.search(b"TAG", position)
        elif position and head.startswith(_PADDING):
            position = file.search(rb"[^\0]", position)
        else:
            return position
