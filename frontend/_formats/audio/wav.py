"""WAV, read from a stream that cannot seek and may hold more files after this one."""

import struct
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.audio import encodings, tags
from frontend._formats.audio.decoder import BLOCK_VALUES, Blocks, Decoder, UnknownFormat, shortfall
from frontend._formats.audio.samples import Audio, check_header
from frontend._formats.io.source import Bytes, Source

_EXTENSIBLE = 0xFFFE
_ORDERS = {b"RIFF": "<", b"RIFX": ">", b"RF64": "<"}
_LARGEST_SIZE = 0xFFFFFFFF
_OTHER_FORMATS = {b"fLaC": "FLAC", b"NIST": "SPHERE", b"OggS": "Ogg", b"FORM": "AIFF"}
_TAG_CHUNKS = (b"LIST", b"id3 ", b"ID3 ")
_CHUNK_HEADER = 8
# What programs put for a size when they write to a pipe: sox for AIFF and for WAV, oggdec, lame,
# arecord and ffmpeg.
_UNKNOWN_SIZES = (0x7F000000, 0x7FFFF000, 0x7FFFFFD3, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)


class WavDecoder(Decoder):
    def __init__(self, source: Source, consumed: bytearray | None = None) -> None:
        """`consumed` receives the header, which another decoder could not get again from a pipe."""
        self._source = source
        self._header = bytearray() if consumed is None else consumed
        self._header += (opening := bytes(source.read(12)))
        self._ahead = b""  # Read after the header, to see what it is.
        self.is_cut = False
        self._order = check_opening(opening)
        chunks, size = self._read_chunks()
        if b"fmt " not in chunks:
            raise UnknownFormat("the WAV file has no fmt chunk before its data")
        self._encoding, channels, rate = _parse_format(bytes(chunks[b"fmt "][:40]), self._order)
        super().__init__(rate, channels, self._encoding.name)
        self._frame_bytes = self._encoding.width * channels
        self._chunks = chunks

        (riff_size,) = struct.unpack_from(self._order + "I", opening, 4)
        if opening.startswith(b"RF64") and len(chunks.get(b"ds64", b"")) >= 16:
            riff_size, size = struct.unpack_from("<QQ", chunks[b"ds64"])
        # What the RIFF size leaves for chunks after the data.
        self._surplus = _CHUNK_HEADER + riff_size - len(self._header) - size - size % 2
        self._size = self._data_size(size, riff_size)
        self.length = None if self._size is None else self._size // self._frame_bytes

    @property
    def suits_kaldi(self) -> bool:
        is_padded = any(len(chunk) % 2 for chunk in self._chunks.values())
        (byte_rate,) = struct.unpack_from(self._order + "I", self._chunks[b"fmt "], 8)
        is_plain = self._encoding is encodings.PCM16 and b"ds64" not in self._chunks
        return is_plain and not is_padded and byte_rate == self.rate * self._frame_bytes

    def _read_chunks(self) -> tuple[dict[bytes, Bytes], int]:
        """Those before the data, and the data's size."""
        chunks: dict[bytes, Bytes] = {}
        while True:
            self._header += (head := self._source.read_exactly(_CHUNK_HEADER, "the WAV header"))
            name, size = struct.unpack(self._order + "4sI", head)
            if name == b"data":
                return chunks, size
            chunks[name] = self._source.read_exactly(size, f"the WAV chunk {name!r}")
            self._header += chunks[name]
            if size % 2:
                self._header += self._padding()

    def _padding(self) -> Bytes:
        """A zero should follow a chunk of odd size, but some programs leave it out."""
        return self._source.read(1) if self._source.peek() == b"\0" else b""

    def _data_size(self, size: int, riff_size: int) -> int | None:
        """None if the audio runs to the end of the input."""
        if size == 0:  # Either it was streamed, or it is empty and only tags follow.
            self._ahead = bytes(self._source.read(tags.HEADER_BYTES))
            is_tag = self._ahead.startswith(_TAG_CHUNKS) or tags.tag_size(self._ahead)
            return 0 if is_tag or 0 < self._chunk_size(self._ahead) <= self._surplus else None
        is_piped = riff_size in (0, _LARGEST_SIZE)
        return None if is_piped or is_unknown_size(size, self._frame_bytes) else size

    def whole(self) -> Audio:
        """With no copy."""
        if self._size is None:
            data = self._source.read_rest()
            data = self._ahead + data if self._ahead else data
        else:
            data = self._source.read(self._size)
            self._finish(self._size, len(data))
        return Audio(self._encoding.samples(data, self._order, self.channels), self.rate)

    def blocks(self) -> Blocks:
        """Each as soon as it has arrived."""
        size, most = self._size, BLOCK_VALUES // self.channels * self._frame_bytes
        held, done = self._ahead if size is None else b"", 0
        while True:
            piece = self._source.read_arrived(most if size is None else min(most, size - done))
            held, done = held + piece, done + len(piece)
            if len(block := self._encoding.samples(held, self._order, self.channels)):
                yield block
                held = held[len(block) * self._frame_bytes :]
            if not piece:
                break
        if size is not None:
            self._finish(size, done)

    def _finish(self, size: int, received: int) -> None:
        if size % 2:
            self._padding()
        if received < size:
            self.is_cut = True
            self.losses.append(shortfall(size - received, "bytes"))
        elif self._source.is_shared:  # What follows is not ours to read.
            if self._surplus > _CHUNK_HEADER and not self._chunk_size(self._source.buffered()):
                self.losses.append(f"the WAV data size leaves out {self._surplus} bytes")
        elif self._ahead or self._source.peek():
            self._check_the_rest()

    def _check_the_rest(self) -> None:
        """Anything but chunks and tags may be audio that the data size leaves out."""
        source, head, surplus = self._source, self._ahead, self._surplus
        while len(head := head + source.read(tags.HEADER_BYTES - len(head))) > _CHUNK_HEADER:
            if head[:4] in _ORDERS:
                self.losses.append("another WAV file is joined on, and is left out")
                return
            size = tags.tag_size(head) or self._chunk_size(head)
            if not size and surplus <= 0 and not head.strip(b"\0"):
                size = len(head)  # Some programs fill the last block of the disk.
            skipped = source.skip(size - len(head)) + min(size, len(head))
            if not size or (skipped < size - 1 and not head.startswith(_TAG_CHUNKS)):
                count = f"{surplus} bytes" if surplus > 0 else "the rest of the file"
                self.losses.append(f"the WAV data size leaves out {count}, which may be audio")
                return
            head, surplus = head[size:], surplus - size - size % 2
            if size % 2:
                head = (head or bytes(source.read(1))).removeprefix(b"\0")

    def _chunk_size(self, head: bytes) -> int:
        """With its header; 0 if this is no chunk."""
        if len(head) < _CHUNK_HEADER or not all(32 <= byte < 127 for byte in head[:4]):
            return 0
        return _CHUNK_HEADER + struct.unpack_from(self._order + "I", head, 4)[0]


def is_unknown_size(size: int, frame_bytes: int = 1 << 16) -> bool:
    """Some programs round their marker to whole frames."""
    return any(abs(size - marker) < frame_bytes for marker in _UNKNOWN_SIZES)


def check_opening(opening: bytes) -> str:
    """Of 12 bytes. Returns the byte order."""
    magic, form = opening[:4], opening[8:]
    if magic not in _ORDERS:
        found = _OTHER_FORMATS.get(magic) or (f"starts with {magic!r}" if magic else "empty")
        raise UnknownFormat(f"not a WAV file ({found})")
    if len(form) < 4:
        raise FrontendError(f"the WAV header is cut short: {len(opening)} of 12 bytes")
    if form != b"WAVE":
        raise UnknownFormat(f"not a WAV file (a RIFF file of type {form!r})")
    return _ORDERS[magic]


@lru_cache(maxsize=16)  # A corpus has few layouts, and many files.
def _parse_format(chunk: bytes, order: str) -> tuple[encodings.Encoding, int, int]:
    if len(chunk) < 16:
        raise FrontendError(f"the WAV fmt chunk has only {len(chunk)} bytes")
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 40:
        (tag,) = struct.unpack_from(order + "I", chunk, 24)  # The first field of the GUID.
    encoding = next((e for e in encodings.BY_WAV_TAG.get(tag, ()) if 8 * e.width == bits), None)
    if encoding is None:
        raise UnknownFormat(f"unsupported WAV encoding (format {tag}, {bits} bits)")
    check_header(channels, rate)
    if frame_bytes != channels * encoding.width:
        raise UnknownFormat(
            f"the WAV header gives {frame_bytes} bytes a frame for {channels} x {encoding.name}"
        )
    return encoding, channels, rate


def encode_wav(samples: NDArray[Any], rate: int) -> list[Bytes]:
    """16-bit PCM with no other chunks, which is what a Kaldi archive can hold."""
    channels = samples.shape[1] if samples.ndim > 1 else 1
    data = np.ascontiguousarray(samples, "<i2").ravel().view(np.uint8).data
    return [header(len(samples), channels, rate, is_exact=True), data]


def header(length: int | None, channels: int, rate: int, *, is_exact: bool = False) -> bytes:
    """Of 16-bit PCM. Unless it must be exact, a length that it cannot hold is left unknown."""
    frame = 2 * channels
    riff_size = size = _LARGEST_SIZE
    if length is not None and 36 + frame * length <= _LARGEST_SIZE:
        riff_size, size = 36 + frame * length, frame * length
    elif is_exact:
        raise FrontendError(f"{length} samples are too many for a WAV file")
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, channels, rate, frame * rate, frame, 16)
    return struct.pack("<4sI4s24s4sI", b"RIFF", riff_size, b"WAVE", layout, b"data", size)
