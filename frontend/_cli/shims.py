"""shims: small programs under the original tools' names, with enhancement options built in."""

import os
import re
import shlex
import sys
from pathlib import Path

from frontend import _system
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._formats import contents, guard
from frontend._formats.io import places
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import read_text
from frontend._formats.kaldi.syntax import read_config
from frontend._options import (
    Option,
    Settings,
    as_flags,
    by_name,
    details,
    enhancement,
    pick,
    post,
    refuse_idle,
)
from frontend._options.audio import ahead_of_analysis
from frontend._plan.analyses import kaldi
from frontend._plan.files import with_absolute_paths

_EXTRACTORS = tuple(f"compute-{kind}-feats" for kind in ("mfcc", "fbank", "plp", "spectrogram"))
_PITCH = "compute-kaldi-pitch-feats"
KALDI_NAMES = (*_EXTRACTORS, _PITCH, "extract-segments")
_LAUNCHED = ("HCopy", "FrontEnd", "AdvFrontEnd", "derivCalc")  # Recipes start these for each file.
_NAMES = (*KALDI_NAMES, *_LAUNCHED)
_BEAMFORM = Option(
    "beamform", bool, False, "Also write BeamformIt, which then runs our beamformer and not its own"
)
_SEPARATE = Option("separate", bool, False, "Also write gss, which then runs our separation")
_STANDARD_OUTPUT = 1
# `python -c` puts the current folder first on the path, where a recipe or a clone may have a
# `frontend` or a `numpy` of its own. PYTHONPATH may have another `frontend` too.
_BOOTSTRAP = (
    "import sys; sys.path[:] = filter(None, [{home!a}, *sys.path]); import frontend; "
    "del sys.path[0]; from frontend._cli import main"
)

_ANALYSIS = details(*kaldi.ANY_OPTIONS)
_USAGE = command_line.Usage(
    "Writes these into a folder, to go first on PATH:\n"
    + "\n".join(f"  {name}" for name in _NAMES),
    "DIR",
    {
        "For recipes with arrays": (_BEAMFORM, _SEPARATE),
        "Enhancement options to build in": enhancement.OPTIONS,
        "Accepted from a config, and left to the recipe": _ANALYSIS,
    },
    first=("preset", "keep_noise"),
)


def run(invocation: Invocation) -> int:
    given, (folder,) = command_line.parse(invocation, _USAGE)
    _leave_analysis(invocation, given)
    settings = enhancement.resolve(given)  # A mistake should show now, not in every job's log.
    # Recipes run the shims from folders of their own.
    options = with_absolute_paths(enhancement.OPTIONS, pick(enhancement.OPTIONS, given))

    own = Path(os.path.abspath(folder))
    if os.pathsep in str(own):
        raise FrontendError(
            f"{own} cannot go on PATH, since it has a {os.pathsep!r}; choose another"
        )
    built_in = dict.fromkeys(_NAMES, options)
    built_in |= dict.fromkeys(_EXTRACTORS, _for_kaldi(invocation, options, settings))
    built_in |= dict.fromkeys((_PITCH, "AdvFrontEnd"), ahead_of_analysis(options))
    built_in |= {"extract-segments": {}, "derivCalc": {}}
    # One from an earlier run is still on PATH, and must agree with the others.
    for option, name in ((_BEAMFORM, "BeamformIt"), (_SEPARATE, "gss")):
        if given.get(option.name) or built_in_options(_path(folder, name)):
            built_in[name] = pick((enhancement.DEREVERB, *enhancement.DEREVERB_OPTIONS), options)
            if settings["suppress"] != "none":  # Once is enough.
                built_in[name]["suppress"] = "none"
    paths = [_path(folder, name) for name in built_in]
    guard.check([], [guard.file(path, contents.SHIM) for path in paths])
    os.makedirs(folder, exist_ok=True)
    for (name, own_options), path in zip(built_in.items(), paths, strict=True):
        write_whole(path, _shim(name, own_options), mode=0o755)
    if _system.IS_POSIX:
        _print_for_path_sh(own, beamforms=given.get("beamform", False))
    else:
        print(f'set "PATH={own};%PATH%"')
    return 0


def _path(folder: str, name: str) -> str:
    return os.path.join(folder, name + _system.PROGRAM_SUFFIX)


def _print_for_path_sh(own: Path, *, beamforms: bool) -> None:
    entries = [shlex.quote(str(own))]
    if recipe := next((p for p in own.parents[:2] if (p / "path.sh").is_file()), None):
        # Kaldi's scripts source path.sh from its own folder, so a copy of the recipe finds its own.
        entries.insert(0, f'"$PWD"/{shlex.quote(str(own.relative_to(recipe)))}')
        _warn_of_other_shims(recipe / "path.sh", own, entries[0])
    # The blank line keeps `>> path.sh` safe when that file lacks its last newline.
    print(f'\nexport PATH={":".join(entries)}:"$PATH"')
    if beamforms:  # CHiME's and REVERB's scripts look there, and not on PATH.
        print(f"export BEAMFORMIT={shlex.quote(str(own))}")


def _leave_analysis(invocation: Invocation, given: Settings) -> None:
    """A config, such as `tune` writes, may also describe the features. The recipe decides those."""
    known = by_name(o for group in (*_USAGE.groups.values(), command_line.STANDARD) for o in group)
    in_configs = {name for path in invocation.configs for name in read_config(path, known)}
    analysis = pick(_ANALYSIS, given)
    refuse_idle(analysis.keys() - in_configs, "on shims; put it in the recipe's own config")
    if analysis:
        invocation.log(f"These are left to the recipe's own config: {' '.join(as_flags(analysis))}")


def _for_kaldi(invocation: Invocation, options: Settings, settings: Settings) -> Settings:
    """Kaldi's extractors give static features, since its recipes add the deltas themselves."""
    names = [name for name, _ in post.parse(settings["post"])]
    if "deltas" not in names:
        return options
    if names[-1] != "deltas":
        invocation.log(
            "Steps follow the deltas, so Kaldi's shims give those too. Keep the recipe from adding "
            "more: give train_mono.sh and train_deltas.sh --delta-opts --delta-order=0"
        )
        return options
    invocation.log("Kaldi's shims leave the deltas out, since a recipe adds its own")
    static = {name: value for name, value in options.items() if name != "delta_widths"}
    return static | {"post": (settings | options)["post"].rpartition(",")[0]}


def _warn_of_other_shims(path_sh: Path, own: Path, relative_entry: str) -> None:
    if places.existing(str(path_sh)) == places.existing(_STANDARD_OUTPUT):
        return  # The right line is about to end it.
    lines = re.findall(r'^export PATH=(.+):"\$PATH"$', read_text(str(path_sh)), re.MULTILINE)
    if lines and not lines[-1].startswith(f"{relative_entry}:"):
        other = lines[-1].rpartition(":")[2].strip("'")
        if built_in_options(os.path.join(other, _NAMES[0])) and not os.path.samefile(other, own):
            warn(f"{path_sh} still runs the shims in {other}; run this again with >> path.sh")


def built_in_options(path: str) -> str | None:
    """As its comment sums them up; None if the file is not a shim."""
    return contents.shim_comment(path) if os.path.isfile(path) else None


def _shim(name: str, options: Settings) -> bytes:
    bootstrap = _BOOTSTRAP.format(home=str(Path(__file__).parents[2]))
    program = f"{bootstrap}; sys.exit(main([{name!a}, *sys.argv[1:]], {options!a}))"
    summary = " ".join(as_flags(options)).encode("unicode_escape").decode() or "plain features"
    command = [sys.executable, "-c", program]
    return _system.shim(f"{contents.SHIM_MARK} {summary}", command, is_launched=name in _LAUNCHED)
