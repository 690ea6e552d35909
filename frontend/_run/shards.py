"""Shards whose product is features: some utterances, computed and kept as one archive.

An archive is named after everything that decides its contents. So whatever computes a shard,
however late or often, can only put the same bytes under the same name.
"""

import json
import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from frontend import __version__
from frontend._errors import FrontendError, collecting_warnings
from frontend._formats.io.sink import Sink
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.features import encode_features
from frontend._formats.kaldi.specifiers import anchored
from frontend._run.audio import read_utterances
from frontend._run.folder import Folder
from frontend._run.jobs import Job, digest, divide, stamps
from frontend._run.listing import Utterance
from frontend._run.publishing import Journal, Output
from frontend._run.utterances import Utterances

Rows = dict[str, tuple[int, int, float]]  # Each key's offset, frames and seconds.


class Shard(NamedTuple):
    job: Job
    stem: str  # Its archive's path in the folder, without a suffix.
    settings: str  # The folder's digest of them.
    workdir: str  # Where the list's relative paths and commands start from.
    members: list[Utterance]
    speakers: dict[str, str] | None  # If statistics are pooled.
    journal: Journal

    def compute(self) -> None:
        """Runs on a worker. A failed utterance is noted; a failure to write is raised."""
        failures: dict[str, str] = {}
        with collecting_warnings() as warnings:
            with self.journal.draft(f"{self.stem}.ark") as (archive, draft):
                rows = self._write(archive, failures)
            # A failure may pass, so the archive of a shard that had any is named after them too.
            file = f"{self.stem}{'.' + digest(sorted(failures)) if failures else ''}.ark"
            outputs = {
                u.key: Output(file, u.source, self.settings, row=rows[u.key])
                for u in self.members
                if u.key in rows
            }
            if outputs:
                self.journal.publish(draft, file, outputs, "", "set aside")
            else:
                os.unlink(draft)
        self.journal.note(failures=failures, warnings=warnings)

    def _write(self, archive: Sink, failures: dict[str, str]) -> Rows:
        # A speaker's segments may alternate between recordings, and each should be decoded once.
        by_recording = sorted(self.members, key=lambda utterance: utterance.recording)
        order = [u.key for u in self.members] if by_recording != self.members else []
        utterances = (u._replace(target=anchored(u.target, self.workdir)) for u in by_recording)
        audio = read_utterances(utterances, failures.__setitem__)
        extracted = extractor(self.job).extract(audio, self.speakers, failures.__setitem__, order)
        rows: Rows = {}
        for key, features, seconds, _ in extracted:
            if not len(features):  # Kaldi's scripts refuse an empty matrix.
                failures[key] = f"its {seconds:g} s make no frame"
                continue
            label = keys.encode(key) + b" "
            rows[key] = archive.position + len(label), len(features), seconds
            compress = self.job.settings["compress"]
            archive.write(label, *encode_features(features, text=False, compress=compress))
        return rows


def plan(
    utterances: list[Utterance], speakers: Mapping[str, str] | None, job: Job, folder: Folder
) -> Iterator[Shard]:
    """Those that are due. What is pooled, or else cut from one recording, stays together."""

    def group(utterance: Utterance) -> str:
        if speakers and utterance.key not in speakers:
            raise FrontendError(f"{utterance.key} has no speaker in --post-utt2spk")
        return speakers[utterance.key] if speakers else utterance.recording

    ledger = folder.ledger
    for number, part in enumerate(divide(utterances, group), 1):
        pooled = {u.key: speakers[u.key] for u in part} if speakers else None
        watched = [stamps(target) for target in dict.fromkeys(u.target for u in part)]
        origin = digest((__version__, folder.settings, part, pooled, watched))
        stem = f"data/{job.kind}.{number}.{origin}"
        files = {made.file if (made := ledger.outputs.get(u.key)) else None for u in part}
        if files != {f"{stem}.ark"} or not ledger.is_intact(f"{stem}.ark"):
            journal = ledger.new_journal()
            yield Shard(job, stem, folder.settings, os.getcwd(), part, pooled, journal)


def extractor(job: Job) -> Utterances:
    """Built once in each process, since it may hold models and tables."""
    return _extractor(json.dumps(job))


@lru_cache(maxsize=2)
def _extractor(job: str) -> Utterances:
    kind, settings, _ = json.loads(job)
    return Utterances(kind, settings)
