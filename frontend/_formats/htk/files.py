"""HTK's parameter files: a 12-byte header, then frames, perhaps compressed and checksummed."""

import os
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from frontend._arrays import Floats, as_array
from frontend._errors import FrontendError
from frontend._formats import contents, guard
from frontend._formats.htk.errors import HtkError
from frontend._formats.htk.kinds import Kind
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import Bytes, Source

HEADER_BYTES = 12
UNITS_PER_SECOND = 1e7  # HTK states times in units of 100 ns.
_CRC_MODULUS = 36897
_SCALE_ROWS = 4  # A compressed file's two rows of float32 count as four of int16.
_LARGEST_CODE = 32767


class Header(NamedTuple):
    rows: int
    period: int
    row_bytes: int
    kind: Kind

    @classmethod
    def unpack(cls, data: Bytes, order: str) -> "Header | None":
        """None unless it is plausible in this byte order."""
        if len(data) < HEADER_BYTES:
            return None
        rows, period, row_bytes, code = struct.unpack_from(order + "iihH", data)
        kind = Kind.from_code(code)
        if kind is None or rows < 0 or not 1 <= period <= 10**7 or row_bytes < 1:
            return None
        if kind.base == "WAVEFORM":
            return cls(rows, period, row_bytes, kind) if row_bytes == 2 else None
        return cls(rows, period, row_bytes, kind) if row_bytes <= 5000 else None

    def pack(self, order: str) -> bytes:
        return struct.pack(order + "iihH", self.rows, self.period, self.row_bytes, self.kind.code)


class HtkFile(NamedTuple):
    """The contents of a parameter file."""

    features: Floats
    kind: str  # Such as "MFCC_E_D_A", without the _C and _K that describe the storage.
    period: int  # From one frame to the next, in units of 100 ns.


HtkFile.__module__ = "frontend"  # Pickles then hold the public name, which will not move.


def read_htk(path: str | os.PathLike[str]) -> HtkFile:
    """Reads a parameter file in either byte order, compressed or not, and verifies its checksum."""
    with Source.file(os.fspath(path)) as source:
        data = source.read_rest()
    order = guess_order(data) or ">"
    header = Header.unpack(data, order)
    if not header or header.kind.base == "WAVEFORM":
        raise FrontendError(f"{os.fspath(path)} is not an HTK parameter file")
    features = decode(os.fspath(path), data, header, order)
    return HtkFile(features, str(header.kind.minus("CK")), header.period)


def write_htk(
    path: str | os.PathLike[str],
    features: ArrayLike,
    kind: str = "USER",
    period: int = 100000,
    *,
    compress: bool = False,
    checksum: bool = False,
    little_endian: bool = False,
) -> None:
    """Writes a parameter file, which appears whole or not at all. `period` counts 100 ns units."""
    name, matrix = os.fspath(path), np.asarray(as_array(features, "features"), np.float32)
    stored = Kind.parse(kind).plus(storage_qualifiers(compress, checksum))
    if stored.base in ("WAVEFORM", "IREFC", "DISCRETE", "ANON"):
        raise FrontendError(f"{name}: {kind} is not a kind of file that holds floats")
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise FrontendError(f"{name}: expected a matrix with no NaN or infinity")
    if not 1 <= period <= 10**7:
        raise FrontendError(f"{name}: the period is {period}, but its unit is 100 ns")
    guard.check([], [guard.file(name, contents.HTK_FEATURES)])
    write_whole(name, *encode(name, matrix, stored, int(period), "<" if little_endian else ">"))


def storage_qualifiers(compress: bool, checksum: bool) -> str:
    return ("C" if compress else "") + ("K" if checksum else "")


def guess_order(data: Bytes) -> str | None:
    """The byte order in which the header is plausible, and best accounts for the file's size."""
    gaps = {
        order: abs(len(data) - HEADER_BYTES - header.rows * header.row_bytes)
        for order in "><"
        if (header := Header.unpack(data, order))
    }
    return min(gaps, key=gaps.__getitem__, default=None)


def decode(name: str, data: Bytes, header: Header, order: str, *, verify: bool = True) -> Floats:
    kind = header.kind
    if kind.base in ("IREFC", "DISCRETE") or kind.has("V"):
        raise HtkError(6313, f"{name}: the kind {kind} is not implemented")
    dtype = np.dtype(order + ("i2" if kind.has("C") else "f4"))
    columns, remainder = divmod(header.row_bytes, dtype.itemsize)
    if remainder or (kind.has("C") and header.rows < _SCALE_ROWS):
        raise HtkError(6313, f"{name}: the header's sizes do not fit the kind {kind}")
    end = HEADER_BYTES + header.rows * header.row_bytes
    if len(data) < end + (2 if kind.has("K") else 0):
        raise HtkError(6313, f"{name} is cut short: its header promises {header.rows} frames")
    body = memoryview(data)[HEADER_BYTES:end]
    if verify and kind.has("K") and _checksum(body, order) != data[end : end + 2]:
        raise HtkError(6350, f"{name}: the checksum is wrong, so the file is damaged")

    features = np.frombuffer(body, dtype).reshape(-1, columns).astype(np.float32)
    if kind.has("C"):
        scale, offset = np.frombuffer(body, order + "f4", 2 * columns).reshape(2, columns)
        with np.errstate(all="ignore"):
            features = (features[_SCALE_ROWS:] + offset) / scale
    if not np.isfinite(features).all():
        raise HtkError(6313, f"{name} holds NaN or infinity")
    return features


def encode(name: str, features: Floats, kind: Kind, period: int, order: str) -> list[Bytes]:
    """The header, and then the rest. The kind's _C and _K say how to store it."""
    rows, row_bytes = len(features), features.shape[1] * (2 if kind.has("C") else 4)
    if not 1 <= row_bytes <= 5000:
        raise HtkError(6371, f"{name}: HTK cannot read frames of {features.shape[1]} values")
    body: Bytes
    if kind.has("C"):
        rows, body = rows + _SCALE_ROWS, _compress(features, order)
    else:
        body = np.ascontiguousarray(features, order + "f4").reshape(-1).view(np.uint8).data
    header = Header(rows, period, row_bytes, kind).pack(order)
    return [header, body, _checksum(body, order) if kind.has("K") else b""]


def _compress(features: Floats, order: str) -> bytes:
    sample = features if len(features) else np.zeros((1, features.shape[1]))
    low, high = sample.min(axis=0).astype(np.float64), sample.max(axis=0).astype(np.float64)
    varies = high - low > 1e-30  # Any narrower, and the scale would overflow.
    scale = np.where(varies, 2 * _LARGEST_CODE / np.where(varies, high - low, 1), 1)
    table = np.array([scale, scale * (high + low) / 2], np.float32)
    scaled = (features * table[0] - table[1]).astype(np.float64)
    # Rounding can overshoot the largest code, at which HTK gives up.
    codes = (scaled + np.copysign(0.5, scaled)).clip(-_LARGEST_CODE, _LARGEST_CODE)
    return table.astype(order + "f4").tobytes() + codes.astype(order + "i2").tobytes()


def _checksum(body: Bytes, order: str) -> bytes:
    """The body as one number, whose digits are its 16-bit words, modulo a constant."""
    digits = body if order == ">" else np.frombuffer(body, np.uint16).byteswap().tobytes()
    return struct.pack(order + "H", int.from_bytes(digits, "big") % _CRC_MODULUS)
