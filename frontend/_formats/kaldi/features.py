"""Tables of feature matrices."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frontend._arrays import Floats, as_array
from frontend._errors import FrontendError, warn
from frontend._formats import contents
from frontend._formats.io.source import Bytes, Source
from frontend._formats.kaldi import compression
from frontend._formats.kaldi.objects import encode_array, read_array
from frontend._formats.kaldi.reader import RefusedRecord, TableReader
from frontend._formats.kaldi.specifiers import from_path
from frontend._formats.kaldi.writer import TableWriter

_RANGE = re.compile(r"([0-9]{1,10}):([0-9]{1,10})")
_ROW_OVERRUN = 3  # Ranges come from segment times, which do not know about the last frame's length.


def read_features(rspecifier: str | os.PathLike[str]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yields each key and matrix of a Kaldi table, such as ``"scp:feats.scp"`` or ``"ark:-"``.

    Matrices are float32, or float64 where they were stored so.
    """
    with TableReader(from_path(rspecifier), read_array, _cut) as table:
        for key, matrix in table:
            if not np.isfinite(matrix).all():
                warn(f"{key}: the matrix holds NaN or infinity")
            yield key, matrix


def write_features(
    wspecifier: str | os.PathLike[str],
    pairs: Iterable[tuple[str, ArrayLike]] | Mapping[str, ArrayLike],
    *,
    compress: bool | str = False,
) -> None:
    """Writes keys and matrices to a Kaldi table, such as ``"ark,scp:f.ark,f.scp"``.

    float64 is stored as such, and all else as float32. ``compress`` is Kaldi's lossy compression:
    true for its usual choice of form, or one of ``"CM"``, ``"CM2"`` and ``"CM3"``.
    """
    if compress not in (False, True, *compression.FORMS):
        raise FrontendError(f"compress is {compress!r}, but must be a bool, CM, CM2 or CM3")
    may_be_reading = not isinstance(pairs, Collection)  # Perhaps the very file to be written.
    with TableWriter(from_path(wspecifier), contents.MATRICES, keep_old=may_be_reading) as table:
        for key, value in pairs.items() if isinstance(pairs, Mapping) else pairs:
            matrix = as_array(value, f"{key}: the matrix")
            if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
                raise FrontendError(
                    f"{key}: expected a matrix of numbers, but got {matrix.dtype} {matrix.shape}"
                )
            if not np.isfinite(matrix).all():
                raise FrontendError(f"{key}: the matrix holds NaN or infinity")
            if matrix.dtype != np.float64:
                matrix = matrix.astype(np.float32, copy=False)
            table.write(key, encode_features(matrix, text=table.text, compress=compress))


def encode_features(matrix: NDArray[Any], *, text: bool, compress: bool | str) -> list[Bytes]:
    form = compression.default_form(len(matrix)) if compress is True else compress or None
    return encode_array(matrix, text=text, form=form)


def open_features(rspecifier: str) -> TableReader[Floats]:
    """For commands, which refuse by key whatever they could not compute with."""
    return TableReader(rspecifier, _read_finite_matrix, _cut)


def _read_finite_matrix(source: Source, key: str) -> Floats:
    with np.errstate(over="ignore"):
        matrix = read_array(source).astype(np.float32, copy=False)
    if matrix.ndim != 2:
        raise RefusedRecord("expected a matrix, but found a vector")
    if not np.isfinite(matrix).all():
        raise RefusedRecord("the matrix holds NaN or infinity")
    return matrix


def _cut(matrix: NDArray[Any], ranges: str, key: str) -> NDArray[Any]:
    """Applies `r0:r1` or `r0:r1,c0:c1`. Both ends count, and `:` is everything."""
    parts = ranges.split(",")
    if len(parts) > matrix.ndim:
        raise FrontendError(f"the range [{ranges}] has too many parts")
    slices = []
    for part, size, overrun in zip(parts, matrix.shape, (_ROW_OVERRUN, 0), strict=False):
        if part == ":":
            slices.append(slice(None))
            continue
        if not (match := _RANGE.fullmatch(part)):
            raise FrontendError(f"the range [{ranges}] must give both ends, as in [0:99]")
        first, last = int(match[1]), int(match[2])
        if first > last or first >= size or last >= size + overrun:
            raise FrontendError(f"the range [{ranges}] does not fit the shape {matrix.shape}")
        if last >= size:
            warn(f"{key}: the range [{ranges}] is clipped to the matrix's {size} rows")
        slices.append(slice(first, last + 1))
    return matrix[tuple(slices)].copy()
