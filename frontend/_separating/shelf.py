"""Long signals that are made in overlapping pieces, and kept on the disk."""

import bisect
import tempfile
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from frontend._arrays import Floats
from frontend._errors import DataLossError

_BYTES_IN_MEMORY = 1 << 25


class _Piece(NamedTuple):
    first: int
    end: int
    offset: int  # In the file.


class Shelf:
    """Each signal has a key, and is the sum of its pieces. Elsewhere it is zero."""

    def __init__(self, columns: int = 1) -> None:
        self._columns = columns
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._pieces: dict[Hashable, list[_Piece]] = defaultdict(list)

    def add(self, first: int, rows: Floats, key: Hashable = None) -> None:
        """The pieces of a key must come in order."""
        try:
            self._pieces[key].append(_Piece(first, first + len(rows), self._file.seek(0, 2)))
            self._file.write(rows.astype(np.float32, copy=False).tobytes())
        except OSError as error:
            raise DataLossError(f"cannot write a temporary file (see TMPDIR): {error}") from None

    def read(self, span: range, key: Hashable = None) -> Floats:
        rows, pieces = np.zeros((len(span), self._columns), np.float32), self._pieces[key]
        begin = bisect.bisect_right(pieces, span.start, key=lambda piece: piece.end)
        stop = bisect.bisect_left(pieces, span.stop, key=lambda piece: piece.first)
        for piece in pieces[begin:stop]:
            first, end = max(piece.first, span.start), min(piece.end, span.stop)
            part = rows[first - span.start : end - span.start]
            self._file.seek(piece.offset + (first - piece.first) * rows.strides[0])
            part += np.frombuffer(self._file.read(part.nbytes), np.float32).reshape(part.shape)
        return rows

    def close(self) -> None:
        self._file.close()
