"""Kaldi data directories."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.audio.wav import encode_wav
from frontend._formats.io.sink import Sink, write_whole
from frontend._formats.io.source import Source
from frontend._formats.kaldi import keys

_TABLE_NAME = r"(utt|spk|reco)2[a-z_]+|\w+\.scp|wav\.ark|text|segments|stm|ctm|glm|frame_shift"


def read_rows(path: str | os.PathLike[str]) -> dict[str, str]:
    """A text table: what follows each key, as it stands."""
    entries: dict[str, str] = {}
    with Source.file(os.fspath(path)) as source:
        for first, *rest in filter(None, (line.strip().split(None, 1) for line in source.lines())):
            try:
                key = keys.decode(first)
            except FrontendError as error:
                raise FrontendError(f"{source.name}: {error}") from None
            if key in entries:
                raise FrontendError(f"{source.name} has the key {key} twice")
            entries[key] = b"".join(rest).decode("utf-8", "surrogateescape")
    return entries


def read_transcripts(path: str | os.PathLike[str]) -> dict[str, str]:
    """A text table whose values are any number of words, with one space between them."""
    return {key: re.sub(r"(?a)\s+", " ", row) for key, row in read_rows(path).items()}


def encode_map(entries: Mapping[str, str]) -> bytes:
    """A text table, in the byte order of its keys, as Kaldi's scripts demand."""
    return b"".join(sorted(keys.to_bytes(f"{key} {value}\n") for key, value in entries.items()))


def write_map(path: str, entries: Mapping[str, str]) -> None:
    write_whole(path, encode_map(entries))


def by_speaker(speakers: Mapping[str, str]) -> dict[str, str]:
    """From utt2spk to spk2utt."""
    utterances: dict[str, list[str]] = {}
    for key in sorted(speakers, key=keys.to_bytes):
        utterances.setdefault(speakers[key], []).append(key)
    return {speaker: " ".join(own) for speaker, own in utterances.items()}


def write_speakers(folder: str, speakers: Mapping[str, str]) -> None:
    write_map(os.path.join(folder, "utt2spk"), speakers)
    write_map(os.path.join(folder, "spk2utt"), by_speaker(speakers))


def tables_in(folder: str) -> list[str]:
    names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    return [name for name in names if re.fullmatch(_TABLE_NAME, name)]


@contextlib.contextmanager
def audio_writer(folder: str) -> Iterator[Callable[[str, NDArray[np.int16], int], None]]:
    """Takes keys, samples and rates into wav.ark. wav.scp appears only once that is whole."""
    os.makedirs(folder, exist_ok=True)
    archive, script = (os.path.abspath(f"{folder}/wav.{suffix}") for suffix in ("ark", "scp"))
    if os.path.exists(script):
        os.unlink(script)
    locations: dict[str, str] = {}
    durations: dict[str, str] = {}

    def write(key: str, samples: NDArray[np.int16], rate: int) -> None:
        if key in locations:
            raise FrontendError(f"{key}: a data directory cannot hold a key twice")
        label = keys.encode(key) + b" "
        locations[key] = f"{archive}:{sink.position + len(label)}"
        durations[key] = f"{len(samples) / rate:.7g}"
        sink.write(label, *encode_wav(samples, rate))

    with Sink.file(archive) as sink:
        yield write
    write_map(os.path.join(folder, "utt2dur"), durations)
    write_map(script, locations)
