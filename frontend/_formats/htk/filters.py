"""Filters: shell commands, in which `$` stands for the file, that data pass through."""

import os

from frontend import _system
from frontend._errors import FrontendError
from frontend._formats.htk.errors import HtkError
from frontend._formats.io.sink import Sink, write_whole
from frontend._formats.io.source import Bytes, Source


def read(path: str, command: str | None) -> tuple[Bytes, str | None]:
    """All the data, and how the filter failed, if it did."""
    try:
        with Source.command(*_bind(command, path)) if command else Source.file(path) as source:
            return source.read_rest(), source.close()
    except (FrontendError, OSError) as error:
        raise HtkError(6210, str(error)) from None


def write(path: str, command: str | None, parts: list[Bytes]) -> None:
    if not command:
        write_whole(path, *parts)
        return
    with Sink.command(*_bind(command, path)) as sink:
        sink.write(*parts)


def _bind(command: str, path: str) -> tuple[str, ...]:
    return _system.substitute(command, os.path.join(".", path) if path.startswith("-") else path)
