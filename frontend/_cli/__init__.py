"""The `frontend` command. Each subcommand is a thin module with a `run(invocation)` function."""

import gc
import signal
import sys
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from frontend import __version__, _system
from frontend._blas import load_numpy_with_one_thread
from frontend._cli.invocation import Invocation
from frontend._errors import DataLossError, FrontendError, FrontendWarning
from frontend._formats.io import signals

# Our own commands, with a summary. Each has the module of its name.
_OWN = {
    "denoise": "Suppress noise in audio: a file, a pipe or a corpus",
    "beamform": "Make one cleaner channel from an array of microphones",
    "separate": "Give each talker around an array of microphones a track",
    "segment": "Find the stretches of speech in long recordings",
    "extract": "Compute the features of a whole corpus, in parallel and resumably",
    "shims": "Make a Kaldi or HTK recipe run our programs in place of its own",
    "export": "Write a plan, which frontend-run and the C library run without Python",
    "info": "Describe a file, or list the methods and presets",
}
_HELPERS = ("which", "vad", "enhance-feats", "to-wav")
_RESEARCH = ("mix", "score", "plot", "tune", "train-map", "train-gain")
# With their modules in drop_ins.
_DROP_INS = {
    **{f"compute-{k}-feats": "compute_feats" for k in ("mfcc", "fbank", "plp", "spectrogram")},
    "compute-kaldi-pitch-feats": "pitch_feats",
    "process-kaldi-pitch-feats": "pitch_feats",
    "extract-segments": "extract_segments",
    "HCopy": "hcopy",
    "HList": "hlist",
    "FrontEnd": "etsi_front_end",
    "AdvFrontEnd": "etsi_front_end",
    "derivCalc": "deriv_calc",
    "BeamformIt": "beamformit",
    "gss": "gss",
}
_MODULES = {name: name.replace("-", "_") for name in (*_OWN, *_HELPERS, *_RESEARCH)}
_MODULES |= {name: f"drop_ins.{module}" for name, module in _DROP_INS.items()}
# Kaldi's statuses, for its exceptions and for its aborts.
_FATAL, _DATA_LOST = 255, 134
_ENDINGS = [number for number in _system.STOPS if number != signal.SIGINT]


def main(arguments: Sequence[str] | None = None, built_in: Mapping[str, Any] | None = None) -> int:
    """Returns the exit status. Shims pass their options as `built_in`, so keep this signature."""
    _system.print_plain_text()
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or [""]
    if name == "--version":
        print(f"frontend {__version__}")
        return 0
    if name not in _MODULES:
        asked = name in ("--help", "-h", "help")
        complaint = f"frontend: unknown command {name!r}\n\n" if name and not asked else ""
        print(complaint + _usage(), file=sys.stdout if asked else sys.stderr)
        return 0 if asked else 1

    try:
        with signals.heard_in_finalisers():
            command = _load(_MODULES[name])
            from frontend._options.renamed import translated

            return supervise(command, Invocation(name, rest, translated(dict(built_in or {}))))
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

    with warnings.catch_warnings(), signals.handled(signals.die_of, *_ENDINGS):
        warnings.simplefilter("always", FrontendWarning)
        warnings.showwarning = lambda message, *_, **__: invocation.warning(str(message))
        try:
            with spelled_as("flags"):
                status: int = run(invocation)
            if sys.stdout:
                sys.stdout.flush()
        except BrokenPipeError:
            # Recipes routinely read one record and leave, so die as quietly as a C program.
            signals.die_of(_system.SIGPIPE)
        except (FrontendError, OSError, MemoryError) as error:
            invocation.error("out of memory" if isinstance(error, MemoryError) else str(error))
            return _DATA_LOST if isinstance(error, DataLossError) else _FATAL
    return status


def _usage() -> str:
    import textwrap

    lines = ["Usage: frontend COMMAND [arguments]", ""]
    lines += [f"  {name:<10}{summary}" for name, summary in _OWN.items()]
    for title, names in (
        ("Drop-ins, which answer to the original tools' command lines", _DROP_INS),
        ("Helpers for Kaldi recipes", _HELPERS),
        ("Research tools", _RESEARCH),
    ):
        wrapped = textwrap.wrap(", ".join(names), 90, break_on_hyphens=False)
        lines += ["", f"{title}:", *(f"  {line}" for line in wrapped)]
    return "\n".join([*lines, "", "Each command explains itself with --help."])
