"""extract: the features of a whole corpus, as a Kaldi data directory."""

from frontend._cli import command_line
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._formats import guard
from frontend._options import Option, Settings, by_name, details, enhancement, flag, pick
from frontend._plan.analyses import afe, kaldi, registry
from frontend._plan.analyses import pitch as tracking
from frontend._plan.files import digests, with_absolute_paths
from frontend._plan.post import pitch as processing
from frontend._run import extracting, feature_folder, folder, inputs, sinks
from frontend._run.extracting import COMPRESS
from frontend._run.runner import Runner
from frontend._run.sources import Corpus
from frontend._run.work import Job

_KINDS = (*kaldi.OPTIONS, "pitch", "whisper", "afe")
KIND = Option("kind", str, "mfcc", "The features", choices=_KINDS)
_SWITCHES = registry.ADD_PITCH, registry.PROCESS_PITCH
_PITCH = (*_SWITCHES, *details(*tracking.OWN_OPTIONS, *processing.OPTIONS))
# Where the kinds differ, the default shown is fbank's.
_ANALYSIS = tuple(
    by_name(
        o for kind in ("plp", "spectrogram", "mfcc", "fbank") for o in kaldi.OPTIONS[kind]
    ).values()
)
_USAGE = command_line.Usage(
    "Computes the features of a corpus, and writes a Kaldi data directory.\n"
    "Run it again to resume, or to retry the utterances that failed.",
    "SOURCE OUT_DIR",
    {
        "Options": (KIND, COMPRESS, *extracting.OPTIONS),
        "Running": command_line.CORPUS,
        "Analysis options, as for the compute-*-feats commands": details(*_ANALYSIS),
        "For --kind=afe": details(*afe.OWN_OPTIONS),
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
_WITH_INPUTS = (*extracting.OPTIONS, *enhancement.OPTIONS)  # Some of these name files.
_DEFAULTS = {o.name: o.default for options in _USAGE.groups.values() for o in options}
_PRODUCT = folder.Product("features", "extract.json", ("feats.scp", "wav.scp"), defaults=_DEFAULTS)


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    kind = KIND.check(given.get("kind", KIND.default))
    _refuse_idle(kind, given)
    with Runner(invocation, given, "utterance") as runner:
        corpus = runner.read(source, whole=True)
        named = inputs.named(_WITH_INPUTS, given, *invocation.configs)
        runner.guard([corpus.inputs, named], [guard.folder(target, _PRODUCT.rewritten)])
        if "vtln_map" not in given and "vtln_warp" in by_name(registry.options(kind, {})):
            given = _warps(source, corpus) | given
        features = extracting.Extracting(kind, with_absolute_paths(_WITH_INPUTS, given))
        work = feature_folder.Archiving(features, given.get("compress", False))
        settings = features.settings | {"compress": work.compress}
        job = Job(kind, settings, digests(_WITH_INPUTS, settings))
        invocation.log(summary(pick(enhancement.OPTIONS, settings)))

        output = runner.claim(target, _PRODUCT, job, corpus.utterances)
        runner.run(work, corpus.utterances, sinks.Archives(output, f"data/{kind}", features.pooled))
        failures, shift = runner.failures, features.extractor.frame_shift
        output.settle(corpus.utterances, failures, corpus, corpus.renamed(failures))
        output.finish(*feature_folder.data_dir(corpus, job, output, failures, shift), failures)
    return runner.finish()


def _warps(source: str, corpus: Corpus) -> Settings:
    """The options that steps/make_mfcc.sh adds for a data directory with warp factors."""
    if "spk2warp" in corpus.tables:
        return {"vtln_map": f"ark:{source}/spk2warp", "utt2spk": f"ark:{source}/utt2spk"}
    return {"vtln_map": f"ark:{source}/utt2warp"} if "utt2warp" in corpus.tables else {}


def _refuse_idle(kind: str, given: Settings) -> None:
    switch = registry.pitch_switch(kind)
    if unused := pick((*_ANALYSIS, *afe.OWN_OPTIONS, *_PITCH), given).keys() - registry.names(
        kind, given
    ):
        name, cause = min(unused), f"with --kind={kind}"
        if switch and name in by_name(registry.options(kind, {switch.name: True})):
            cause = f"without {flag(switch.name)}"
        raise FrontendError(f"{flag(name)} has no effect {cause}")
