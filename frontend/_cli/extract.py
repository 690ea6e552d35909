"""extract: the features of a whole corpus, as a Kaldi data directory."""

import itertools
from collections.abc import Iterator

from tqdm import tqdm

from frontend._analysis import kaldi
from frontend._cli import command_line, guard
from frontend._cli.enhancement_flags import COMPRESS, EnhancementFlags
from frontend._cli.invocation import Invocation
from frontend._corpus import folder, shards, utterances, workers
from frontend._corpus.listing import Corpus, list_corpus
from frontend._corpus.results import FAILURES, Results
from frontend._enhance import options as enhancement
from frontend._enhance.files import named_files, sha256, with_absolute_paths
from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name, flag, pick, with_defaults

OPTIONS = (
    Option("kind", str, "mfcc", "The features", choices=tuple(kaldi.OPTIONS)),
    Option("jobs", int, 1, "Local processes", 1, 1024),
    Option("scheduler", str, None, "Or the address of a Dask scheduler with a shared file system"),
    Option("overwrite", bool, False, "Replace features made with other settings or lists"),
)
_USAGE = command_line.Usage(
    "Computes the features of a data directory, a wav.scp or a folder of audio, and writes a\n"
    "Kaldi data directory. Run it again to resume, or to retry the utterances that failed.",
    "SOURCE OUT_DIR",
    {
        "Options": (*OPTIONS, COMPRESS, *utterances.OPTIONS),
        "Analysis options, as for compute-mfcc-feats or compute-fbank-feats": kaldi.ANY_OPTIONS,
        "Enhancement options": enhancement.OPTIONS,
    },
)
_WITH_INPUTS = (*utterances.OPTIONS, *enhancement.OPTIONS)  # Some of these name files.
_DEFAULTS = {o.name: o.default for options in _USAGE.groups.values() for o in options}
_FAILURES_SHOWN = 20


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    own = with_defaults(OPTIONS, given)
    if own["scheduler"] and "jobs" in given:
        raise FrontendError("--jobs has no effect with --scheduler: the cluster has the workers")
    named = guard.settings(invocation, _WITH_INPUTS, given)
    guard.check([guard.corpus(source), named], [guard.output_folder(target, folder.REWRITTEN)])
    corpus = list_corpus(source)
    given = given if "vtln_map" in given else _warps(source, corpus) | given
    given = with_absolute_paths(_WITH_INPUTS, given)
    enhancing = EnhancementFlags(given)
    job = _job(own["kind"], given, enhancing)
    pipeline = shards.extractor(job).pipeline
    invocation.log(enhancing.summary())

    with folder.claim(target) as output:
        planned = list(
            shards.plan(corpus.utterances, enhancing.speakers, job, str(output.archives))
        )
        output.adopt(job, corpus, _DEFAULTS, overwrite=own["overwrite"])
        if waiting := [s for s in planned if not (done := s.outcome()) or done.failures]:
            output.mark_incomplete()
        invocation.log(
            f"{len(corpus.utterances)} utterances in {len(planned)} shards, "
            f"of which {len(planned) - len(waiting)} are finished and up to date"
        )
        if own["scheduler"] and waiting:
            finished = workers.on_cluster(shards.compute, waiting, own["scheduler"], invocation.log)
        else:
            finished = workers.in_processes(shards.compute, waiting, own["jobs"])
        _follow(finished, waiting, len(corpus.utterances), invocation)
        results = Results(planned)
        output.finish(results.tables(corpus, pipeline.analysis.seconds_per_frame), results.files)

    failures = results.failures
    for key, cause in itertools.islice(failures.items(), _FAILURES_SHOWN):
        invocation.warning(f"{key}: {cause}")
    invocation.log(f"Done {len(results.locations)} out of {len(corpus.utterances)} utterances.")
    if failures:
        invocation.error(f"{len(failures)} failed, and are left out; see {output.path / FAILURES}")
    return 1 if failures else 0


def _warps(source: str, corpus: Corpus) -> Settings:
    """The options that steps/make_mfcc.sh adds for a data directory with warp factors."""
    if "spk2warp" in corpus.tables:
        return {"vtln_map": f"ark:{source}/spk2warp", "utt2spk": f"ark:{source}/utt2spk"}
    return {"vtln_map": f"ark:{source}/utt2warp"} if "utt2warp" in corpus.tables else {}


def _job(kind: str, given: Settings, enhancing: EnhancementFlags) -> shards.Job:
    for name in pick(kaldi.ANY_OPTIONS, given).keys() - by_name(kaldi.OPTIONS[kind]):
        raise FrontendError(f"{flag(name)} has no effect with --kind={kind}")
    options = (*kaldi.OPTIONS[kind], *utterances.OPTIONS, COMPRESS)
    settings = with_defaults(options, given) | enhancing.settings
    files = {path: sha256(path) for path in named_files(_WITH_INPUTS, settings)}
    return shards.Job(kind, settings, files)


def _follow(
    finished: Iterator[shards.Shard], waiting: list[shards.Shard], total: int, log: Invocation
) -> None:
    done = total - sum(len(shard.utterances) for shard in waiting)
    with tqdm(total=total, initial=done, unit="utterance", disable=None) as progress:
        for shard in finished:
            for warning in outcome.warnings if (outcome := shard.outcome()) else ():
                progress.clear()
                log.warning(warning)
            progress.update(len(shard.utterances))
