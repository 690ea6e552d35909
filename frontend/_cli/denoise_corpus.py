"""denoise for a folder of audio, which it mirrors, or for a data directory or a list."""

from pathlib import Path

from frontend._cli import guard
from frontend._cli.corpus_run import CorpusRun
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._options import Settings, audio
from frontend._plan.files import digests, with_absolute_paths
from frontend._run import audio_shards, conversions, folder
from frontend._run.jobs import Job
from frontend._run.kaldi_entries import as_plain_wav
from frontend._run.listing import Corpus, is_audio_folder, list_corpus
from frontend._run.report import Report, encode_table
from frontend._run.tables import Carried

_DEFAULTS = {option.name: option.default for option in audio.OPTIONS}


def run(
    invocation: Invocation,
    given: Settings,
    settings: Settings,
    source: str,
    target: str,
    named: guard.Places,
) -> int:
    work = CorpusRun(invocation, given, "recording")
    guard.check([guard.file(source)], [guard.file(target)])
    if is_audio_folder(source):
        if Path(target).resolve().is_relative_to(Path(source).resolve()):
            raise FrontendError(f"{target} lies in {source}, where it would be taken for input")
        corpus = None
        recordings, transcripts = conversions.mirror(Path(source).absolute(), given.get("format"))
    elif "format" in given:
        raise FrontendError(
            "--format has no effect on a data directory, since Kaldi reads only WAV"
        )
    else:
        corpus = list_corpus(source)
        recordings, transcripts = conversions.for_data_dir(corpus), []
        if settings.keys() & {"beamform", "channel"}:
            _refuse_segments_by_channel(corpus)

    settings = with_absolute_paths(audio.OPTIONS, settings)
    files = digests(audio.OPTIONS, settings)
    job = Job(audio_shards.FOR_KALDI if corpus else audio_shards.FILES, settings, files)
    items = recordings + transcripts
    written = (*folder.AUDIO.rewritten, *(item.file for item in items))
    terms = work.terms(source, items, named, target, written)
    with folder.claim(target, folder.AUDIO, terms) as output:
        output.adopt(job, items, _DEFAULTS)
        task: audio_shards.Task = "denoise and report" if given.get("report") else "denoise"
        work.compute(audio_shards.plan(recordings, job, task, output), len(recordings), output)
        wanted = conversions.less_orphans(
            transcripts, work.failures.keys() - output.ledger.present()
        )
        for copies in audio_shards.plan(wanted, job, "copy", output):
            copies.compute()
            work.take_in(copies, output)
        output.settle(items, work.failures)
        tables, listed = _data_dir(corpus, output) if corpus else ({}, None)
        if reports := _reports(output):
            tables = {folder.REPORT: encode_table(reports), **tables}
            invocation.log(f"What was done to each is in {output.path / folder.REPORT}")
        output.finish(tables, listed, work.failures)
    return work.report(recordings, output)


def _reports(output: folder.Folder) -> dict[str, Report]:
    outputs = output.ledger.outputs
    return {k: Report(*row) for k in output.ledger.present() if (row := outputs[k].report)}


def _refuse_segments_by_channel(corpus: Corpus) -> None:
    for key, _, _, segment in corpus.utterances:
        if segment and segment.channel:
            raise FrontendError(
                f"the segment {key} is of channel {segment.channel}, but the result has only one; "
                "remove that column from segments"
            )


def _data_dir(corpus: Corpus, output: folder.Folder) -> tuple[dict[str, bytes], set[str]]:
    """Its tables, with wav.scp last, and the recordings that they list."""
    present = output.ledger.present()
    gone = present - {utterance.recording for utterance in corpus.utterances}
    carried = Carried(corpus, "recording", present, gone, output.path)
    entries = {key: as_plain_wav(output.ledger.location(key)) for key in carried.maps["wav.scp"]}
    return carried.encode({"wav.scp": entries}), set(entries)
