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


class Track(NamedTuple):
    """What is judged as one recording."""

    segments: list[tuple[float, float]]
    channel: int | None = None  # If just one was heard.
    suffix: str = ""  # To the name of the recording that it is part of.


class Found(NamedTuple):
    tracks: list[Track]
    seconds: float  # Of the whole recording.
    channels: int

    @classmethod
    def from_json(cls, text: bytes) -> "Found":
        tracks, *rest = json.loads(text)
        return cls([Track(*track) for track in tracks], *rest)


class Span(NamedTuple):
    key: str
    recording: str
    start: float
    end: float
    channel: int | None
    file: str  # The recording, or the one that it is a channel of.

    @property
    def speaker(self) -> str:
        return "speech" if self.recording == self.file else f"speech-{self.channel}"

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
        f"SPEAKER {s.file} {(s.channel or 0) + 1} {s.start:.2f} {s.end - s.start:.2f} "
        f"<NA> <NA> {s.speaker} <NA> <NA>"
    ),
    _LABELS: lambda s: f"{s.start:.2f}\t{s.end:.2f}\t{s.speaker}",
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
        return json.dumps(list(map(_as_json, segments)), indent=1).encode() + b"\n"
    line = _LINES.get(_suffix(path), _LINES[""])
    return keys.to_bytes("".join(f"{line(segment)}\n" for segment in segments))


def each(found: Mapping[str, Found]) -> Iterator[Span]:
    """The keys have the form that Kaldi's own segmenters give."""
    for file in sorted(found, key=keys.to_bytes):
        for segments, channel, suffix in found[file].tracks:
            for start, end in segments:
                key = f"{file}{suffix}-{round(100 * start):08d}-{round(100 * end):08d}"
                yield Span(key, file + suffix, start, end, channel, file)


def _as_json(span: Span) -> dict[str, object]:
    return {
        name: value
        for name, value in span._asdict().items()
        if name != "file" and value is not None
    }


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()
