"""A shard whose product is denoised audio, a file for each recording."""

import json
import os
from functools import lru_cache

from frontend._audio import writing
from frontend._audio.recordings import open_recording
from frontend._corpus.audio import read_entry
from frontend._corpus.denoising import Denoising
from frontend._corpus.listing import Utterance
from frontend._corpus.shards import Outcome, Shard
from frontend._errors import DataLossError, FrontendError, collecting_warnings
from frontend._io.sink import whole_file
from frontend._io.source import Source
from frontend._kaldi.reader import EntryReader
from frontend._kaldi.specifiers import anchored

# The kinds of job: a folder of recordings, and a data directory, whose audio Kaldi must read.
FILES, FOR_KALDI = "audio", "wav"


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
