"""A shard: some utterances, whose features or denoised audio are computed and kept as a unit.

Its files are named after everything that decides their contents, and appear atomically. So whatever
computes a shard, however late or often, can only put the same bytes under the same name.
"""

import contextlib
import hashlib
import json
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from frontend import __version__
from frontend._audio.folders import MEDIA_SUFFIXES, PLAIN_SUFFIXES
from frontend._corpus.audio import read_utterances
from frontend._corpus.listing import Utterance
from frontend._corpus.utterances import Utterances
from frontend._errors import FrontendError, collecting_warnings
from frontend._io.sink import Sink, whole_file, write_whole
from frontend._kaldi import keys
from frontend._kaldi.features import encode_features
from frontend._kaldi.specifiers import anchored, split_offset
from frontend._options import Settings

# The sizes do not depend on the number of jobs, so a run can be resumed with any.
_FEWEST_SHARDS = 32
_MOST_UTTERANCES = 1000
_AUDIO_IN_COMMANDS = (*PLAIN_SUFFIXES, *MEDIA_SUFFIXES, ".raw", ".pcm", ".gz")


class Job(NamedTuple):
    """What all the shards of a run have in common."""

    kind: str
    settings: Settings  # With absolute paths.
    files: dict[str, str]  # The digest of each file that the settings name.


class Outcome(NamedTuple):
    archive: str  # Empty if it writes audio.
    size: int
    rows: dict[str, tuple[int, int, float]]  # Each key's offset, frames and seconds.
    failures: dict[str, str]
    warnings: list[str]
    files: dict[str, int] | None = None  # The size of each recording, by its path in the output.


class Shard(NamedTuple):
    stem: str  # Its files' path, without a suffix.
    job: Job
    release: str
    workdir: str  # Where the list's relative paths and commands start from.
    utterances: list[Utterance]
    speakers: dict[str, str] | None  # If statistics are pooled.

    def outcome(self) -> Outcome | None:
        """None unless it has been computed, and is still whole."""
        with contextlib.suppress(OSError, ValueError, TypeError), open(f"{self.stem}.json") as file:
            outcome = Outcome(**json.load(file))
            if all(os.path.getsize(path) == size for path, size in self.products(outcome).items()):
                return outcome
        return None

    def record(self, outcome: Outcome) -> None:
        fields = {name: value for name, value in outcome._asdict().items() if value is not None}
        write_whole(f"{self.stem}.json", json.dumps(fields).encode())

    def products(self, outcome: Outcome) -> dict[str, int]:
        """The path and size of each file that it wrote."""
        if outcome.files is None:
            return {os.path.join(os.path.dirname(self.stem), outcome.archive): outcome.size}
        return {self.beside(name): size for name, size in outcome.files.items()}

    def beside(self, name: str) -> str:
        """A path in the output folder, of which the shards have a subfolder."""
        return os.path.join(os.path.dirname(os.path.dirname(self.stem)), name)

    def check_release(self) -> None:
        if self.release != __version__:
            raise FrontendError(f"a worker has frontend {__version__}, but this is {self.release}")


def digest(values: Iterable[object]) -> str:
    hashed = hashlib.sha256()
    for value in values:
        hashed.update(json.dumps(value, sort_keys=True).encode())
    return hashed.hexdigest()[:16]


def plan(
    utterances: list[Utterance], speakers: Mapping[str, str] | None, job: Job, folder: str
) -> Iterator[Shard]:
    for number, part in enumerate(_divide(utterances, speakers), 1):
        pooled = {u.key: speakers[u.key] for u in part} if speakers else None
        stamps = [_stamps(target) for target in dict.fromkeys(u.target for u in part)]
        name = f"{job.kind}.{number}.{digest((__version__, job, part, pooled, stamps))}"
        yield Shard(os.path.join(folder, name), job, __version__, os.getcwd(), part, pooled)


def _divide(
    utterances: list[Utterance], speakers: Mapping[str, str] | None
) -> Iterator[list[Utterance]]:
    """Keeps together what is pooled, or else what is cut from one recording."""

    def group(utterance: Utterance) -> str:
        if speakers and utterance.key not in speakers:
            raise FrontendError(f"{utterance.key} has no speaker in --post-utt2spk")
        return speakers[utterance.key] if speakers else utterance.recording

    size = min(_MOST_UTTERANCES, len(utterances) / _FEWEST_SHARDS)
    part: list[Utterance] = []
    for _, members in groupby(sorted(utterances, key=group), group):
        part += members
        if len(part) >= size:
            yield part
            part = []
    if part:
        yield part


def _stamps(target: str) -> list[tuple[int, int]]:
    """The size and time of the audio file, or of each one that a command names."""
    paths = [split_offset(target)[0]]
    if target.endswith("|"):
        with contextlib.suppress(ValueError):
            words = shlex.shlex(target, posix=True, punctuation_chars=True)
            words.whitespace_split = True
            paths = [word for word in words if word.lower().endswith(_AUDIO_IN_COMMANDS)]
    stamps = []
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            if os.path.isfile(path):
                status = os.stat(path)
                stamps.append((status.st_size, status.st_mtime_ns))
    return stamps


def compute(shard: Shard) -> None:
    """Runs on a worker. A failed utterance is recorded; a failure to write is raised."""
    shard.check_release()
    rows: dict[str, tuple[int, int, float]] = {}
    failures: dict[str, str] = {}

    def final_path() -> str:
        # A failure may pass, so the archive of a shard that had any is named after them too.
        return f"{shard.stem}{'.' + digest(sorted(failures)) if failures else ''}.ark"

    with collecting_warnings() as warnings, whole_file(final_path, durable=True) as archive:
        _write_features(shard, archive, rows, failures)
    shard.record(
        Outcome(os.path.basename(final_path()), archive.position, rows, failures, warnings)
    )


def _write_features(
    shard: Shard, archive: Sink, rows: dict[str, tuple[int, int, float]], failures: dict[str, str]
) -> None:
    # A speaker's segments may alternate between recordings, and each should be decoded once.
    by_recording = sorted(shard.utterances, key=lambda utterance: utterance.recording)
    order = [u.key for u in shard.utterances] if by_recording != shard.utterances else []
    utterances = (u._replace(target=anchored(u.target, shard.workdir)) for u in by_recording)
    audio = read_utterances(utterances, failures.__setitem__)
    extracted = extractor(shard.job).extract(audio, shard.speakers, failures.__setitem__, order)
    for key, features, seconds, _ in extracted:
        if not len(features):  # Kaldi's scripts refuse an empty matrix.
            failures[key] = f"its {seconds:g} s make no frame"
            continue
        label = keys.encode(key) + b" "
        rows[key] = archive.position + len(label), len(features), seconds
        compress = shard.job.settings["compress"]
        archive.write(label, *encode_features(features, text=False, compress=compress))


def extractor(job: Job) -> Utterances:
    """Built once in each process, since it may hold models and tables."""
    return _extractor(json.dumps(job))


@lru_cache(maxsize=2)
def _extractor(job: str) -> Utterances:
    kind, settings, _ = json.loads(job)
    return Utterances(kind, settings)
