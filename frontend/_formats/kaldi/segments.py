"""A line of a segments file, and the samples that Kaldi's extract-segments takes for it."""

import math
import re
import struct
from typing import NamedTuple

from frontend._errors import FrontendError

MOST_OVERSHOOT = 0.5  # Seconds by which a segment may end beyond its recording.
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"


class Segment(NamedTuple):
    start: float
    end: float  # -1 for the end of the recording.
    channel: int | None

    def span(
        self, samples: int, rate: float, overshoot: float = MOST_OVERSHOOT, shortest: float = 0
    ) -> slice:
        """Kaldi holds the length and the options as float32, which can decide the last sample."""
        start, end, _ = self
        seconds = _float32(_float32(samples) / rate)
        if start < 0 or not (end > start or end == -1):
            raise FrontendError(f"the segment from {start:g} to {end:g} s runs backwards")
        if start > seconds or end > _float32(seconds + _float32(overshoot)):
            raise FrontendError(
                f"the segment from {start:g} to {end:g} s lies beyond the recording's {seconds:g} s"
            )
        end = seconds if end < 0 else min(end, seconds)
        if end - start < _float32(shortest):
            raise FrontendError(f"the segment lasts {end - start:g} s, less than {shortest:g}")
        return slice(int(start * rate + 0.5), min(int(end * rate + 0.5), samples))

    def check_channel(self, channels: int) -> None:
        if self.channel is not None and not 0 <= self.channel < channels:
            raise FrontendError(f"the recording has {channels} channel(s), so no {self.channel}")


def parse(fields: list[str]) -> tuple[str, Segment]:
    """From what follows the key, to the recording and its part."""
    is_sound = len(fields) in (3, 4) and all(re.fullmatch(_NUMBER, time) for time in fields[1:3])
    if not is_sound or not all(re.fullmatch(r"[+-]?[0-9]{1,9}", text) for text in fields[3:]):
        found = " ".join(fields)
        raise FrontendError(f"expected RECORDING START END [CHANNEL], but found {found!r}")
    recording, start, end, *channel = fields
    segment = Segment(float(start), float(end), int(channel[0]) if channel else None)
    if not math.isfinite(segment.start + segment.end):
        raise FrontendError("the times are not finite")
    return recording, segment


def _float32(value: float) -> float:
    return struct.unpack("f", struct.pack("f", value))[0]
