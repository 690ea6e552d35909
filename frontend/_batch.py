"""Many utterances at once: from a list or padded rows, through threads, to padded features."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats, as_array
from frontend._errors import FrontendError
from frontend._formats.audio.samples import Pieces
from frontend._options import Option, spelled_as
from frontend._tensors import like, refuse_gradient

Extract = Callable[[NDArray[Any], str], Floats]  # Takes the samples and a key.
_THREADS = Option("threads", int, 1, "", 1, 1024)


def run(
    extract: Extract, columns: int, waves: Any, lengths: Any, keys: Any, threads: int
) -> tuple[Any, Any]:
    rows = _rows(waves)
    ends = [None] * len(rows) if lengths is None else _lengths(lengths, len(rows))
    names = [""] * len(rows) if keys is None else list(keys)
    if isinstance(keys, str) or len(names) != len(rows):
        raise FrontendError(f"keys must be a list with one for each of the {len(rows)} waves")

    def extract_row(index: int) -> Floats:
        try:
            return extract(_unpadded(rows[index], ends[index]), names[index])
        except FrontendError as error:
            raise FrontendError(f"waves[{index}]: {error}") from None

    results = _on_threads(extract_row, len(rows), threads)
    frames = np.array([len(result) for result in results], np.int64)
    features = np.empty((len(rows), frames.max(initial=0), columns), np.float32)
    for padded, result in zip(features, results, strict=True):
        padded[: len(result)], padded[len(result) :] = result, 0
    model = waves[0] if isinstance(waves, Sequence) and waves else waves
    return like(model, features), like(model, frames)


def _rows(waves: Any) -> Sequence[Any]:
    if isinstance(waves, Sequence) and not isinstance(waves, str | bytes | bytearray | memoryview):
        for index, wave in enumerate(waves):
            refuse_gradient(wave, f"waves[{index}]")
        return waves
    refuse_gradient(waves, "waves")
    array = as_array(waves, "waves")
    if array.ndim < 2:
        raise FrontendError(
            f"waves must be a list, or utterances x samples, but has shape {array.shape}"
        )
    return list(array)


def _lengths(lengths: Any, count: int) -> Sequence[int | None]:
    array = as_array(lengths, "lengths")
    if array.shape != (count,):
        raise FrontendError(f"lengths has shape {array.shape}, but there are {count} waves")
    if count and array.dtype.kind not in "iu":
        raise FrontendError(f"lengths must be whole numbers of samples, but are {array.dtype}")
    return array.tolist()


def _unpadded(row: Any, length: int | None) -> NDArray[Any]:
    samples = Pieces().take(row, last=True)
    if length is None or not samples.ndim:
        return samples
    if not 0 <= length <= samples.shape[-1]:
        raise FrontendError(f"its length is given as {length}, but its shape is {samples.shape}")
    return samples[..., :length]


def _on_threads(function: Callable[[int], Floats], count: int, threads: int) -> list[Floats]:
    with spelled_as("keywords"):
        threads = min(_THREADS.check(threads), count)
    if threads <= 1:
        return [function(index) for index in range(count)]
    from concurrent.futures import ThreadPoolExecutor  # Slow to import.

    # A pool that outlived the call would have no threads in a forked worker.
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, range(count)))
