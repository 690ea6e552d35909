"""Random access to a recording's bytes, which every format but WAV needs."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Bytes

PIECE = 1 << 20


class DiskFile:
    """It is sliced as bytes are."""

    def __init__(self, descriptor: int, size: int) -> None:
        self._descriptor = descriptor
        self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        return os.pread(self._descriptor, max(0, stop - start), start)

    def pieces(self, span: range) -> Iterator[bytes]:
        return (self[start : min(start + PIECE, span.stop)] for start in span[::PIECE])

    def find(self, marker: bytes, start: int) -> int:
        """The size, if the marker does not occur."""
        count = 1 << 12  # It is usually near.
        while len(piece := self[start : start + count]) >= len(marker):
            if (found := piece.find(marker)) >= 0:
                return start + found
            start, count = start + len(piece) - len(marker) + 1, min(2 * count, PIECE)
        return self._size

    def rewound(self) -> int:
        """The descriptor, for a library that starts from its position."""
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return self._descriptor


class Part(NamedTuple):
    """One of the streams that were joined into a file. Decoders stop at the end of the first."""

    spans: list[range]
    is_mpeg: bool = False
    padded_size: int = 0  # If positive, the decoder must see a file of this size...
    samples: int | None = None  # ...and be stopped after this many samples.

    def alone(self, file: DiskFile) -> contextlib.AbstractContextManager[DiskFile]:
        if self.spans == [range(len(file))] and not self.padded_size:
            return contextlib.nullcontext(file)
        pieces = itertools.chain.from_iterable(map(file.pieces, self.spans))
        return spooled(pieces, self.padded_size)


@contextlib.contextmanager
def spooled(pieces: Iterable[Bytes], least_size: int = 0) -> Iterator[DiskFile]:
    import tempfile  # Slow to import, and plain WAV never needs it.

    with tempfile.TemporaryFile() as file:
        sink = Sink(file, f"a temporary file in {tempfile.gettempdir()} (see TMPDIR)")
        for piece in pieces:
            sink.write(piece)
        yield DiskFile(file.fileno(), file.truncate(max(sink.position, least_size)))
