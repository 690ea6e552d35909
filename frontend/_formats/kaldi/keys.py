"""Keys: byte strings in files, and text in Python. Any bytes survive the round trip."""

import re

from frontend import _limits
from frontend._errors import FrontendError
from frontend._formats.io.source import Source

_VALID = re.compile(rb"[^\x00-\x20\x7f\xff]+")
_WHITE_SPACE = re.compile(rb"\s")


def to_bytes(key: str) -> bytes:
    return key.encode("utf-8", "surrogateescape")


def decode(key: bytes) -> str:
    if len(key) > _limits.KEY_BYTES:
        raise FrontendError(f"the key {key[:40]!r}... is over {_limits.KEY_BYTES} bytes long")
    if not _VALID.fullmatch(key):
        raise FrontendError(
            f"{key[:40]!r} is not a key: keys are not empty, and have no spaces or control bytes"
        )
    return key.decode("utf-8", "surrogateescape")


def check_text(key: object) -> None:
    if not isinstance(key, str):
        raise FrontendError(f"keys must be strings, but one is {key!r}")


def encode(key: str) -> bytes:
    check_text(key)
    encoded = to_bytes(key)
    decode(encoded)
    return encoded


def read_key(source: Source) -> str | None:
    """The next record's key and the space after it, or None at the end of the archive."""
    while source.peek().isspace():
        source.read(1)
    key = b""
    while len(key) <= _limits.KEY_BYTES and (arrived := source.buffered()):
        if end := _WHITE_SPACE.search(arrived):
            key += source.read(end.start())
            if end[0] in b" \t":
                source.read(1)
            return decode(key)
        key += source.read(len(arrived))
    if key:
        raise FrontendError(f"the archive ends within the key {decode(key)!r}")
    return None
