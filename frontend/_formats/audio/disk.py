"""Random access to a recording's bytes, which every format but WAV needs."""

import contextlib
import io
import re
from collections.abc import Iterable, Iterator

from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Bytes

PIECE = 1 << 20
_LONGEST_MATCH = 1024


class DiskFile:
    """It is sliced as bytes are, but not while a library reads it, since they share a position."""

    def __init__(self, descriptor: int, size: int) -> None:
        self._file = io.FileIO(descriptor, closefd=False)
        self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        self._file.seek(start)
        return self._file.read(max(0, stop - start))

    def pieces(self, span: range) -> Iterator[bytes]:
        return (self[start : min(start + PIECE, span.stop)] for start in span[::PIECE])

    def search(self, pattern: bytes, start: int) -> int:
        """Where a regular expression next matches, or else the size."""
        for offset in range(start, self._size, PIECE):
            if found := re.search(pattern, self[offset : offset + PIECE + _LONGEST_MATCH], re.S):
                return offset + found.start()
        return self._size

    def part(self, span: range) -> contextlib.AbstractContextManager["DiskFile"]:
        """A file that holds nothing else."""
        return spooled(self.pieces(span)) if len(span) < len(self) else contextlib.nullcontext(self)

    def rewound(self) -> io.FileIO:
        """For a library. Its methods run no Python, so no Ctrl-C is lost in a callback."""
        self._file.seek(0)
        return self._file


@contextlib.contextmanager
def spooled(pieces: Iterable[Bytes]) -> Iterator[DiskFile]:
    import tempfile  # Slow to import, and plain WAV never needs it.

    with tempfile.TemporaryFile() as file:
        sink = Sink(file, f"a temporary file in {tempfile.gettempdir()} (see TMPDIR)")
        for piece in pieces:
            sink.write(piece)
        yield DiskFile(file.fileno(), sink.position)
