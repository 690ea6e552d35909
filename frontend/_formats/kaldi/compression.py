"""Kaldi's lossy matrices: CM (a byte a value, scaled per column), CM2 (two bytes) and CM3 (one).

The arithmetic is in float32 throughout, since that is what makes the bytes equal Kaldi's.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.io.source import Bytes

FORMS = ("CM", "CM2", "CM3")
HEADER = struct.Struct("<ffii")  # minimum, range, rows, columns
_LINEAR_CODES: dict[str, np.dtype[Any]] = {"CM2": np.dtype("<u2"), "CM3": np.dtype("u1")}
_KNOT_CODES = np.array([0, 64, 192, 255])
_KNOT_GAPS = np.diff(_KNOT_CODES).astype(np.float32)


def default_form(rows: int) -> str:
    """With few rows, the knots of CM would take more room than they save."""
    return "CM" if rows > 8 else "CM2"


def body_size(form: str, rows: int, columns: int) -> int:
    return columns * (8 + rows) if form == "CM" else columns * rows * _LINEAR_CODES[form].itemsize


def compress(matrix: Floats, form: str) -> tuple[bytes, bytes]:
    """The header and the body."""
    rows, columns = matrix.shape
    low, high = matrix.min(), matrix.max()
    if high == low:
        high = np.float32(float(low) + 1 + abs(float(low)))
    if float(high) - float(low) > np.finfo(np.float32).max:
        raise FrontendError("the values span too wide a range to compress")
    span = high - low
    header = HEADER.pack(low, span, rows, columns)
    if form != "CM":
        return header, _quantise(matrix, low, span, _LINEAR_CODES[form]).tobytes()

    quarter = rows // 4
    ranks = [0, quarter, 3 * quarter, rows - 1] if rows > 4 else np.minimum(range(4), rows - 1)
    knots = _quantise(np.sort(matrix, axis=0)[ranks], low, span, np.dtype("<u2")).astype(int)
    for j in range(4):  # Strictly rising, with room left above.
        knots[j] = np.minimum(np.maximum(knots[j], knots[j - 1] + 1 if j else 0), 65532 + j)
    levels = _knot_levels(knots, low, span)
    piece = (matrix >= levels[1]).astype(np.intp) + (matrix >= levels[2])
    start, end = (np.take_along_axis(levels, piece + i, axis=0) for i in (0, 1))
    with np.errstate(all="ignore"):  # Neighbouring knots can round to the same float.
        along = np.nan_to_num((matrix - start) / (end - start)).clip(0, 1) * _KNOT_GAPS[piece]
    codes = _KNOT_CODES[piece] + (along.astype(np.float64) + 0.5).astype(int)
    return header, knots.T.astype("<u2").tobytes() + codes.T.astype(np.uint8).tobytes()


def decompress(form: str, header: Bytes, body: Bytes) -> Floats:
    low, span, rows, columns = HEADER.unpack(header)
    low, span = np.float32(low), np.float32(span)
    with np.errstate(all="ignore"):  # The caller reports values that are not finite.
        if form != "CM":
            dtype = _LINEAR_CODES[form]
            step = np.float32(float(span) / np.iinfo(dtype).max)
            values: Floats = low + step * np.frombuffer(body, dtype).astype(np.float32)
            return values.reshape(rows, columns)

        knots = np.frombuffer(body, "<u2", 4 * columns).reshape(columns, 4)
        levels = _knot_levels(knots, low, span)
        codes = np.frombuffer(body, np.uint8, offset=8 * columns).reshape(columns, rows).T
        piece = (codes > 64).astype(np.intp) + (codes > 192)
        flat = piece + 4 * np.arange(columns)
        start, end = levels.ravel()[flat], levels.ravel()[flat + 1]
        along = (codes - _KNOT_CODES[piece]).astype(np.float32)
        return np.ascontiguousarray(start + (end - start) * along / _KNOT_GAPS[piece])


def _quantise(
    values: Floats, low: np.float32, span: np.float32, dtype: np.dtype[Any]
) -> NDArray[Any]:
    scaled = ((values - low) / span).clip(0, 1) * np.float32(np.iinfo(dtype).max)
    return (scaled.astype(np.float64) + 0.499).astype(dtype)


def _knot_levels(knots: NDArray[Any], low: np.float32, span: np.float32) -> Floats:
    return low + span * np.float32(1 / 65535) * knots.astype(np.float32)
