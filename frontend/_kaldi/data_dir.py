"""Kaldi data directories."""

import os
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from frontend._audio.wav import encode_wav
from frontend._errors import FrontendError
from frontend._io.sink import Sink, write_whole
from frontend._kaldi import keys


def write_map(path: str, entries: Mapping[str, str]) -> None:
    """A text table, in the byte order of its keys, as Kaldi's scripts demand."""
    lines = sorted(keys.to_bytes(f"{key} {value}\n") for key, value in entries.items())
    write_whole(path, b"".join(lines))


def write_speakers(folder: str, speakers: Mapping[str, str]) -> None:
    utterances: dict[str, list[str]] = {}
    for key in sorted(speakers, key=keys.to_bytes):
        utterances.setdefault(speakers[key], []).append(key)
    write_map(os.path.join(folder, "utt2spk"), speakers)
    write_map(os.path.join(folder, "spk2utt"), {s: " ".join(u) for s, u in utterances.items()})


def write_audio(folder: str, waves: Iterable[tuple[str, NDArray[np.int16], int]]) -> None:
    """Writes each key's samples, at their rate, to wav.ark. wav.scp appears once that is whole."""
    os.makedirs(folder, exist_ok=True)
    archive, script = (
        os.path.abspath(os.path.join(folder, name)) for name in ("wav.ark", "wav.scp")
    )
    if os.path.exists(script):
        os.unlink(script)
    locations, durations = {}, {}
    with Sink.file(archive) as sink:
        for key, samples, rate in waves:
            if key in locations:
                raise FrontendError(f"{key}: a data directory cannot hold a key twice")
            label = keys.encode(key) + b" "
            locations[key] = f"{archive}:{sink.position + len(label)}"
            durations[key] = f"{len(samples) / rate:.7g}"
            sink.write(label, *encode_wav(samples, rate))
    write_map(os.path.join(folder, "utt2dur"), durations)
    write_map(script, locations)
