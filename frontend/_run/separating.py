"""Recordings into a folder of tracks each, and a data directory into one of separated segments."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from frontend._arrays import Floats
from frontend._errors import DataLossError, FrontendError, warn
from frontend._formats import rttm
from frontend._formats.audio import writing
from frontend._formats.audio.joining import Joined
from frontend._formats.audio.recordings import open_recording
from frontend._formats.audio.samples import Stream
from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Source
from frontend._formats.rttm import Turn
from frontend._options import separation
from frontend._plan.files import digests
from frontend._run import file_names, folder, one_recording, sinks
from frontend._run.denoising import Log, pushed
from frontend._run.ledger import Permissions
from frontend._run.reading import read_entry
from frontend._run.sources import Corpus, Utterance, stamps
from frontend._run.work import Facts, Job, Outcome, Writer, digest
from frontend._separating.separation import Separation, check_channels
from frontend._separator import Separator

_DEFAULTS = {option.name: option.default for option in separation.OPTIONS}
TURNS = "talkers.rttm"
_TRACKS = folder.Product("tracks", "separate.json", (TURNS,), defaults=_DEFAULTS)
SEGMENTS = folder.Product("segments", "separate.json", ("wav.scp",), defaults=_DEFAULTS)
Writers = Iterator[tuple[str, Sequence[Writer]]]


def job(kind: str, separator: Separator, **more: str) -> Job:
    return Job(kind, separator._settings | more, digests(separation.OPTIONS, separator._settings))


@contextlib.contextmanager
def separated(
    separator: Separator, recording: Stream, turns: Sequence[Turn] | None, jobs: int, log: Log
) -> Iterator[Separation]:
    with contextlib.ExitStack() as stack:
        try:
            check_channels(recording.channels)
            core = separator._open(recording.rate, "", recording.channels, None)
            aligned = (outputs["audio"] for _, outputs in pushed([core], recording))
            result = stack.enter_context(
                separator._separated(aligned, recording.rate, core.columns, turns, jobs)
            )
        except DataLossError:
            raise
        except FrontendError as error:
            raise FrontendError(f"{recording.name}: {error}") from None
        for found in core.findings():
            (warn if found.is_warning else log)(f"{recording.name}: {found.text}")
        yield result


def write_audio(
    form: str, encoding: str, name: str, rate: int, blocks: Iterable[Floats], sink: Sink
) -> Facts:
    writing.write_file(sink, form, Stream(name, rate, 1, encoding, None, blocks))
    return Facts()


class Tracks(NamedTuple):
    """The work of giving each recording a folder. Each folder keeps its own ledger."""

    separator: Separator
    labels: Mapping[str, list[Turn]] | None
    folders: Mapping[str, str]
    inputs: Sequence[str | int]
    overwrite: bool
    threads: int
    others: Sequence[str] = ()  # The files of more microphones, for a lone recording.

    def writers(self, members: list[Utterance], outcome: Outcome) -> Writers:
        return ((member.key, [partial(self._write, member, outcome)]) for member in members)

    def _write(self, member: Utterance, outcome: Outcome, _: Sink) -> Facts:
        self.fill(member, outcome.lines.append)
        return Facts()

    def fill(self, member: Utterance, log: Log) -> None:
        turns = None if self.labels is None else self.labels[member.key]
        labels = "none" if turns is None else digest(turns)
        # The tracks of talkers who are no longer found must go, or they would pass for new ones.
        permissions = Permissions(self.inputs, self.overwrite, True, log)
        with folder.claim(self.folders[member.key], _TRACKS, permissions) as output:
            listing = member._replace(key=TURNS)
            own = job("tracks", self.separator, rttm=labels, microphone_files=" ".join(self.others))
            output.adopt(own, [listing], {TURNS: TURNS})
            state = {member.recording: digest(map(stamps, self.others))}
            made = {key: each.file for key, each in output.ledger.outputs.items()} | {TURNS: TURNS}
            items = [member._replace(key=key) for key in made]
            if member.is_temporary or list(Files(output, made, state).due(items)):
                writers = partial(self._separate, member, turns, output, state, log)
                items = read_entry(writers, member.key, member.target)
            output.settle(items, (), Corpus(items, {}, {}, {}))
            output.finish({}, None, {})
        log(f"{member.key}: {len(items) - 1} talker(s), in {output.path}")

    def _separate(
        self,
        member: Utterance,
        turns: list[Turn] | None,
        output: folder.Folder,
        state: Mapping[str, str],
        log: Log,
        source: Source,
        _: str,
    ) -> list[Utterance]:
        with contextlib.ExitStack() as stack:
            files: list[Source | str] = [source, *self.others]
            parts = [stack.enter_context(open_recording(each)) for each in files]
            streams = [part.as_stream() for part in parts]
            starts = one_recording.starts_of([member.target, *self.others], streams[0].rate, log)
            heard = Joined(streams, starts).stream
            result = stack.enter_context(separated(self.separator, heard, turns, self.threads, log))
            write = partial(write_audio, "wav", heard.encoding)
            writers: dict[str, Writer] = {
                f"{file_names.stem(name)}.wav": partial(
                    write, name, result.rate, result.track(name)
                )
                for name in result.talkers
            }
            writers[TURNS] = partial(_write_bytes, rttm.encode(member.key, result.turns))
            items = [member._replace(key=name) for name in writers]
            sink: sinks.Destination = Files(output, {name: name for name in writers}, state)
            with (outlet := sink.outlet(items)).open() as put:
                for name, writer in writers.items():
                    put(name, writer)
            sink.take(outlet)
        return items


def _write_bytes(data: bytes, sink: Sink) -> Facts:
    sink.write(data)
    return Facts()


class Files(sinks.Files):
    """An output depends on more of its recording than its own source says: `state` has a digest."""

    def __init__(
        self, output: folder.Folder, names: Mapping[str, str], state: Mapping[str, str]
    ) -> None:
        super().__init__(output, names)
        self._state = state

    def _origin(self, members: list[Utterance]) -> str:
        return digest((super()._origin(members), self._state[members[0].recording]))


class Segments(NamedTuple):
    """The work of giving each segment its speaker's audio."""

    separator: Separator
    speakers: Mapping[str, str]
    recordings: Mapping[str, list[Utterance]]  # With all their segments, whether due or not.
    threads: int

    @classmethod
    def of(cls, separator: Separator, corpus: Corpus, jobs: int) -> "Segments":
        recordings = defaultdict(list)
        for utterance in corpus.utterances:
            recordings[utterance.recording].append(utterance)
        return cls(separator, corpus.speakers, recordings, max(1, jobs // len(recordings)))

    def turns(self, recording: str) -> list[Turn]:
        return [
            Turn(self.speakers[each.key], *each.segment[:2])
            for each in self.recordings[recording]
            if each.segment
        ]

    def writers(self, members: list[Utterance], outcome: Outcome) -> Writers:
        for (name, target), run in groupby(members, lambda each: (each.recording, each.target)):
            with contextlib.ExitStack() as stack:
                try:
                    result = read_entry(
                        partial(self._separate, stack, outcome.lines.append), name, target
                    )
                except FrontendError as error:
                    outcome.failures.update((each.key, str(error)) for each in run)
                    continue
                yield from ((each.key, [partial(self._write, result, each)]) for each in run)

    def _separate(
        self, stack: contextlib.ExitStack, log: Log, source: Source, name: str
    ) -> Separation:
        with open_recording(source) as recording:
            stream, turns = recording.as_stream(), self.turns(name)
            return stack.enter_context(separated(self.separator, stream, turns, self.threads, log))

    def _write(self, result: Separation, member: Utterance, sink: Sink) -> Facts:
        assert member.segment
        span = range(result.length)[member.segment.span(result.length, result.rate)]
        if not span:
            raise FrontendError("the segment has no samples")
        blocks = result.excerpt(self.speakers[member.key], span)
        write_audio("wav", "PCM_16", member.key, result.rate, blocks, sink)
        return Facts(len(span), len(span) / result.rate)
