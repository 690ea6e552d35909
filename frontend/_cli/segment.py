"""segment: where the speech is in long recordings."""

from collections.abc import Iterable

from frontend import _segmenting
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._detector import SpeechDetector
from frontend._errors import FrontendError
from frontend._formats import contents, guard, segments
from frontend._formats.io.sink import Sink, replacing
from frontend._formats.io.source import Bytes
from frontend._formats.segments import Found
from frontend._options import Option, pick, refuse_idle, with_defaults
from frontend._plan.files import digests, with_absolute_paths
from frontend._run import folder, inputs, segmenting, sinks, sources
from frontend._run.runner import Runner
from frontend._run.work import Job

OPTIONS = (
    Option("data_dir", bool, False, "OUT is a Kaldi data directory, and not one file"),
    *_segmenting.OPTIONS,
)
_DETECTOR = SpeechDetector._OPTIONS
_USAGE = command_line.Usage(
    "Finds the speech in a recording or a corpus. OUT is Kaldi's `segments`, or by its suffix\n"
    "RTTM (.rttm), JSON (.json) or Audacity's labels (.txt).",
    "IN OUT",
    {
        "Options, with times in seconds": OPTIONS,
        "The detector": _DETECTOR,
        "Running": command_line.CORPUS,
    },
)
_PRODUCT = folder.Product("segments", "segment.json", ("segments", "wav.scp"))


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    detector = SpeechDetector(**with_absolute_paths(_DETECTOR, pick(_DETECTOR, given)))
    work = segmenting.Segmenting(detector, with_defaults(_segmenting.OPTIONS, given))
    named = inputs.named(_DETECTOR, given, *invocation.configs)
    is_folder = given.get("data_dir", False)
    if not is_folder:
        refuse_idle(pick([command_line.PRUNE], given), "without --data-dir")

    with Runner(invocation, given, "recording") as runner:
        corpus = runner.read(source, whole=is_folder, is_recording=not sources.is_corpus(source))
        if is_folder:
            runner.guard([corpus.inputs, named], [guard.folder(target, _PRODUCT.rewritten)])
            found = _to_folder(runner, work, corpus, target)
        else:
            segments.check_target(target, len(list(corpus.recordings())) if corpus.speakers else 0)
            runner.guard([corpus.inputs, named], [guard.file(target, contents.SEGMENTS)])
            found = _to_file(runner, work, corpus, target)
    spans = list(segments.each(found))
    speech = sum(span.end - span.start for span in spans)
    whole = sum(each.seconds * len(each.tracks) for each in found.values())
    share = f"{speech:.1f} of the {whole:.1f} s"
    invocation.log(f"{len(spans)} segments, with {share} in {len(found)} recording(s)")
    return runner.finish()


def _to_file(
    runner: Runner, work: segmenting.Segmenting, corpus: sources.Corpus, target: str
) -> dict[str, Found]:
    found = {}

    def keep(key: str, pieces: Iterable[Bytes]) -> None:
        found[key] = Found.from_json(b"".join(pieces))

    runner.run(work, corpus.recordings(), sinks.Stream(runner.scratch, keep))
    if runner.failures and not found:
        raise FrontendError(f"no recording could be read, so {target} is not written")
    with Sink.standard_output() if target == "-" else replacing(target) as sink:
        sink.write(segments.encode(target, found))
    return found


def _to_folder(
    runner: Runner, work: segmenting.Segmenting, corpus: sources.Corpus, target: str
) -> dict[str, Found]:
    recordings = list(corpus.recordings())
    if recordings[0].is_temporary:
        raise FrontendError("--data-dir needs audio that a wav.scp can name, and not a pipe")
    settings = pick(_DETECTOR, work.detector.settings)
    job = Job("segments", settings | work.settings, digests(_DETECTOR, settings))
    output = runner.claim(target, _PRODUCT, job, recordings)
    runner.run(work, recordings, sinks.Archives(output, ".shards/segments"))
    output.settle(recordings, runner.failures, corpus, corpus.renamed(runner.failures))
    found = segmenting.found_in(output)
    output.finish(*segmenting.data_dir(corpus, found, output), runner.failures)
    return found
