"""Random access to a recording's bytes, which every format but WAV needs."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from frontend._io.source import Bytes

PIECE = 1 << 20


class DiskFile(NamedTuple):
    descriptor: int
    size: int

    def at(self, offset: int, count: int) -> bytes:
        return os.pread(self.descriptor, count, offset) if offset < self.size else b""

    def pieces(self, span: range) -> Iterator[bytes]:
        return (self.at(start, min(PIECE, span.stop - start)) for start in span[::PIECE])

    def find(self, marker: bytes, start: int) -> int:
        """The size, if the marker does not occur."""
        count = 1 << 12  # It is usually near.
        while len(piece := self.at(start, count)) >= len(marker):
            if (found := piece.find(marker)) >= 0:
                return start + found
            start, count = start + len(piece) - len(marker) + 1, min(2 * count, PIECE)
        return self.size

    def rewound(self) -> int:
        """The descriptor, for a library that starts from its position."""
        os.lseek(self.descriptor, 0, os.SEEK_SET)
        return self.descriptor


class Part(NamedTuple):
    """One of the streams that were joined into a file. Decoders stop at the end of the first."""

    spans: list[range]
    is_mpeg: bool = False
    padded_size: int = 0  # If positive, the decoder must see a file of this size...
    samples: int | None = None  # ...and be stopped after this many samples.

    @contextlib.contextmanager
    def alone(self, file: DiskFile) -> Iterator[DiskFile]:
        if self.spans == [range(file.size)] and not self.padded_size:
            yield file
            return
        pieces = itertools.chain.from_iterable(map(file.pieces, self.spans))
        with spooled(pieces, self.padded_size) as copy:
            yield copy


@contextlib.contextmanager
def spooled(pieces: Iterable[Bytes], least_size: int = 0) -> Iterator[DiskFile]:
    with tempfile.TemporaryFile() as file:
        file.writelines(pieces)
        size = file.truncate(max(file.tell(), least_size))
        file.flush()
        yield DiskFile(file.fileno(), size)
