"""extract: the features of a whole corpus, as a Kaldi data directory."""

from frontend._cli import command_line, corpus_run, guard
from frontend._cli.enhancement_flags import COMPRESS, EnhancementFlags, summary
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._options import (
    Option,
    Settings,
    by_name,
    details,
    enhancement,
    flag,
    pick,
    with_defaults,
)
from frontend._plan.analyses import kaldi, registry
from frontend._plan.analyses import pitch as tracking
from frontend._plan.files import digests, with_absolute_paths
from frontend._plan.post import pitch as processing
from frontend._run import folder, shards, utterances
from frontend._run.jobs import Job
from frontend._run.listing import Corpus, is_audio_folder, list_corpus
from frontend._run.results import feature_tables

_KINDS = (*kaldi.OPTIONS, "pitch", "whisper")
OPTIONS = (Option("kind", str, "mfcc", "The features", choices=_KINDS), *command_line.CORPUS)
_SWITCHES = registry.ADD_PITCH, registry.PROCESS_PITCH
_PITCH = (*_SWITCHES, *details(*tracking.OWN_OPTIONS, *processing.OPTIONS))
# Where the kinds differ, the default shown is fbank's.
_ANALYSIS = tuple(
    by_name(
        o for kind in ("plp", "spectrogram", "mfcc", "fbank") for o in kaldi.OPTIONS[kind]
    ).values()
)
_USAGE = command_line.Usage(
    "Computes the features of a data directory, a wav.scp or a folder of audio, and writes a\n"
    "Kaldi data directory. Run it again to resume, or to retry the utterances that failed.",
    "SOURCE OUT_DIR",
    {
        "Options": (*OPTIONS, COMPRESS, *utterances.OPTIONS),
        "Analysis options, as for the compute-*-feats commands": details(*_ANALYSIS),
        "Pitch options": _PITCH,
        "Enhancement options": enhancement.OPTIONS,
    },
    first=(
        "kind",
        "preset",
        "jobs",
        "sample_frequency",
        "allow_downsample",
        "num_mel_bins",
        "config",
    ),
)
_WITH_INPUTS = (*utterances.OPTIONS, *enhancement.OPTIONS)  # Some of these name files.
_DEFAULTS = {o.name: o.default for options in _USAGE.groups.values() for o in options}


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    own = with_defaults(OPTIONS, given)
    work = corpus_run.CorpusRun(invocation, given, "utterance")
    corpus = list_corpus(source)
    named = guard.settings(invocation, _WITH_INPUTS, given)
    terms = work.terms(source, corpus.utterances, named, target, folder.FEATURES.rewritten)
    if "vtln_map" not in given and "vtln_warp" in by_name(registry.options(own["kind"], {})):
        given = _warps(source, corpus) | given
    given = with_absolute_paths(_WITH_INPUTS, given)
    enhancing = EnhancementFlags(given)
    job = _job(own["kind"], given, enhancing)
    pipeline = shards.extractor(job).pipeline
    invocation.log(summary(enhancing.settings))

    with folder.claim(target, folder.FEATURES, terms) as output:
        output.adopt(job, corpus.utterances, _DEFAULTS)
        due = list(shards.plan(corpus.utterances, enhancing.speakers, job, output))
        work.compute(due, len(corpus.utterances), output)
        output.settle(corpus.utterances, work.failures, may_rename=is_audio_folder(source))
        shift = pipeline.seconds_per_frame
        tables, listed = feature_tables(corpus, job, output, work.failures, shift)
        output.finish(tables, listed, work.failures)
    return work.report(corpus.utterances, output)


def _warps(source: str, corpus: Corpus) -> Settings:
    """The options that steps/make_mfcc.sh adds for a data directory with warp factors."""
    if "spk2warp" in corpus.tables:
        return {"vtln_map": f"ark:{source}/spk2warp", "utt2spk": f"ark:{source}/utt2spk"}
    return {"vtln_map": f"ark:{source}/utt2warp"} if "utt2warp" in corpus.tables else {}


def _job(kind: str, given: Settings, enhancing: EnhancementFlags) -> Job:
    own = registry.options(kind, given)
    switch = registry.pitch_switch(kind)
    taken = by_name((*own, switch) if switch else own)
    if unused := pick((*_ANALYSIS, *_PITCH), given).keys() - taken:
        name, cause = min(unused), f"with --kind={kind}"
        if switch and name in by_name(registry.options(kind, {switch.name: True})):
            cause = f"without {flag(switch.name)}"
        raise FrontendError(f"{flag(name)} has no effect {cause}")
    options = (*own, *utterances.OPTIONS, COMPRESS)
    settings = with_defaults(options, given) | enhancing.settings
    return Job(kind, settings, digests(_WITH_INPUTS, settings))
