"""Input from a file, standard input or a command."""

import codecs
import io
import os
import stat
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from frontend import _limits, _system
from frontend._errors import FrontendError
from frontend._formats.io import commands

if TYPE_CHECKING:
    from subprocess import Popen

Bytes = bytes | bytearray | memoryview

# The most that is reserved before it has arrived, since a header can claim any size.
_PIECE = 1 << 24


class Source:
    def __init__(self, stream: Any, name: str, process: "Popen[bytes] | None" = None) -> None:
        self.name = name
        self.is_shared = False  # Whether other records may follow the one that is being read.
        self._stream: io.BufferedReader = stream
        self._process = process
        self._last_arrival = b""
        self._is_standard_input = stream is getattr(sys.stdin, "buffer", None)

    @classmethod
    def file(cls, path: str) -> "Source":
        try:
            return cls(io.BufferedReader(io.FileIO(path)), path)
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise FrontendError(f"cannot open {path!r}: {cause}") from None

    @classmethod
    def command(cls, command: str, *arguments: str, gets_input: bool = True) -> "Source":
        process = commands.start(command, *arguments, writing=False, gets_input=gets_input)
        return cls(process.stdout, f"the output of {command!r}", process)

    @classmethod
    def memory(cls, data: Bytes) -> "Source":
        return cls(io.BufferedReader(io.BytesIO(data)), "the data")

    @classmethod
    def standard_input(cls) -> "Source":
        # One buffer serves every reader, so that successive list entries can share the stream.
        if sys.stdin is None:
            raise FrontendError("standard input is closed")
        return cls(sys.stdin.buffer, "standard input")

    def close(self) -> str | None:
        """Returns how the command failed, if there is one and it did."""
        self._close_stream()
        return commands.failure(self._process, pipe_was_cut=True) if self._process else None

    def _close_stream(self) -> None:
        if not self._is_standard_input:
            self._stream.close()

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def status(self) -> os.stat_result | None:
        try:
            return os.fstat(self._stream.fileno())
        except (OSError, ValueError):  # It is in memory.
            return None

    @property
    def is_live(self) -> bool:
        """Whether it is a pipe or a device, which cannot be read again."""
        status = self.status()
        return status is not None and not stat.S_ISREG(status.st_mode)

    def regular_file(self) -> tuple[int, int] | None:
        """The descriptor and size, if this is a file that it opened itself."""
        status = self.status()
        if status and stat.S_ISREG(status.st_mode) and not self._is_standard_input:
            return self._stream.fileno(), status.st_size
        return None

    def seek(self, offset: int) -> None:
        try:
            self._stream.seek(offset)
        except (OSError, ValueError, OverflowError):
            raise FrontendError(f"cannot seek to byte {offset} of {self.name}") from None

    def tell(self) -> int:
        return self._stream.tell()

    def peek(self) -> bytes:
        """The next byte, or nothing at the end."""
        return self._stream.peek(1)[:1]

    def buffered(self) -> bytes:
        """At least the next byte, and whatever else has arrived. Consumes nothing."""
        return self._stream.peek(1)

    def read(self, count: int) -> Bytes:
        """Fewer bytes only at the end."""
        if count <= _PIECE:
            return self._stream.read(count)
        data = bytearray()
        while len(data) < count and (piece := self._stream.read(min(_PIECE, count - len(data)))):
            data += piece
        return data

    def read_arrived(self, count: int) -> bytes:
        """Waits only for the first byte."""
        if piece := self._stream.read1(count):
            return piece
        piece, self._last_arrival = self._last_arrival, b""
        return piece

    def end_here(self) -> None:
        """For a signal's handler: `read_arrived` gives what is in the pipe, and then no more."""
        descriptor = self._stream.fileno()
        if _system.has_input(descriptor):
            self._last_arrival += os.read(descriptor, _PIECE)
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), descriptor)

    def skip(self, count: int) -> int:
        """Returns how many bytes there were."""
        done = 0
        while done < count and (piece := self._stream.read(min(_PIECE, count - done))):
            done += len(piece)
        return done

    def read_exactly(self, count: int, what: str) -> Bytes:
        data = self.read(count)
        if len(data) < count:
            raise FrontendError(f"{what} is cut short: {len(data)} of {count} bytes")
        return data

    def read_rest(self) -> Bytes:
        return self._stream.read()

    def read_ahead(self) -> "Source":
        """Takes all the rest into memory, and returns a second reader of it."""
        data = self.read_rest()
        self._close_stream()
        self._stream = io.BufferedReader(io.BytesIO(data))
        return Source.memory(data)

    def read_line(self) -> bytes:
        line = self._stream.readline(_limits.LINE_BYTES + 1)
        if len(line) > _limits.LINE_BYTES:
            raise FrontendError(f"{self.name} has a line of more than {_limits.LINE_BYTES} bytes")
        return line

    def skip_byte_order_mark(self) -> None:
        if self.buffered().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise FrontendError(f"{self.name} is UTF-16; save it as UTF-8")
        if self.buffered().startswith(codecs.BOM_UTF8):
            self.read(len(codecs.BOM_UTF8))

    def lines(self) -> Iterator[bytes]:
        """The lines of a text, without their ends. As bytes, they split only where Kaldi's do."""
        self.skip_byte_order_mark()
        while line := self.read_line():
            if b"\0" in line:
                raise FrontendError(f"{self.name} is not text: it is binary, or UTF-16")
            # Files that were joined end to end may each have brought a mark.
            yield from line.removeprefix(codecs.BOM_UTF8).splitlines()


def read_text(path: str, limit: float = float("inf")) -> str:
    """A whole text file, with plain newlines. Bytes that are not UTF-8 survive."""
    text = bytearray()
    with Source.file(path) as source:
        for line in source.lines():
            text += line + b"\n"
            if len(text) > limit:
                raise FrontendError(f"{path} is larger than the limit of {limit} bytes")
    return _system.decode(bytes(text))
