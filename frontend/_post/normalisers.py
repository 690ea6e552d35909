"""Steps that set each value against a statistic of its column."""

import numpy as np
from numpy.typing import NDArray

from frontend import _core
from frontend._arrays import Doubles, Floats
from frontend._post.streaming import LocalStep, Span, Step

_RANKED_AT_ONCE = 1 << 18  # Values. Ranking takes over ten times their own memory.


class Normaliser(Step):
    """Takes its statistic over the utterance, or over all of a speaker's utterances."""

    statistic: str  # Its name in cpp/post/sliding.h.

    def finish(self, normalised: Floats, original: Floats) -> Floats:
        """Completes what the sliding kernel returns."""
        return normalised

    def pooled(self, utterances: list[Floats]) -> list[Floats]:
        ends = np.cumsum([len(features) for features in utterances])
        return np.split(self.run(np.concatenate(utterances)), ends[:-1])


class Cms(Normaliser):
    statistic = "mean"

    def __call__(self, features: Floats) -> Floats:
        mean = features.sum(axis=0, dtype=np.float64) / len(features)
        return np.subtract(features, mean, out=np.empty_like(features), casting="same_kind")


class Mvn(Normaliser):
    statistic = "variance"

    def __call__(self, features: Floats) -> Floats:
        # Measured from the first row, a constant column is exactly zero.
        centred = features - features[0].astype(np.float64)
        centred -= centred.mean(axis=0)
        deviation = np.sqrt(np.square(centred).mean(axis=0))
        centred /= np.where(deviation > 0, deviation, 1)
        return centred.astype(np.float32)


class Heq(Normaliser):
    """Maps each column, by rank, onto a unit Gaussian."""

    statistic = "rank"

    def __call__(self, features: Floats) -> Floats:
        count = len(features)
        levels = _gaussian_quantile(np.arange(1, 2 * count) / (2 * count))
        result = np.empty_like(features)
        step = max(1, _RANKED_AT_ONCE // count)
        for start in range(0, features.shape[1], step):
            columns = slice(start, start + step)
            order, doubled_ranks = _rank(features.T[columns])
            np.put_along_axis(result.T[columns], order, levels[doubled_ranks], axis=1)
        return result

    def finish(self, normalised: Floats, original: Floats) -> Floats:
        return _gaussian_quantile(normalised.astype(np.float64))


def _rank(tracks: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The order that sorts each row, and twice the rank at each place in that order."""
    count = tracks.shape[1]
    order = np.argsort(tracks, axis=1)
    ranked = np.take_along_axis(tracks, order, axis=1)
    # A run of ties from position i to j shares the rank (i + j)/2, counted from 0.
    position = np.arange(count)
    starts = np.ones(ranked.shape, bool)
    starts[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    first = np.maximum.accumulate(np.where(starts, position, 0), axis=1)
    ends = np.where(np.roll(starts, -1, axis=1), position, count)
    last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    return order, first + last


def _gaussian_quantile(probability: Doubles) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(probability), np.float32)


class Agn(Normaliser):
    """Subtracts the maximum from the energy or C0."""

    statistic = "maximum"

    def __init__(self, column: int) -> None:
        self._column = column

    def __call__(self, features: Floats) -> Floats:
        return self.finish(features - features.max(axis=0), features)

    def finish(self, normalised: Floats, original: Floats) -> Floats:
        result = original.copy()
        result[:, self._column] = normalised[:, self._column]
        return result


class Sliding(LocalStep):
    """A normaliser over each row and the `window` rows before it, as Kaldi's apply-cmvn-sliding.

    The first rows, which have little past, all use the first `min_window` rows.
    """

    def __init__(self, normaliser: Normaliser, window: int, min_window: int) -> None:
        self._normaliser = normaliser
        self._min_window = min(min_window, window + 1)
        self.history = window
        self.delay = self._min_window - 1

    def ready(self, received: int) -> int:
        return received if received >= self._min_window else 0

    def compute(self, span: Span) -> Floats:
        least_end = min(self._min_window - span.offset, len(span.rows))
        windows = self.history, least_end, span.offset
        normalised = _core.sliding(
            span.rows, span.begin, span.end, self._normaliser.statistic, *windows
        )
        return self._normaliser.finish(normalised, span.rows[span.begin : span.end])
