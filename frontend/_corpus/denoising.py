"""Denoises recordings of any rate as they are read, one or a shard of them."""

import json
import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats
from frontend._audio import writing
from frontend._audio.recordings import Recording, open_recording
from frontend._corpus.audio import read_entry
from frontend._corpus.listing import Utterance
from frontend._corpus.shards import Outcome, Shard
from frontend._denoiser import DenoiserStream
from frontend._enhance.audio import AudioEngine
from frontend._errors import DataLossError, FrontendError, collecting_warnings
from frontend._io.sink import whole_file
from frontend._io.source import Source
from frontend._kaldi.reader import EntryReader
from frontend._kaldi.specifiers import anchored
from frontend._options import Settings

# The kinds of job: a folder of recordings, and a data directory, whose audio Kaldi must read.
FILES, FOR_KALDI = "audio", "wav"


class Denoising:
    def __init__(self, settings: Settings) -> None:
        self._engine = lru_cache(maxsize=8)(lambda rate: AudioEngine(settings, rate))

    def check(self) -> None:
        """So that a bad model fails at once, not for each recording. All methods take 8 kHz."""
        self._engine(8000)

    def blocks(self, noisy: Iterable[NDArray[Any]], rate: float, key: str) -> Iterator[Floats]:
        """Samples x channels on the 16-bit scale, in and out."""
        stream = DenoiserStream(self._engine(rate), key, "int16")

        def denoised() -> Iterator[Floats]:
            has_begun = False
            for block in noisy:
                has_begun = True
                yield stream.push(block.astype(np.float32, copy=False))
            if has_begun:
                yield stream.flush()

        return denoised()

    def stream(self, recording: Recording, key: str = "") -> writing.Stream:
        try:
            blocks = self.blocks(recording.blocks(), recording.rate, key)
        except FrontendError as error:
            raise FrontendError(f"{recording.name}: {error}") from None
        shape = recording.rate, recording.channels, recording.encoding, recording.length
        return writing.Stream(key or recording.name, *shape, blocks)


def compute(shard: Shard) -> None:
    """Runs on a worker. Each utterance is a recording, and its key is the path to write."""
    shard.check_release()
    denoising = _denoising(json.dumps(shard.job.settings))
    files, failures = {}, {}
    with collecting_warnings() as warnings:
        for recording in shard.utterances:
            try:
                files[recording.key] = _write(denoising, recording, shard)
            except DataLossError:
                raise
            except FrontendError as error:
                failures[recording.recording] = str(error)
    shard.record(Outcome("", 0, {}, failures, warnings, files))


def _write(denoising: Denoising, recording: Utterance, shard: Shard) -> int:
    """Returns the file's size."""
    path = shard.beside(recording.key)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    for_kaldi = shard.job.kind == FOR_KALDI

    def write(source: Source, _: str) -> None:
        with open_recording(source) as opened:
            stream = denoising.stream(opened, recording.recording if for_kaldi else "")
            if for_kaldi:
                stream = stream._replace(encoding="PCM_16")
            writing.write_file(sink, writing.format_of(path) or "wav", stream)

    # A command may fail after its last sample, so the file is not whole until it has ended.
    with (
        whole_file(lambda: path, durable=True) as sink,
        EntryReader(write, strict=True, commands_get_input=False) as entries,
    ):
        read_entry(entries, recording.recording, anchored(recording.target, shard.workdir))
    return os.path.getsize(path)


@lru_cache(maxsize=2)
def _denoising(settings: str) -> Denoising:
    return Denoising(json.loads(settings))
