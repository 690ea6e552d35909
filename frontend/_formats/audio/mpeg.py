"""The frames of MPEG audio, found by their headers. Decoding them is libsndfile's work.

libsndfile stops after the length that the first frame states, or else at a guess from that frame's
bit rate, and cannot tell a cut file. So the frames are counted here.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from frontend._formats.audio import tags
from frontend._formats.audio.decoder import shortfall
from frontend._formats.audio.disk import DiskFile, Part

_LOW_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_KILOBITS = {  # By whether it is MPEG-1, and the layer.
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_RATES,
    (False, 3): _LOW_RATES,
}
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # By the version's code.
_OPENING_BYTES = 56  # Of a frame, to the end of the counts that it may state.
_FRAMES_TO_TRUST = 6  # In a row. Other data often looks like a header or two.
_LONGEST_FRAME = 5761
_TRAILERS = (b"APETAGEX", b"LYRICS")  # Tags whose size stands at their end.


class _Header(NamedTuple):
    layout: tuple[int, int, bool]  # The layer, the rate, and whether it is mono.
    samples: int
    size: int  # Without the padding; 0 in free format, whose headers do not give it.
    padding: int
    side_bytes: int


class _Frame(NamedTuple):
    span: range
    header: _Header
    opening: bytes

    def stated(self) -> tuple[int, int] | None:
        """If it describes a stream and holds no audio: the frames and bytes, or 0 for unknown."""
        note = self.opening[4 + self.header.side_bytes :]
        if note[:4] not in (b"Xing", b"Info") or len(note) < 16:
            return None
        first, second = (int.from_bytes(note[at : at + 4], "big") for at in (8, 12))
        return (first, second * (note[7] >> 1 & 1)) if note[7] & 1 else (0, 0)

    @property
    def needs_earlier_frames(self) -> bool:
        """Layer III may keep some of a frame's data in those before it."""
        return self.header.layout[0] == 3 and self.opening[4 if self.opening[1] & 1 else 6] > 0


@lru_cache(maxsize=1024)
def _parse(head: bytes) -> _Header | None:
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)
    bit_rate, rate_code = head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer == 4 or bit_rate == 15 or rate_code == 3:
        return None
    is_first, is_mono = version == 3, head[3] >> 6 == 3
    rate = (44100, 48000, 32000)[rate_code] // _RATE_DIVISORS[version]
    samples = 384 if layer == 1 else 1152 if layer == 2 or is_first else 576
    slot = 4 if layer == 1 else 1
    kilobits = _KILOBITS[is_first, layer][bit_rate - 1] if bit_rate else 0
    size = samples * kilobits * 125 // rate // slot * slot
    side_bytes = ((17, 9), (32, 17))[is_first][is_mono]
    return _Header((layer, rate, is_mono), samples, size, slot * (head[2] >> 1 & 1), side_bytes)


class _Run:
    """The frames that one encoder wrote."""

    def __init__(self, first: _Frame) -> None:
        self._first = first
        self._stated = first.stated()
        self._spans = [first.span]
        self._count = int(self._stated is None)
        self._longest = len(first.span)

    def take(self, frame: _Frame) -> bool:
        """False if the frame starts another run."""
        is_full = bool(self._stated and 0 < self._stated[0] == self._count)
        if frame.header.layout != self._first.header.layout or frame.stated():
            return False
        if is_full and not frame.needs_earlier_frames:
            return False
        if frame.span.start == self._spans[-1].stop:
            self._spans[-1] = range(self._spans[-1].start, frame.span.stop)
        else:
            self._spans.append(frame.span)
        self._count += 1
        self._longest = max(self._longest, len(frame.span))
        return True

    def parts(self, losses: list[str]) -> list[Part]:
        spans = list(self._spans)
        frames, size = self._stated or (0, 0)
        # Some encoders count the describing frame too, so the bytes have the last word.
        if self._count < frames and not 0 < size <= sum(map(len, spans)):
            losses.append(shortfall((frames - self._count) * self._first.header.samples, "samples"))
        if not self._count:
            return []
        if self._count <= frames:
            return [Part(spans, is_mpeg=True)]
        if self._stated:
            spans[0] = spans[0][len(self._first.span) :]
        # In a file this large, the guess cannot fall short.
        room = (self._count + 2) * (self._longest + 1)
        return [Part(spans, True, room, self._count * self._first.header.samples)]


class Frames:
    def __init__(self, file: DiskFile, span: range, losses: list[str]) -> None:
        self._file, self._span, self._losses = file, span, losses
        self._free_size = 0

    def split(self) -> list[Part]:
        """Nothing unless it is MPEG audio. A capture of a broadcast starts within a frame."""
        position = tags.skip(self._file, self._span.start)
        reach = len(self._span) if position > self._span.start else _LONGEST_FRAME
        limit = min(position + reach, self._span.stop)
        if self._resume(position, limit) == limit:
            return []
        runs: list[_Run] = []
        for frame in self._walk():
            if not (runs and runs[-1].take(frame)):
                runs.append(_Run(frame))
        return [part for run in runs for part in run.parts(self._losses)]

    def _walk(self) -> Iterator[_Frame]:
        position, end = self._span.start, self._span.stop
        in_step = False
        while position < end:
            frame = self._frame(position) if in_step else None
            if frame and frame.span.stop <= end:
                yield frame
                position = frame.span.stop
            elif frame:
                self._losses.append("the audio breaks off within a frame")
                return
            elif (after := tags.skip(self._file, position)) > position:
                position = after
                if position > end:
                    self._losses.append("the file breaks off within a tag")
            else:
                gap = range(position, self._resume(position, end))
                if not self._is_harmless(gap):
                    self._losses.append(f"{len(gap)} bytes at byte {position} are not audio")
                position, in_step = gap.stop, True

    def _frame(self, position: int) -> _Frame | None:
        opening = self._file[position : position + _OPENING_BYTES]
        header = _parse(opening[:4])
        if not header or not (size := header.size or self._free_size):
            return None
        return _Frame(range(position, position + size + header.padding), header, opening)

    def _resume(self, position: int, limit: int) -> int:
        """Where frames start again, or the limit."""
        start = position
        while (position := self._file.find(b"\xff", position)) < limit:
            if self._starts_frames(position, is_expected=position == start):
                return position
            position += 1
        return limit

    def _starts_frames(self, position: int, *, is_expected: bool) -> bool:
        head = self._file[position : position + 4]
        first = _parse(head)
        # Quiet PCM is full of what look like headers of layer I, or of free format.
        if not first or (first.layout[0] == 1 and not (is_expected and first.size)):
            return False
        if not first.size:  # The distance to the next such header gives the size.
            body = self._file[position : position + _LONGEST_FRAME] if is_expected else b""
            found = (
                body.find(head[:2] + bytes([head[2] & ~2 | p]), _OPENING_BYTES) for p in (0, 2)
            )
            self._free_size = min((at - first.padding for at in found if at > 0), default=0)
        for count in range(1, _FRAMES_TO_TRUST + 1):
            frame = self._frame(position)
            if not frame or frame.header.layout != first.layout:
                return False
            position = frame.span.stop
            is_last = position == self._span.stop or tags.skip(self._file, position) > position
            if is_last or (count > 1 and is_expected and position + 4 > self._span.stop):
                break
        return True

    def _is_harmless(self, gap: range) -> bool:
        return all(
            not piece.strip(b"\0") or any(marker in piece for marker in _TRAILERS)
            for piece in self._file.pieces(gap)
        )
