"""Shards whose product is audio, a file for each recording."""

import json
import os
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

from frontend import __version__
from frontend._beamformer import Beamformer
from frontend._denoiser import Denoiser
from frontend._errors import DataLossError, FrontendError, collecting_warnings
from frontend._formats.audio import writing
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import EntryReader
from frontend._formats.kaldi.specifiers import anchored
from frontend._options import spelled_as
from frontend._run.audio import read_entry
from frontend._run.denoising import Denoising
from frontend._run.folder import Folder
from frontend._run.jobs import Job, digest, divide, stamps
from frontend._run.listing import Conversion
from frontend._run.publishing import IfChanged, Journal, Output
from frontend._run.report import Report

# The kinds of job: a folder of recordings, and a data directory, whose audio Kaldi must read.
FILES, FOR_KALDI = "audio", "wav"
Task = Literal["copy", "denoise", "denoise and report"]


class Order(NamedTuple):
    """One file to make."""

    key: str
    output: Output
    ours: str  # The digest of what we last wrote there.


class AudioShard(NamedTuple):
    job: Job
    task: Task
    workdir: str  # Where the list's relative paths and commands start from.
    members: list[Order]
    if_changed: IfChanged
    journal: Journal

    def compute(self) -> None:
        """Runs on a worker. A failed recording is noted; a failure to write is raised."""
        failures = {}
        with collecting_warnings() as warnings:
            for key, output, ours in self.members:
                try:
                    with self.journal.draft(output.file) as (sink, draft):
                        made = output._replace(report=self._write(sink, key, output))
                    self.journal.publish(draft, output.file, {key: made}, ours, self.if_changed)
                except DataLossError:
                    raise
                except FrontendError as error:
                    failures[key] = str(error)
        self.journal.note(failures=failures, warnings=warnings)

    def _write(self, sink: Sink, key: str, output: Output) -> Report | None:
        if self.task == "copy":
            with Source.file(output.source) as source:
                sink.write(source.read_rest())
            return None
        denoising = _denoising(json.dumps(self.job.settings), self.task)
        reports: dict[str, Report] = {}
        for_kaldi = self.job.kind == FOR_KALDI

        def write(source: Source, _: str) -> None:
            with open_recording(source) as opened:
                stream = denoising.apply(
                    opened.as_stream(), key if for_kaldi else "", reports.__setitem__
                )
                if for_kaldi:
                    stream = stream._replace(encoding="PCM_16")
                writing.write_file(sink, writing.format_of(output.file) or "wav", stream)

        # A command may fail after its last sample, so the file is not whole until it has ended.
        with EntryReader(write, strict=True, commands_get_input=False) as entries:
            read_entry(entries, key, anchored(output.source, self.workdir))
        return next(iter(reports.values()), None)


def plan(conversions: list[Conversion], job: Job, task: Task, folder: Folder) -> list[AudioShard]:
    """For the files that are missing or out of date."""
    if_changed: IfChanged = "replace" if folder.ledger.terms.overwrite else "keep"
    return [
        AudioShard(job, task, os.getcwd(), part, if_changed, folder.ledger.new_journal())
        for part in divide(list(_orders(conversions, task, folder)), lambda order: order.key)
    ]


def _orders(conversions: list[Conversion], task: Task, folder: Folder) -> Iterator[Order]:
    ledger = folder.ledger
    for key, target, file in conversions:
        origin = digest((__version__, stamps(target)))
        output, old = Output(file, target, folder.settings, origin), ledger.outputs.get(key)
        if ledger.is_intact(file):
            lacks_report = task == "denoise and report" and not (old and old.report)
            is_due = lacks_report or not old or old._replace(report=None) != output
        else:  # What the user is known to have changed would only be computed to be dropped.
            is_changed = old and old.origin and old.file == file and ledger.exists(file)
            is_due = ledger.terms.overwrite or not is_changed
        if is_due:
            yield Order(key, output, ledger.digest(file))


@lru_cache(maxsize=2)
def _denoising(settings: str, task: Task) -> Denoising:
    """Built once in each process, since it may hold models."""
    options = json.loads(settings)
    make = Beamformer if options.pop("beamform", False) else Denoiser
    with spelled_as("flags"):
        return Denoising(make(**options), reports=task == "denoise and report")
