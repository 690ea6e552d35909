"""From the probability of a voice in each 10 ms, to stretches of speech."""

from collections.abc import Iterator

import numpy as np

from frontend._arrays import Floats
from frontend._options import Option, Settings
from frontend._plan.detection import FRAMES_PER_SECOND, THRESHOLD

OPTIONS = (
    THRESHOLD,
    Option("padding", float, 0.2, "Seconds added at each end, up to halfway to the next", 0, 3600),
    Option("min_speech", float, 0.15, "Shorter speech is left out", 0, 3600),
    Option("min_pause", float, 0.5, "A shorter pause does not end a segment", 0, 3600),
    Option("max_segment", float, 30.0, "A longer one is cut at its likeliest pause", 0.1, 1e6),
)
_LEAST_PART = 0.1  # Of the longest segment. Near its ends, speech is always least likely.
Span = tuple[int, int]


def find_segments(probabilities: Floats, settings: Settings) -> list[tuple[float, float]]:
    """The start and the end of each, in seconds. They never overlap."""
    padding, min_speech, min_pause = (
        round(settings[name] * FRAMES_PER_SECOND) for name in ("padding", "min_speech", "min_pause")
    )
    longest = int(settings["max_segment"] * FRAMES_PER_SECOND + 1e-6)
    spans = _bridged(_runs(probabilities >= settings["threshold"]), min_pause)
    spans = [(start, end) for start, end in spans if end - start >= min_speech]
    return [
        (start / FRAMES_PER_SECOND, end / FRAMES_PER_SECOND)
        for span in _padded(spans, padding, len(probabilities))
        for start, end in _cut(span, probabilities, longest)
    ]


def _runs(is_speech: np.ndarray) -> list[Span]:
    edges = np.flatnonzero(np.diff(is_speech, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _bridged(runs: list[Span], min_pause: int) -> list[Span]:
    spans: list[Span] = []
    for start, end in runs:
        if spans and start - spans[-1][1] < min_pause:
            start = spans.pop()[0]
        spans.append((start, end))
    return spans


def _padded(spans: list[Span], padding: int, count: int) -> Iterator[Span]:
    for number, (start, end) in enumerate(spans):
        earliest = (spans[number - 1][1] + start) // 2 if number else 0
        latest = (end + spans[number + 1][0]) // 2 if number + 1 < len(spans) else count
        yield max(start - padding, earliest), min(end + padding, latest)


def _cut(span: Span, probabilities: Floats, longest: int) -> Iterator[Span]:
    margin, waiting = max(1, int(_LEAST_PART * longest)), [span]
    while waiting:
        start, end = waiting.pop()
        if end - start <= longest:
            yield start, end
            continue
        inner = probabilities[start + margin : end - margin]
        ties = np.flatnonzero(inner == inner.min())
        pause = start + margin + int(ties[len(ties) // 2])
        waiting += [(pause, end), (start, pause)]
