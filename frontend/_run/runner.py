"""The one runner. It alone knows of jobs, the cluster, resuming, failures and progress."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

from frontend._errors import DataLossError, FrontendError, collecting_warnings
from frontend._formats import guard
from frontend._formats.kaldi.specifiers import anchored
from frontend._options import Settings, spelled_as
from frontend._run import folder, sources, workers
from frontend._run.ledger import Permissions
from frontend._run.scratch import Scratch
from frontend._run.sinks import Destination, Outlet
from frontend._run.sources import Corpus, Utterance
from frontend._run.work import Job, Outcome, Work

_FAILURES_SHOWN = 20  # If a folder lists them all.


class Log(Protocol):
    def log(self, text: str) -> None: ...
    def warning(self, text: str) -> None: ...
    def error(self, text: str) -> None: ...


class _Shard(NamedTuple):
    """The utterances that one worker takes at a time. It comes back with the rest filled in."""

    members: list[Utterance]
    outlets: list[Outlet]
    workdir: str  # Where the list's relative paths and commands start from.
    outcome: Outcome
    warnings: Sequence[str] = ()


class Runner(contextlib.ExitStack):
    """`unit` is what the log calls the things that it works on."""

    def __init__(self, log: Log, given: Settings, unit: str) -> None:
        super().__init__()
        if given.get("scheduler") and "jobs" in given:
            raise FrontendError(
                "--jobs has no effect with --scheduler: the cluster has the workers"
            )
        self._log, self._given, self._unit = log, given, unit
        # A cluster's workers see the current folder, but not our TMPDIR.
        self.scratch = Scratch(os.getcwd() if given.get("scheduler") else None)
        self.callback(self.scratch.close)
        self.failures: dict[str, str] = {}
        self._count, self._is_permissive = 0, False
        self._inputs: list[guard.Place] = []
        self._folder: folder.Folder | None = None

    def read(self, source: str, *, whole: bool, is_recording: bool = False) -> Corpus:
        """Unless it is needed `whole`, an archive on a pipe is worked on as it arrives."""
        corpus = sources.open_corpus(source, self.scratch, whole=whole, is_recording=is_recording)
        self._is_permissive = corpus.is_permissive
        return corpus

    def guard(self, reads: Iterable[guard.Places], writes: Iterable[guard.Places]) -> None:
        self._inputs = [place for places in reads for place in places]
        guard.check([self._inputs], writes, self._given.get("overwrite", False))

    def claim(
        self,
        path: str,
        product: folder.Product,
        job: Job,
        items: Iterable[Utterance],
        files: Mapping[str, str] = {},
    ) -> folder.Folder:
        """Holds an output folder for this run. `files` has each key's, if those never change."""
        overwrite, prune = (self._given.get(name, False) for name in ("overwrite", "prune"))
        paths = [place.path for place in self._inputs]
        permissions = Permissions(paths, overwrite, prune, self._log.log)
        output = self.enter_context(folder.claim(path, product, permissions))
        output.adopt(job, items, files)
        self._folder = self._folder or output
        return output

    def run(self, work: Work, items: Iterable[Utterance], *sinks: Destination) -> None:
        """Does what the sinks lack."""
        due: Iterable[list[Utterance]] = _due(items, sinks)
        total, finished = None, 0
        if isinstance(items, Sequence):
            due = list(due)
            total, finished = len(items), len(items) - sum(map(len, due))
        if self._folder:
            self._log.log(f"{total} {self._unit}s, of which {finished} are finished and up to date")
        self._count = finished
        with self._progress(total, finished) as bar:
            for shard in self._compute(work, due, sinks, self._given):
                self._count += len(shard.members)
                with (
                    bar.external_write_mode(sys.stderr)
                    if bar is not None
                    else contextlib.nullcontext()
                ):
                    self._tell(shard)
                if bar is not None:
                    bar.update(len(shard.members))

    def run_here(self, work: Work, items: Iterable[Utterance], sink: Destination) -> None:
        """For slight work on the side, which is not counted."""
        for shard in self._compute(work, _due(items, [sink]), [sink], {}):
            self._tell(shard)

    def _progress(self, total: int | None, finished: int) -> Any:
        if not (sys.stderr and sys.stderr.isatty()) or total == 1:
            return contextlib.nullcontext()
        from tqdm import tqdm  # Slow to import.

        return tqdm(total=total, initial=finished, unit=self._unit)

    def _compute(
        self,
        work: Work,
        due: Iterable[list[Utterance]],
        sinks: Sequence[Destination],
        where: Settings,
    ) -> Iterator[_Shard]:
        """Yields each shard, once the sinks have taken it in."""
        shards = (
            _Shard(members, [sink.outlet(members) for sink in sinks], os.getcwd(), Outcome({}, []))
            for members in due
        )
        jobs, scheduler = where.get("jobs", 1), where.get("scheduler")
        done = workers.in_order(partial(_compute, work), shards, jobs, scheduler, self._log.log)
        for shard in self.enter_context(contextlib.closing(done)):
            for sink, outlet in zip(sinks, shard.outlets, strict=True):
                sink.take(outlet)
            for member in shard.members:
                self.scratch.discard(member.target)
            yield shard

    def _tell(self, shard: _Shard) -> None:
        for line in shard.outcome.lines:
            self._log.log(line)
        for warning in shard.warnings:
            self._log.warning(warning)
        for key, cause in shard.outcome.failures.items():
            self.failures[key] = cause
            if not self._folder or len(self.failures) <= _FAILURES_SHOWN:
                self._log.warning(" ".join(f"{key}: {cause}".split()))

    def finish(self) -> int:
        """Returns the exit status."""
        failed = len(self.failures)
        self._log.log(f"Done {max(0, self._count - failed)} out of {self._count} {self._unit}s.")
        if not failed:
            return 0 if self._count else 1
        if self._is_permissive and failed < self._count:
            self._log.warning(f"skipped {failed} that failed")
            return 0
        fate = "it is left out" if failed == 1 else "they are left out"
        if self._folder:
            if kept := len(self._folder.ledger.present() & self.failures.keys()):
                fate = "it keeps its" if failed == 1 else f"{kept} of them keep their"
                fate += " earlier output"
            fate += f"; see {self._folder.path / folder.FAILURES}"
        self._log.error(f"{failed} failed, and {fate}")
        return 1


def _due(items: Iterable[Utterance], sinks: Sequence[Destination]) -> Iterator[list[Utterance]]:
    for members in sinks[0].divide(items):
        keys = {member.key for sink in sinks for member in sink.due(members)}
        if keys:
            yield [member for member in members if member.key in keys]


def _compute(work: Work, shard: _Shard) -> _Shard:
    """Runs on a worker. A failed utterance is noted; a failure to write is raised."""
    members = shard.members
    if shard.workdir != os.getcwd():
        members = [
            member._replace(target=anchored(member.target, shard.workdir)) for member in members
        ]
    with collecting_warnings() as warnings, spelled_as("flags"), contextlib.ExitStack() as stack:
        puts = [stack.enter_context(outlet.open()) for outlet in shard.outlets]
        for key, writers in work.writers(members, shard.outcome):
            try:
                for put, writer in zip(puts, writers, strict=False):
                    put(key, writer)
            except DataLossError:
                raise
            except FrontendError as error:
                shard.outcome.failures[key] = str(error)
    return shard._replace(warnings=warnings)
