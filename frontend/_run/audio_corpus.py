"""A corpus of audio into audio: a table, the mirror of a folder, or a data directory."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from frontend._beamformer import Beamformer
from frontend._errors import FrontendError
from frontend._formats import contents, guard
from frontend._formats.audio import wav, writing
from frontend._formats.audio.recordings import open_recording
from frontend._formats.audio.samples import Stream
from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Source
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import Settings, audio
from frontend._plan.files import digests
from frontend._run import file_names, folder, inputs, sinks, sources
from frontend._run.denoising import Denoising
from frontend._run.kaldi_entries import as_plain_wav
from frontend._run.reading import read_entry
from frontend._run.report import Report, encode_table
from frontend._run.runner import Log, Runner
from frontend._run.sources import Corpus, Utterance
from frontend._run.tables import Carried
from frontend._run.work import Facts, Job, Outcome, Writer

_DEFAULTS = {option.name: option.default for option in (*audio.OPTIONS, *audio.FOR_ARRAYS)}
_PRODUCT = folder.Product("audio", "denoise.json", ("wav.scp",), defaults=_DEFAULTS)
_REPORT = "report.tsv"


class _Converting(NamedTuple):
    denoising: Denoising
    # A file in any format, a WAV file that Kaldi reads, or a record of a table. Folders store it.
    kind: Literal["audio", "wav", "record"]

    def writers(
        self, members: list[Utterance], outcome: Outcome
    ) -> Iterator[tuple[str, Sequence[Writer]]]:
        return ((member.key, [partial(self._write, member, outcome)]) for member in members)

    def _write(self, member: Utterance, outcome: Outcome, sink: Sink) -> Facts:
        reports: list[Report] = []

        def convert(source: Source, key: str) -> None:
            with open_recording(source) as recording:
                stream = self.denoising.apply(
                    recording.as_stream(),
                    "" if self.kind == "audio" else key,
                    log=outcome.lines.append,
                    keep=None if self.kind == "record" else reports.append,
                )
                if self.kind == "record":
                    _write_record(sink, stream)
                elif self.kind == "wav":
                    writing.write_file(sink, "wav", stream._replace(encoding="PCM_16"))
                else:
                    writing.write_file(sink, writing.format_of(sink.name) or "wav", stream)

        # A command may fail after its last sample, so the output is not whole until it has ended.
        read_entry(convert, member.key, member.target)
        return Facts(report=reports[0] if reports else None)


def _write_record(sink: Sink, stream: Stream) -> None:
    """A record must state its length, so the header is written again at the end."""
    sink.write(blank := wav.header(0, stream.channels, stream.rate))
    start = sink.position
    for data in writing.pcm16(stream):
        sink.write(data)
    if not (length := (sink.position - start) // (2 * stream.channels)):
        raise FrontendError("the recording has no samples")
    sink.rewrite(
        start - len(blank), wav.header(length, stream.channels, stream.rate, is_exact=True)
    )


class _Copying:
    def writers(
        self, members: list[Utterance], outcome: Outcome
    ) -> Iterator[tuple[str, Sequence[Writer]]]:
        return ((member.key, [partial(self._write, member.target)]) for member in members)

    def _write(self, path: str, sink: Sink) -> Facts:
        with Source.file(path) as source:
            sink.write(source.read_rest())
        return Facts()


def run(
    log: Log, given: Settings, denoising: Denoising, source: str, target: str, named: guard.Places
) -> int:
    with Runner(log, given, "recording") as runner:
        if is_specifier(target):
            corpus = runner.read(source, whole=False, is_recording=not sources.is_corpus(source))
            runner.guard([corpus.inputs, named], [guard.table(target, contents.AUDIO)])
            table = runner.enter_context(TableWriter(target, None))
            sink = sinks.Stream(runner.scratch, table.write)
            runner.run(_Converting(denoising, "record"), corpus.recordings(), sink)
        else:
            _to_folder(runner, given, denoising, source, target, named)
            if denoising.reports:
                log.log(f"What was done to each is in {Path(target).absolute() / _REPORT}")
    return runner.finish()


def _to_folder(
    runner: Runner,
    given: Settings,
    denoising: Denoising,
    source: str,
    target: str,
    named: guard.Places,
) -> None:
    guard.check([inputs.files(source)], [guard.folder(target, ())])
    is_mirror = sources.is_audio_folder(source)
    if is_mirror:
        if Path(target).resolve().is_relative_to(Path(source).resolve()):
            raise FrontendError(f"{target} lies in {source}, where it would be taken for input")
        corpus, transcripts, names = file_names.mirror(Path(source).absolute(), given.get("format"))
    elif "format" in given:
        raise FrontendError(
            "--format has no effect on a data directory, since Kaldi reads only WAV"
        )
    else:
        corpus, transcripts = runner.read(source, whole=True), []
        names = {each.key: file_names.wav_path(each.key) for each in corpus.recordings()}
    recordings = list(corpus.recordings())
    settings = dict(denoising.processor._settings)
    if isinstance(denoising.processor, Beamformer):
        settings["beamform"] = True
    if settings.keys() & {"beamform", "channel"} or settings.get("mono"):
        _refuse_segments_by_channel(corpus)

    work = _Converting(denoising, "audio" if is_mirror else "wav")
    job, items = (
        Job(work.kind, settings, digests(audio.OPTIONS, settings)),
        recordings + transcripts,
    )
    runner.guard(
        [corpus.inputs, named], [guard.folder(target, (*_PRODUCT.rewritten, *names.values()))]
    )
    output = runner.claim(target, _PRODUCT, job, items, names)
    runner.run(work, recordings, sinks.Files(output, names, reports=denoising.reports))
    # A transcript that is named after a recording with no output would be an orphan.
    lacking = {os.path.splitext(key)[0] for key in runner.failures.keys() - output.ledger.present()}
    wanted = [text for text in transcripts if os.path.splitext(text.key)[0] not in lacking]
    runner.run_here(_Copying(), wanted, sinks.Files(output, names))
    output.settle(items, runner.failures, corpus)
    tables, listed = ({}, None) if is_mirror else _data_dir(corpus, output)
    outputs = output.ledger.outputs
    if reports := {k: Report(*row) for k in output.ledger.present() if (row := outputs[k].report)}:
        tables = {_REPORT: encode_table(reports), **tables}
    output.finish(tables, listed, runner.failures)


def _refuse_segments_by_channel(corpus: Corpus) -> None:
    for utterance in corpus.utterances:
        if utterance.segment and utterance.segment.channel:
            raise FrontendError(
                f"the segment {utterance.key} is of channel {utterance.segment.channel}, but the "
                "result has only one; remove that column from segments"
            )


def _data_dir(corpus: Corpus, output: folder.Folder) -> tuple[dict[str, bytes], set[str]]:
    """Its tables, with wav.scp last, and the recordings that they list."""
    present = output.ledger.present()
    gone = present - {utterance.recording for utterance in corpus.utterances}
    carried = Carried(corpus, "recording", present, gone, output.path)
    entries = {key: as_plain_wav(output.ledger.location(key)) for key in carried.maps["wav.scp"]}
    return carried.encode({"wav.scp": entries}), set(entries)
