"""Where outputs go: to a stream, or in a folder to archives or to a file each.

A sink stays with the runner, and says what is due. Its outlets travel with the shards.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple, Protocol

from frontend import __version__
from frontend._errors import FrontendError
from frontend._formats.io.sink import Sink, discard
from frontend._formats.io.source import Bytes, Source
from frontend._formats.kaldi import keys
from frontend._run import scratch
from frontend._run.folder import Folder
from frontend._run.publishing import IfChanged, Journal, Output
from frontend._run.sources import Utterance, stamps
from frontend._run.work import Facts, Writer, digest

Put = Callable[[str, Writer], None]
Records = dict[str, tuple[range, Facts]]  # By key: the bytes that each takes in an archive.
# The sizes do not depend on the number of jobs, so a run can be resumed with any.
_FEWEST_SHARDS = 32
_MOST_MEMBERS = 1000
_PIECE = 1 << 20


class Outlet(Protocol):
    def open(self) -> contextlib.AbstractContextManager[Put]: ...


class Destination(Protocol):
    def divide(self, items: Iterable[Utterance]) -> Iterator[list[Utterance]]: ...
    def due(self, members: list[Utterance]) -> Iterable[Utterance]: ...
    def outlet(self, members: list[Utterance]) -> Outlet: ...
    def take(self, outlet: Any) -> None: ...


class Stream:
    """Hands each output to `consume`, in the source's order, as pieces of its bytes."""

    def __init__(
        self, files: scratch.Scratch, consume: Callable[[str, Iterable[Bytes]], None]
    ) -> None:
        self._files, self._consume = files, consume
        self.reports: list[tuple[Any, ...]] = []

    def divide(self, items: Iterable[Utterance]) -> Iterator[list[Utterance]]:
        for _, together in groupby(items, lambda item: item.recording):
            first = next(together)
            # On a pipe, looking for more of a recording would wait for the next one.
            has_more = first.segment or first.copy_of[1]
            yield [first, *together] if has_more else [first]  # noqa: B031

    def due(self, members: list[Utterance]) -> Iterable[Utterance]:
        return members

    def outlet(self, members: list[Utterance]) -> Outlet:
        return _Spool(self._files.new(), {})

    def take(self, outlet: "_Spool") -> None:
        with Source.file(outlet.path) as file:
            for key, (span, facts) in outlet.records.items():
                file.seek(span.start)
                self._consume(
                    key, (file.read(min(_PIECE, span.stop - at)) for at in span[::_PIECE])
                )
                self.reports += [facts.report] if facts.report else []
        self._files.discard(outlet.path)


class _Spool(NamedTuple):
    path: str
    records: Records

    @contextlib.contextmanager
    def open(self) -> Iterator[Put]:
        with scratch.opened(self.path) as file:
            yield _appending(file, self.records)


def _appending(archive: Sink, records: Records) -> Put:
    def put(key: str, writer: Writer) -> None:
        before = archive.position
        archive.write(keys.encode(key) + b" ")
        start = archive.position
        try:
            facts = writer(archive)
        except FrontendError:
            archive.take_back(archive.position - before)
            archive.position = before
            raise
        records[key] = range(start, archive.position), facts

    return put


class _InFolder:
    def __init__(self, folder: Folder, pooled: Mapping[str, str] | None = None) -> None:
        """What is `pooled` by speaker, or else cut from one recording, stays in one shard."""
        self._folder, self._ledger, self._pooled = folder, folder.ledger, pooled

    def divide(self, items: Iterable[Utterance]) -> Iterator[list[Utterance]]:
        members = sorted(items, key=self._group)
        size = min(_MOST_MEMBERS, len(members) / _FEWEST_SHARDS)
        part: list[Utterance] = []
        for _, together in groupby(members, self._group):
            part += together
            if len(part) >= size:
                yield part
                part = []
        if part:
            yield part

    def _group(self, item: Utterance) -> str:
        if self._pooled and item.key not in self._pooled:
            raise FrontendError(f"{item.key} has no speaker in --post-utt2spk")
        return self._pooled[item.key] if self._pooled else item.recording

    def _origin(self, members: list[Utterance]) -> str:
        """A digest of all that decides their outputs."""
        listed = [(member.key, member.source, self._group(member)) for member in members]
        watched = [stamps(target) for target in dict.fromkeys(m.target for m in members)]
        return digest((__version__, self._folder.settings, listed, watched))

    def _output(self, file: str, item: Utterance, origin: str) -> Output:
        return Output(file, item.source, self._folder.settings, origin)

    def take(self, outlet: "_Archive | _Files") -> None:
        if not self._ledger.take_in(outlet.journal):
            raise FrontendError(
                f"{outlet.journal.path} is missing; do all workers share this disk?"
            )


class Archives(_InFolder):
    """One for each shard, named after everything that decides its contents.

    So whatever computes a shard, however late or often, can only put the same bytes under a name.
    """

    def __init__(
        self, folder: Folder, prefix: str, pooled: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(folder, pooled)
        self._prefix = prefix

    def due(self, members: list[Utterance]) -> Iterable[Utterance]:
        origin = self._origin(members)
        made = [self._ledger.outputs.get(member.key) for member in members]
        files = {output.file for output in made if output}
        is_made = all(output and output.origin == origin for output in made)
        return () if is_made and all(map(self._ledger.is_intact, files)) else members

    def outlet(self, members: list[Utterance]) -> Outlet:
        origin = self._origin(members)
        outputs = {member.key: self._output("", member, origin) for member in members}
        return _Archive(self._ledger.new_journal(), f"{self._prefix}.{origin}", outputs)


class _Archive(NamedTuple):
    journal: Journal
    stem: str
    outputs: dict[str, Output]

    @contextlib.contextmanager
    def open(self) -> Iterator[Put]:
        records: Records = {}
        with self.journal.draft(f"{self.stem}.ark") as (archive, draft):
            yield _appending(archive, records)
        # A failure may pass, so the archive of a shard that had any is named after them too.
        failed = sorted(self.outputs.keys() - records.keys())
        file = f"{self.stem}.{digest(failed)}.ark" if failed else f"{self.stem}.ark"
        made = {
            key: self.outputs[key]._replace(
                file=file, row=(span.start, frames, seconds), report=report
            )
            for key, (span, (frames, seconds, report)) in records.items()
        }
        if made:
            self.journal.publish(draft, file, made, "", "set aside")
        discard(draft)
        self.journal.end()


class Files(_InFolder):
    """A file for each key, which `names` gives."""

    def __init__(self, folder: Folder, names: Mapping[str, str], *, reports: bool = False) -> None:
        """With `reports`, an output that has none is due."""
        super().__init__(folder)
        self._names, self._reports = names, reports

    def due(self, members: list[Utterance]) -> Iterable[Utterance]:
        return filter(self._is_due, members)

    def _is_due(self, item: Utterance) -> bool:
        ledger, file = self._ledger, self._names[item.key]
        old = ledger.outputs.get(item.key)
        if not old or old.file != file:
            return True
        if ledger.is_intact(file):
            return old.origin != self._origin([item]) or (self._reports and not old.report)
        # What the user has changed would only be computed to be dropped.
        return ledger.permissions.overwrite or not ledger.exists(file)

    def outlet(self, members: list[Utterance]) -> Outlet:
        ledger = self._ledger
        outputs = {m.key: self._output(self._names[m.key], m, self._origin([m])) for m in members}
        ours = {key: ledger.digest(output.file) for key, output in outputs.items()}
        if_changed: IfChanged = "replace" if ledger.permissions.overwrite else "keep"
        return _Files(ledger.new_journal(), outputs, ours, if_changed)


class _Files(NamedTuple):
    journal: Journal
    outputs: dict[str, Output]
    ours: dict[str, str]  # The digest of what we last wrote in each one's place.
    if_changed: IfChanged

    @contextlib.contextmanager
    def open(self) -> Iterator[Put]:
        yield self._put
        self.journal.end()

    def _put(self, key: str, writer: Writer) -> None:
        output = self.outputs[key]
        with self.journal.draft(output.file) as (file, draft):
            frames, seconds, report = writer(file)
        made = output._replace(row=(0, frames, seconds) if frames else None, report=report)
        self.journal.publish(draft, output.file, {key: made}, self.ours[key], self.if_changed)
