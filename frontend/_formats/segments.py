"""Stretches of speech, in the formats of Kaldi, NIST, Audacity and JSON."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._formats.audio.folders import has_audio_suffix
from frontend._formats.io.sink import check_creatable
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.specifiers import is_specifier


class Found(NamedTuple):
    segments: list[tuple[float, float]]
    seconds: float  # Of the whole recording.


class Span(NamedTuple):
    key: str
    recording: str
    start: float
    end: float

    @property
    def row(self) -> str:
        """What follows its key in Kaldi's `segments`."""
        return f"{self.recording} {self.start:.2f} {self.end:.2f}"


# Kaldi's format under one of these names would mislead the program that opens it.
_OTHER_FORMATS = (
    *(".srt", ".vtt", ".ass", ".ssa", ".sub", ".textgrid", ".eaf", ".trs", ".lab", ".mlf"),
    *(".ctm", ".stm", ".uem", ".csv", ".tsv", ".jsonl", ".xml", ".yaml", ".yml", ".gz"),
)
_LABELS = ".txt"
_LINES: dict[str, Callable[[Span], str]] = {
    "": lambda s: f"{s.key} {s.row}",
    ".rttm": lambda s: (
        f"SPEAKER {s.recording} 1 {s.start:.2f} {s.end - s.start:.2f} <NA> <NA> speech <NA> <NA>"
    ),
    _LABELS: lambda s: f"{s.start:.2f}\t{s.end:.2f}\tspeech",
}


def check_target(path: str, recordings: int) -> None:
    if _suffix(path) == _LABELS and recordings > 1:
        raise FrontendError(f"Audacity's labels are for one recording, and there are {recordings}")
    if path == "-":
        return
    if os.path.isdir(path):
        raise FrontendError(f"{path} is a folder; name a file, or pass --data-dir")
    if has_audio_suffix(path):
        raise FrontendError(f"{path} is named as audio, but would get a list of times")
    if is_specifier(path) or _suffix(path) in _OTHER_FORMATS:
        raise FrontendError(
            f"segments cannot be written as {path}; name a file that ends in .rttm, .json or .txt, "
            "or for Kaldi's format a plain name or -"
        )
    if not os.path.exists(path):
        check_creatable(path)


def encode(path: str, found: Mapping[str, Found]) -> bytes:
    """With no speech it is empty, or for JSON an empty list."""
    check_target(path, len(found))
    segments = list(each(found))
    if _suffix(path) == ".json":
        return json.dumps([segment._asdict() for segment in segments], indent=1).encode() + b"\n"
    line = _LINES.get(_suffix(path), _LINES[""])
    return keys.to_bytes("".join(f"{line(segment)}\n" for segment in segments))


def each(found: Mapping[str, Found]) -> Iterator[Span]:
    """The keys have the form that Kaldi's own segmenters give."""
    for recording in sorted(found, key=keys.to_bytes):
        for start, end in found[recording].segments:
            key = f"{recording}-{round(100 * start):08d}-{round(100 * end):08d}"
            yield Span(key, recording, start, end)


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()
