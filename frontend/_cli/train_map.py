"""train-map: learns a mapping from noisy features to clean ones."""

import contextlib

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._formats import contents, guard
from frontend._formats.io.sink import check_creatable
from frontend._models.mapping import model_file
from frontend._options import Option, Settings, details, enhancement, flag, pick, with_defaults
from frontend._options.presets import PRESETS
from frontend._plan.analyses import kaldi
from frontend._run import inputs
from frontend._run.scratch import Scratch
from frontend._run.sources import open_corpus
from frontend._train.mapping import fitting
from frontend._train.mapping.examples import Examples
from frontend._train.mapping.training import train

_ETSI = (
    Option("c0", bool, True, "For etsi; false is FrontEnd's -noc0"),
    Option("log_energy", bool, True, "For etsi; false is FrontEnd's -nologE"),
)
_OPTIONS = (
    Option("kind", str, None, "The mapping", choices=model_file.KINDS),
    Option("components", int, 1024, "Gaussians in each mixture", 1, 16384),
    Option("prior_frames", float, 30.0, "Pull of the global regression on each one", 1e-3, 1e9),
    Option("add_noise_back", bool, True, "For nmn-splice; false is equation 5 as printed"),
    Option("analysis", str, "mfcc", "The kind of features", choices=("mfcc", "fbank", "etsi")),
    Option("htk_config", str, None, "Or the features of HCopy with this config"),
    *_ETSI,
)
_USAGE = command_line.Usage(
    "Trains a mapping for --post=deltas,map:MODEL, on a clean and a noisy corpus with the same\n"
    "keys, such as two data directories. For --kind=vts the noisy audio may be left out.",
    "CLEAN [NOISY] MODEL",
    {
        "Options": _OPTIONS,
        "Analysis options": details(*kaldi.ANY_OPTIONS),
        "Enhancement options": enhancement.OPTIONS,
    },
)


def run(invocation: Invocation) -> int:
    given, (*sources, path) = command_line.parse(invocation, _USAGE)
    own = with_defaults(_OPTIONS, given)
    kind = own["kind"]
    given = _without_preset(given)
    _check_options(kind, given, len(sources))
    check_creatable(path)

    options = pick((*kaldi.ANY_OPTIONS, *enhancement.OPTIONS, *_ETSI), given)
    examples = Examples(kind, own["analysis"], own["htk_config"], options)
    training = fitting.Training(
        kind,
        own["components"],
        own["prior_frames"],
        own["add_noise_back"],
        examples.noisy.settings["seed"],
    )
    with contextlib.closing(Scratch(None)) as scratch:
        corpora = {source: open_corpus(source, scratch) for source in sources}
        named = inputs.named(enhancement.OPTIONS, given, own["htk_config"], *invocation.configs)
        reads = [*(corpus.inputs for corpus in corpora.values()), named]
        guard.check(reads, [guard.file(path, contents.MAPPING)])
        rows = examples.rows([(source, corpora[source]) for source in sources])
        model_file.save(path, train(examples, rows, training, invocation.log))
    invocation.log(f"Wrote {path}; apply it with --post=deltas,map:{path}")
    return 0


def _without_preset(given: Settings) -> Settings:
    """A mapping knows its features by what the preset stands for."""
    preset = given.get("preset", "")
    return PRESETS.get(preset, {}) | {k: v for k, v in given.items() if k != "preset"}


def _check_options(kind: str | None, given: Settings, tables: int) -> None:
    if kind is None:
        raise FrontendError(f"--kind must be one of {', '.join(model_file.KINDS)}")
    if tables < 2 and kind != "vts":
        raise FrontendError(f"--kind={kind} needs both the clean and the noisy audio")
    if given.pop("post", "deltas") != "deltas":
        raise FrontendError(
            "a mapping is trained on the features with their deltas: drop --post, and any preset "
            "that sets it"
        )
    unused = {"noise_sample"} if kind == "nmn-splice" else {"noise_sample", "add_noise_back"}
    unused |= {"prior_frames", "suppress"} if kind == "vts" else set()
    unused |= {"analysis"} if "htk_config" in given else set()
    if idle := unused & given.keys():
        raise FrontendError(f"{flag(min(idle))} cannot be used in training this mapping")
