"""Steps that filter each column over time."""

import numpy as np

from frontend import _core
from frontend._arrays import Floats
from frontend._post.streaming import LocalStep, Push, Span, Step


def regression_taps(half_width: int) -> list[float]:
    """The slope of a line fitted to the rows either side."""
    offsets = range(-half_width, half_width + 1)
    scale = sum(j * j for j in offsets)
    return [j / scale for j in offsets]


class Differences(LocalStep):
    """Appends one block per filter, each computed from the last `width` columns (default: all)."""

    def __init__(self, filters: list[list[float]], width: int = 0) -> None:
        self._filters = filters
        self._width = width
        self.history = self.delay = max(map(len, filters)) // 2

    def columns(self, columns_in: int) -> int:
        return columns_in + len(self._filters) * (self._width or columns_in)

    def ready(self, received: int) -> int:
        return received - self.history

    def compute(self, span: Span) -> Floats:
        source = span.rows[:, -self._width :]
        blocks = [_core.fir(source, span.begin, span.end, taps) for taps in self._filters]
        return np.concatenate((span.rows[span.begin : span.end], *blocks), axis=1)


def kaldi_deltas(order: int) -> Differences:
    """As add-deltas, which takes every order from the original rows, not from the order below."""
    filters = [regression_taps(2)]
    while len(filters) < order:
        filters.append(np.convolve(filters[-1], filters[0]).tolist())
    return Differences(filters)


class Arma(Step):
    def __init__(self, order: int) -> None:
        self._order = self.delay = order

    def __call__(self, features: Floats) -> Floats:
        return _core.arma(features, self._order)

    def open(self) -> Push:
        # The last `order` outputs followed by the inputs that wait. Filtering that again passes
        # the outputs through and carries on where the previous push stopped.
        held: Floats | None = None
        sent = 0

        def push(rows: Floats, last: bool) -> Floats:
            nonlocal held, sent
            filtered = self(rows if held is None else np.concatenate((held, rows)))
            ready = len(filtered) if last else max(sent, len(filtered) - self._order)
            result = filtered[sent:ready]
            keep_from = max(0, ready - self._order)
            held, sent = filtered[keep_from:].copy(), ready - keep_from
            return result

        return push
