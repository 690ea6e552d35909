"""Stretches of speech, in the formats of Kaldi, NIST, Audacity and JSON."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from frontend._errors import FrontendError, some_of, warn
from frontend._formats.audio.folders import has_audio_suffix
from frontend._formats.io.sink import check_creatable, write_whole
from frontend._formats.kaldi import keys, overwriting
from frontend._formats.kaldi.data_dir import by_speaker, encode_map
from frontend._run.kaldi_entries import for_kaldi


class Found(NamedTuple):
    segments: list[tuple[float, float]]
    seconds: float  # Of the whole recording.


class _Segment(NamedTuple):
    key: str
    recording: str
    start: float
    end: float


_LABELS = ".txt"
_LINES: dict[str, Callable[[_Segment], str]] = {
    "": lambda s: f"{s.key} {s.recording} {s.start:.2f} {s.end:.2f}",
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
    overwriting.check_file(path)
    if not os.path.exists(path):
        check_creatable(path)


def encode(path: str, found: Mapping[str, Found]) -> bytes:
    """With no speech it is empty, or for JSON an empty list."""
    check_target(path, len(found))
    segments = list(_segments(found))
    if _suffix(path) == ".json":
        return json.dumps([segment._asdict() for segment in segments], indent=1).encode() + b"\n"
    line = _LINES.get(_suffix(path), _LINES[""])
    return keys.to_bytes("".join(f"{line(segment)}\n" for segment in segments))


def write_data_dir(folder: str, found: Mapping[str, Found], entries: Mapping[str, str]) -> None:
    """Each recording stands for a speaker. Kaldi refuses one that has no segment."""
    segments = list(_segments(found))
    speakers = {segment.key: segment.recording for segment in segments}
    kept = set(speakers.values())
    if silent := found.keys() - kept:
        warn(f"{len(silent)} have no speech, and are left out: {some_of(silent)}")
    tables = {
        "segments": {s.key: _LINES[""](s).partition(" ")[2] for s in segments},
        "utt2spk": speakers,
        "spk2utt": by_speaker(speakers),
        "utt2dur": {s.key: f"{s.end - s.start:.2f}" for s in segments},
        "reco2dur": {key: f"{found[key].seconds:.7g}" for key in kept},
        "wav.scp": {key: for_kaldi(entries[key]) for key in kept},  # Last, as it marks the folder.
    }
    os.makedirs(folder, exist_ok=True)
    for name, rows in tables.items():
        write_whole(os.path.join(folder, name), encode_map(rows))


def _segments(found: Mapping[str, Found]) -> Iterator[_Segment]:
    """The keys have the form that Kaldi's own segmenters give."""
    for recording in sorted(found, key=keys.to_bytes):
        for start, end in found[recording].segments:
            key = f"{recording}-{round(100 * start):08d}-{round(100 * end):08d}"
            yield _Segment(key, recording, start, end)


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()
