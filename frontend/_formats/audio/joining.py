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
    """The channels of several recordings, side by side. Shorter ones end in digital silence."""

    def __init__(self, parts: Sequence[Stream]) -> None:
        first = parts[0]
        for part in parts:
            if part.rate != first.rate:
                raise FrontendError(
                    f"{first.name} is sampled at {first.rate} Hz, but {part.name} at {part.rate} Hz"
                )
        self._parts, self._lengths = parts, [0] * len(parts)
        channels = sum(part.channels for part in parts)
        self._block_length = max(1, BLOCK_VALUES // channels)
        known = [part.length for part in parts if part.length is not None]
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
            ends = itertools.accumulate(part.channels for part in self._parts)
            yield [
                part._replace(blocks=self._read(file, length, slice(end - part.channels, end)))
                for part, length, end in zip(self._parts, self._lengths, ends, strict=True)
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
        for part, length in zip(self._parts, self._lengths, strict=True):
            if missing := max(self._lengths) - length:
                warn(f"{part.name} ends {missing} samples before the longest of its array")

    def _equal_blocks(self, index: int) -> Iterator[Floats]:
        part = self._parts[index]
        held = np.empty((0, part.channels), np.float32)
        for block in part.blocks:
            self._lengths[index] += len(block)
            held = np.concatenate([held, block])
            while len(held) >= self._block_length:
                yield held[: self._block_length]
                held = held[self._block_length :]
        if len(held):
            yield held

    def _read(self, file: DiskFile, length: int, columns: slice) -> Iterator[Floats]:
        row_bytes = 4 * self.stream.channels
        for start in range(0, length, self._block_length):
            data = file[start * row_bytes : min(start + self._block_length, length) * row_bytes]
            yield (
                np.frombuffer(data, np.float32).reshape(-1, self.stream.channels)[:, columns].copy()
            )
