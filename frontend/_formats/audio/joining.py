"""An array's recording from a file for each microphone, and the way back."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._formats.audio.decoder import BLOCK_VALUES
from frontend._formats.audio.disk import DiskFile, spooled
from frontend._formats.audio.samples import Stream


class Joined:
    """The channels of several recordings, side by side, with digital silence beyond their ends.

    Each begins at its sample in `starts`. What would lie before 0 is left out.
    """

    def __init__(self, parts: Sequence[Stream], starts: Sequence[int]) -> None:
        first = parts[0]
        for part in parts:
            if part.rate != first.rate:
                raise FrontendError(
                    f"{first.name} is sampled at {first.rate} Hz, but {part.name} at {part.rate} Hz"
                )
        self._parts, self._starts, self._ends = parts, starts, list(starts)
        channels = sum(part.channels for part in parts)
        self._block_length = max(1, BLOCK_VALUES // channels)
        known = [at + p.length for p, at in zip(parts, starts, strict=True) if p.length is not None]
        self.stream = first._replace(
            name=f"{first.name} and {len(parts) - 1} more" if parts[1:] else first.name,
            channels=channels,
            length=max(known) if len(known) == len(parts) else None,
            blocks=self._blocks(),
        )

    @contextlib.contextmanager
    def parted(self, result: Stream) -> Iterator[list[Stream]]:
        """Gives each recording its own channels of the result, at its own length."""
        pieces = (block.astype(np.float32, copy=False).tobytes() for block in result.blocks)
        with spooled(pieces) as file:
            edges = itertools.accumulate((part.channels for part in self._parts), initial=0)
            columns = itertools.starmap(slice, itertools.pairwise(edges))
            spans = map(range, self._starts, self._ends)
            yield [
                part._replace(blocks=self._read(file, span, own))
                for part, span, own in zip(self._parts, spans, columns, strict=True)
            ]

    def _blocks(self) -> Iterator[Floats]:
        for row in itertools.zip_longest(*map(self._equal_blocks, range(len(self._parts)))):
            longest = max(len(block) for block in row if block is not None)
            joined = np.zeros((longest, self.stream.channels), np.float32)
            first = 0
            for part, block in zip(self._parts, row, strict=True):
                if block is not None:
                    joined[: len(block), first : first + part.channels] = block
                first += part.channels
            yield joined
        for part, end in zip(self._parts, self._ends, strict=True):
            # Recorders that were started by hand are stopped so too.
            if (missing := max(self._ends) - end) and not any(self._starts):
                warn(f"{part.name} ends {missing} samples before the longest of its array")

    def _equal_blocks(self, index: int) -> Iterator[Floats]:
        part = self._parts[index]
        held = np.zeros((max(0, self._starts[index]), part.channels), np.float32)
        for block in part.blocks:
            held = np.concatenate([held, block[max(0, -self._ends[index]) :]])
            self._ends[index] += len(block)
            while len(held) >= self._block_length:
                yield held[: self._block_length]
                held = held[self._block_length :]
        if len(held):
            yield held

    def _read(self, file: DiskFile, span: range, columns: slice) -> Iterator[Floats]:
        row_bytes = 4 * self.stream.channels
        for start in span[:: self._block_length]:
            data = file[start * row_bytes : min(start + self._block_length, span.stop) * row_bytes]
            yield (
                np.frombuffer(data, np.float32).reshape(-1, self.stream.channels)[:, columns].copy()
            )
