"""The tags that programs put before, between and after the audio of any format."""

HEADER_BYTES = 32
_APE_HAS_ITEMS_AHEAD = 0x20


def tag_size(head: bytes) -> int:
    """The size of the ID3 or APE tag that starts with these bytes, or 0."""
    if head.startswith((b"ID3\2", b"ID3\3", b"ID3\4")) and len(head) >= 10:
        size = sum((byte & 127) << 7 * place for place, byte in enumerate(head[9:5:-1]))
        return 10 + size + (10 if head[5] & 16 else 0)
    if head.startswith(b"APETAGEX") and len(head) >= HEADER_BYTES:
        is_header = head[23] & _APE_HAS_ITEMS_AHEAD
        return HEADER_BYTES + (int.from_bytes(head[12:16], "little") if is_header else 0)
    return 128 if head.startswith(b"TAG") else 0
