"""What a step is, and the ways in which one runs on a stream."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from frontend._arrays import Floats

# Takes the next rows, and whether they are the last; returns the rows that are ready.
Push = Callable[[Floats, bool], Floats]


class Step:
    """An immutable operation on one utterance's features."""

    delay: int | None = None  # In frames; None if it needs the whole utterance.

    def __call__(self, features: Floats) -> Floats:
        """The result for a whole utterance, which has at least one row."""
        raise NotImplementedError

    def columns(self, columns_in: int) -> int:
        return columns_in

    def pooled(self, utterances: list[Floats]) -> list[Floats]:
        """The results for one speaker's utterances."""
        return [self.run(features) for features in utterances]

    def run(self, features: Floats) -> Floats:
        return self(features) if len(features) else self._no_rows(features)

    def open(self) -> Push:
        held: list[Floats] = []

        def push(rows: Floats, last: bool) -> Floats:
            held.append(rows)
            return self.run(np.concatenate(held)) if last else self._no_rows(rows)

        return push

    def _no_rows(self, like: Floats) -> Floats:
        return np.empty((0, self.columns(like.shape[1])), np.float32)


class Span(NamedTuple):
    """Rows `begin` to `end` of a buffer, whose first row is frame `offset` of the utterance."""

    rows: Floats
    begin: int
    end: int
    offset: int


class LocalStep(Step):
    """A step whose every row depends only on nearby rows."""

    history: int  # How many earlier rows it reads.

    def compute(self, span: Span) -> Floats:
        raise NotImplementedError

    def ready(self, received: int) -> int:
        """How many rows can be computed once this many have arrived, with more to come."""
        raise NotImplementedError

    def __call__(self, features: Floats) -> Floats:
        return self.compute(Span(features, 0, len(features), 0))

    def open(self) -> Push:
        held: Floats | None = None
        offset = done = 0

        def push(rows: Floats, last: bool) -> Floats:
            nonlocal held, offset, done
            held = rows if held is None else np.concatenate((held, rows))
            received = offset + len(held)
            ready = received if last else max(done, self.ready(received))
            result = self.compute(Span(held, done - offset, ready - offset, offset))
            keep_from = max(offset, ready - self.history)
            held, offset, done = held[keep_from - offset :], keep_from, ready
            return result

        return push


class Chain(Step):
    """Steps in order. With `pools` false, they keep to one utterance whatever the caller asks."""

    def __init__(self, steps: Sequence[Step], *, pools: bool = True) -> None:
        self._pools = pools
        self._steps = tuple(steps)
        delays = [step.delay for step in steps if step.delay is not None]
        self.delay = sum(delays) if len(delays) == len(steps) else None

    def __call__(self, features: Floats) -> Floats:
        for step in self._steps:
            features = step(features)
        return features

    def columns(self, columns_in: int) -> int:
        for step in self._steps:
            columns_in = step.columns(columns_in)
        return columns_in

    def pooled(self, utterances: list[Floats]) -> list[Floats]:
        if not self._pools:
            return super().pooled(utterances)
        for step in self._steps:
            utterances = step.pooled(utterances)
        return utterances

    def open(self) -> Push:
        pushes = [step.open() for step in self._steps]

        def push(rows: Floats, last: bool) -> Floats:
            for push_step in pushes:
                rows = push_step(rows, last)
            return rows

        return push
