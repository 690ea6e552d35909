"""Rows kept on disk, so that training can pass over a corpus many times in constant memory."""

import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from frontend._arrays import Floats
from frontend._errors import FrontendError

BLOCK = 16384


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._columns = 0
        self.rows = 0

    def append(self, rows: Floats) -> None:
        try:
            self._file.write(rows.tobytes())
            self._file.flush()
        except OSError as error:
            place = f"{tempfile.gettempdir()} (see TMPDIR)"
            raise FrontendError(f"cannot keep the features in {place}: {error.strerror}") from None
        self._columns = rows.shape[1]
        self.rows += len(rows)

    def __len__(self) -> int:
        return -(-self.rows // BLOCK)

    def __iter__(self) -> Iterator[Floats]:
        self._file.seek(0)
        while data := self._file.read(4 * BLOCK * self._columns):
            yield np.frombuffer(data, np.float32).reshape(-1, self._columns)

    def sample(self, most: int, rng: np.random.Generator) -> Floats:
        """About `most` rows at random, or all if there are no more."""
        return np.concatenate([block[rng.random(len(block)) < most / self.rows] for block in self])
