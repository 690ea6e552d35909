"""Kaldi's matrices, vectors, numbers and tokens, in binary and in text."""

import re
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _limits
from frontend._errors import FrontendError
from frontend._formats.io.source import Bytes, Source
from frontend._formats.kaldi import compression, keys

_BINARY = b"\0B"
_PLAIN = {"FM": ("<f4", 2), "DM": ("<f8", 2), "FV": ("<f4", 1), "DV": ("<f8", 1)}
_NOT_IN_NUMBERS = re.compile(rb"[^\s;0-9eE.+\-infatyINFATY]")


def read_array(source: Source, key: str = "") -> NDArray[Any]:
    """A matrix, or in binary also a vector. Doubles stay doubles."""
    if not _starts_binary(source):
        return _read_text_matrix(source)
    tag = bytes(source.read_exactly(3, "the matrix header"))
    if tag in (b"CM2", b"CM3"):
        tag += source.read(1)
    form = tag.decode("latin-1").removesuffix(" ")
    if form in compression.FORMS:
        return _read_compressed(source, form)
    if form not in _PLAIN:
        raise FrontendError(f"expected a matrix, but found the tag {tag!r}")

    dtype, dimensions = _PLAIN[form]
    fields = struct.unpack(
        "<" + "bi" * dimensions, source.read_exactly(5 * dimensions, "the matrix header")
    )
    if set(fields[::2]) != {4}:
        raise FrontendError("the matrix header is damaged")
    shape = fields[1::2]
    data = source.read_exactly(_count_values(shape) * np.dtype(dtype).itemsize, "the matrix")
    writable = data if isinstance(data, bytearray) else bytearray(data)
    return np.frombuffer(writable, dtype).reshape(shape)


def _starts_binary(source: Source) -> bool:
    if source.peek() != b"\0":
        return False
    if source.read(2) != _BINARY:
        raise FrontendError("the binary marker is damaged")
    return True


def _count_values(shape: tuple[int, ...]) -> int:
    count = shape[0] * (shape[1] if len(shape) > 1 else 1)
    if min(shape) < 0 or count > _limits.MATRIX_VALUES or (count == 0 and shape[0] > 0):
        raise FrontendError(
            f"the header claims the shape {shape}; the limit is {_limits.MATRIX_VALUES} values"
        )
    return count


def _read_compressed(source: Source, form: str) -> NDArray[Any]:
    header = source.read_exactly(compression.HEADER.size, "the matrix header")
    shape = compression.HEADER.unpack(header)[2:]
    if _count_values(shape) == 0:
        if source.peek() == b"\0":  # Kaldi writes four more zeros here than it reads.
            source.read(4)
        return np.empty((0, 0), np.float32)
    body = source.read_exactly(compression.body_size(form, *shape), "the matrix")
    return compression.decompress(form, header, body)


def _read_text_matrix(source: Source) -> NDArray[Any]:
    while source.peek().isspace():
        source.read(1)
    if source.peek() != b"[":
        found = repr(source.buffered()[:16]) if source.peek() else "the end of the input"
        raise FrontendError(f"expected a matrix, but found {found}")
    source.read(1)

    pieces = []
    while b"]" not in (arrived := source.buffered()):
        if not arrived or b"[" in arrived or b"\0" in arrived:
            raise FrontendError("the text matrix has no closing ]")
        pieces.append(source.read(len(arrived)))
    pieces.append(source.read(arrived.index(b"]") + 1)[:-1])
    text = b"".join(pieces)
    if stray := _NOT_IN_NUMBERS.search(text):
        raise FrontendError(f"the text matrix holds {stray[0]!r}, which is no part of a number")

    lines = (line.split() for line in text.replace(b";", b"\n").splitlines())
    try:
        with np.errstate(over="ignore"):
            rows = [np.array(list(map(float, words)), np.float32) for words in lines if words]
    except ValueError as error:
        raise FrontendError(f"the text matrix holds a bad number ({error})") from None
    if len(lengths := {len(row) for row in rows}) > 1:
        raise FrontendError(f"the text matrix has rows of {min(lengths)} and {max(lengths)} values")
    return np.stack(rows) if rows else np.empty((0, 0), np.float32)


def encode_array(array: NDArray[Any], *, text: bool, form: str | None = None) -> list[Bytes]:
    """`array` is float32 or float64; `form` is one of compression.FORMS, or None."""
    if array.size == 0:
        array = array.reshape((0,) * array.ndim)  # Kaldi has no other empty shape.
    elif form:
        header, body = compression.compress(array.astype(np.float32, copy=False), form)
        if not text:
            return [_BINARY + form.encode() + b" " + header, body]
        array = compression.decompress(form, header, body)
    if text:
        return [_as_text(array).encode()]
    tag = (b"D" if array.itemsize == 8 else b"F") + (b"M " if array.ndim == 2 else b"V ")
    shape = b"".join(struct.pack("<bi", 4, size) for size in array.shape)
    values = np.ascontiguousarray(array, f"<f{array.itemsize}")
    return [_BINARY + tag + shape, values.reshape(-1).view(np.uint8).data]


def _as_text(array: NDArray[Any]) -> str:
    row = "%.7g " * array.shape[-1]
    layout = f"\n  {row}" * len(array) if array.ndim == 2 and array.size else f" {row}"
    return f" [{layout}]\n" % tuple(array.ravel().tolist())


def encode_number(value: float, *, text: bool) -> list[Bytes]:
    return [f"{value:.7g} \n".encode() if text else _BINARY + struct.pack("<bd", 8, value)]


def read_number(source: Source, key: str = "") -> float:
    if _starts_binary(source):
        size = source.read_exactly(1, "the number")[0]
        if size not in (4, 8):
            raise FrontendError("expected a number")
        return float(np.frombuffer(source.read_exactly(size, "the number"), f"<f{size}")[0])
    token = read_token(source)
    try:
        return float(token)
    except ValueError:
        raise FrontendError(f"expected a number, but found {token!r}") from None


def read_token(source: Source, key: str = "") -> str:
    words = source.read_line().split()
    if len(words) != 1:
        raise FrontendError(f"expected one word after the key, but found {len(words)}")
    return keys.decode(words[0])
