"""The `frontend` command. Each subcommand is a thin module with a `run(invocation)` function."""

import gc
import signal
import sys
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from frontend import __version__
from frontend._blas import load_numpy_with_one_thread
from frontend._cli.invocation import Invocation
from frontend._errors import DataLossError, FrontendError, FrontendWarning
from frontend._formats.io import signals

# Each command's module and summary, by job.
_JOBS = {
    "Features, as the original tools compute them": {
        "compute-mfcc-feats": ("drop_ins.compute_feats", "Kaldi's MFCC extractor"),
        "compute-fbank-feats": ("drop_ins.compute_feats", "Kaldi's filterbank extractor"),
        "compute-plp-feats": ("drop_ins.compute_feats", "Kaldi's PLP extractor"),
        "compute-spectrogram-feats": ("drop_ins.compute_feats", "Kaldi's spectrogram extractor"),
        "compute-kaldi-pitch-feats": ("drop_ins.pitch_feats", "Kaldi's pitch tracker"),
        "process-kaldi-pitch-feats": ("drop_ins.pitch_feats", "Kaldi's features from that pitch"),
        "extract-segments": (
            "drop_ins.extract_segments",
            "Kaldi's cutter of recordings into utterances",
        ),
        "HCopy": ("drop_ins.hcopy", "HTK's extractor and file converter"),
        "HList": ("drop_ins.hlist", "HTK's listing of a parameter file"),
        "FrontEnd": ("drop_ins.etsi_front_end", "Aurora's extractor, ETSI ES 201 108"),
    },
    "Features, for a recipe or a corpus": {
        "shims": ("shims", "Write programs that answer to the original tools' names"),
        "which": ("which", "Say which extractors a Kaldi recipe will run"),
        "extract": ("extract", "Compute the features of a whole corpus, in parallel and resumably"),
        "enhance-feats": ("enhance_feats", "Enhance features that are already computed"),
    },
    "Audio": {
        "denoise": ("denoise", "Suppress noise in audio: a file, a pipe, a table or a corpus"),
        "beamform": ("beamform", "Make one cleaner channel from an array of microphones"),
        "BeamformIt": (
            "drop_ins.beamformit",
            "The same, under the command line of Kaldi's recipes",
        ),
        "to-wav": ("to_wav", "Decode any recording to the WAV that Kaldi reads"),
    },
    "Finding speech": {
        "segment": ("segment", "Find the stretches of speech in long recordings"),
        "vad": ("vad", "Decide which frames of a recipe's features hold a voice"),
    },
    "Running without Python": {
        "export": ("export", "Write a plan, which frontend-run and the C library run"),
    },
    "Training": {
        "train-gain": ("train_gain", "Train or adapt a network on your own audio"),
        "train-map": ("train_map", "Train a mapping from noisy to clean features"),
        "tune": ("tune", "Tune numeric options by feature error or by a recogniser"),
    },
    "Looking and measuring": {
        "info": ("info", "List the methods and presets, or describe a file"),
        "plot": ("plot", "Draw what a method or a denoiser does to a recording"),
        "mix": ("mix", "Add noise to speech at stated SNRs"),
        "score": ("score", "Measure one feature table's error against another"),
    },
}
_COMMANDS = {name: row for commands in _JOBS.values() for name, row in commands.items()}
# Kaldi's statuses, for its exceptions and for its aborts.
_FATAL, _DATA_LOST = 255, 134


def main(arguments: Sequence[str] | None = None, built_in: Mapping[str, Any] | None = None) -> int:
    """Returns the exit status. Shims pass their options as `built_in`, so keep this signature."""
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or [""]
    if name == "--version":
        print(f"frontend {__version__}")
        return 0
    if name not in _COMMANDS:
        asked = name in ("--help", "-h", "help")
        complaint = f"frontend: unknown command {name!r}\n\n" if name and not asked else ""
        print(complaint + _usage(), file=sys.stdout if asked else sys.stderr)
        return 0 if asked else 1

    try:
        with signals.heard_in_finalisers():
            command = _load(_COMMANDS[name][0])
            return supervise(command, Invocation(name, rest, dict(built_in or {})))
    except KeyboardInterrupt:
        signals.die_of(signal.SIGINT)


def _load(module: str) -> Any:
    """Recipes start thousands of these, and searching modules for garbage is a tenth of each."""
    is_fresh = "numpy" not in sys.modules and gc.isenabled()
    if is_fresh:
        gc.disable()
    load_numpy_with_one_thread()
    run = import_module(f"frontend._cli.{module}").run
    if is_fresh:
        gc.freeze()
        gc.enable()
    return run


def supervise(run: Any, invocation: Invocation) -> int:
    """Runs a command, turning its warnings and failures into log lines and a status."""
    from frontend._options import spelled_as  # It loads NumPy, whose threads are limited by now.

    with warnings.catch_warnings(), signals.handled(signals.die_of, signal.SIGTERM, signal.SIGHUP):
        warnings.simplefilter("always", FrontendWarning)
        warnings.showwarning = lambda message, *_, **__: invocation.warning(str(message))
        try:
            with spelled_as("flags"):
                status: int = run(invocation)
            if sys.stdout:
                sys.stdout.flush()
        except BrokenPipeError:
            # Recipes routinely read one record and leave, so die as quietly as a C program.
            signals.die_of(signal.SIGPIPE)
        except (FrontendError, OSError, MemoryError) as error:
            invocation.error("out of memory" if isinstance(error, MemoryError) else str(error))
            return _DATA_LOST if isinstance(error, DataLossError) else _FATAL
    return status


def _usage() -> str:
    lines = ["Usage: frontend COMMAND [arguments]"]
    for job, commands in _JOBS.items():
        lines += ["", f"{job}:", *(f"  {name:<27}{row[1]}" for name, row in commands.items())]
    return "\n".join([*lines, "", "Each command explains itself with --help."])
