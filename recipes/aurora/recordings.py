"""The corpora's audio, and the lists and labels that HTK and Kaldi need for it."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.kaldi import data_dir
from frontend._formats.kaldi.keys import to_bytes

RATE = 8000


class Recording(NamedTuple):
    audio: Path
    key: str  # Starts with the speaker, as Kaldi's sorting needs.
    speaker: str
    words: str
    features: Path  # Relative to the HTK folder.


def folders_by_name(folder: Path) -> dict[str, Path]:
    """By lower-case name, since copies of the discs differ in case."""
    return {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_dir()}


def read_samples(path: Path, order: str) -> NDArray[np.int16]:
    data = path.read_bytes()
    if len(data) < 2 * RATE // 40:
        raise FrontendError(f"{path} is shorter than one frame")
    return np.frombuffer(data, order + "i2", len(data) // 2).astype(np.int16)


def detect_byte_order(recordings: Sequence[Recording]) -> str:
    """Speech changes little from sample to sample. With its bytes swapped, it jumps about."""

    def roughness(order: str) -> float:
        some = recordings[:: max(1, len(recordings) // 20)]
        return sum(np.abs(np.diff(read_samples(r.audio, order).astype(float))).sum() for r in some)

    return min("><", key=roughness)


def write_data_dir(folder: Path, recordings: Sequence[Recording], order: str) -> None:
    with data_dir.audio_writer(str(folder)) as write:
        for recording in sorted(recordings, key=lambda r: to_bytes(r.key)):
            write(recording.key, read_samples(recording.audio, order), RATE)
    data_dir.write_speakers(str(folder), {r.key: r.speaker for r in recordings})
    data_dir.write_map(str(folder / "text"), {r.key: r.words for r in recordings})


def write_htk_lists(htk: Path, name: str, recordings: Sequence[Recording]) -> Path:
    """The coding list, which is returned, the list of feature files, and the labels."""
    for folder in {recording.features.parent for recording in recordings}:
        (htk / folder).mkdir(parents=True, exist_ok=True)
    contents = {
        "pairs": [f"{_quote(r.audio.resolve())} {_quote(htk / r.features)}" for r in recordings],
        "list": [_quote(htk / r.features) for r in recordings],
        # Training starts without short pauses, and then adds their model.
        "mlf": _labels(recordings, " "),
        "sp.mlf": _labels(recordings, " sp "),
    }
    for extension, lines in contents.items():
        (htk / "lists" / f"{name}.{extension}").write_bytes(os.fsencode("\n".join(lines) + "\n"))
    return htk / "lists" / f"{name}.pairs"


def write_script(path: Path, lines: Iterable[Iterable[Path]]) -> str:
    """A list for -S."""
    path.write_bytes(os.fsencode("".join(f"{' '.join(map(_quote, line))}\n" for line in lines)))
    return str(path)


def _labels(recordings: Sequence[Recording], gap: str) -> list[str]:
    lines = ["#!MLF!#"]
    for recording in recordings:
        words = gap.join(recording.words.split()).split()
        lines += [f'"*/{recording.features.stem}.lab"', "sil", *words, "sil", "."]
    return lines


def _quote(path: Path) -> str:
    text = str(path)
    if not re.search(r"\s", text):
        return text
    if '"' in text:
        raise FrontendError(f"HTK's lists cannot hold the name {text!r}")
    return f'"{text}"'
