"""Work on a long recording in blocks that depend only on their own samples, on several threads."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from frontend._arrays import Floats
from frontend._separating.shelf import Shelf

T = TypeVar("T")
_FADE_SECONDS = 0.2


class Block(NamedTuple):
    """In samples. The blocks' own parts tile the recording."""

    own: range
    heard: range  # With its context.
    rate: int

    def faded(self, rows: Floats, per_second: int | None = None) -> tuple[int, Floats]:
        """From rows for all that it heard, to those that it adds to the whole, and their place."""
        per_second = per_second or self.rate
        origin, start, stop = (
            n * per_second // self.rate for n in (self.heard.start, self.own.start, self.own.stop)
        )
        reach = round(_FADE_SECONDS / 2 * per_second)
        rise = ((np.arange(2 * reach, dtype=np.float32) + 0.5) / (2 * reach))[:, None]
        first = max(0, start - reach)
        kept = rows[first - origin : stop + reach - origin].copy()
        if self.heard.start < self.own.start:
            kept[: len(rise)] *= rise
        if self.own.stop < self.heard.stop:
            kept[-len(rise) :] *= 1 - rise
        return first, kept


def divide(length: int, rate: int, seconds: float, context: int) -> list[Block]:
    """They are nearly equal, and start at whole seconds, where 10 ms frames do too."""
    whole = length // rate
    count = max(1, min(round(whole / seconds), whole))
    cuts = [*(whole * n // count * rate for n in range(count)), length]
    return [
        Block(range(a, b), range(max(0, a - context * rate), min(length, b + context * rate)), rate)
        for a, b in itertools.pairwise(cuts)
        if a < b
    ]


def in_order(
    function: Callable[[Block, Floats], T], blocks: list[Block], source: Shelf, jobs: int
) -> Iterator[tuple[Block, T]]:
    """Only `jobs` of them are in memory at a time."""
    if jobs == 1:  # Only the main thread hears Ctrl-C.
        yield from ((block, function(block, source.read(block.heard))) for block in blocks)
        return
    pending: deque[tuple[Block, Future[T]]] = deque()
    with ThreadPoolExecutor(jobs) as pool:
        for block in blocks:
            pending.append((block, pool.submit(function, block, source.read(block.heard))))
            if len(pending) > jobs:
                done, future = pending.popleft()
                yield done, future.result()
        yield from ((done, future.result()) for done, future in pending)
