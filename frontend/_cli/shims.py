"""shims: small programs under the original tools' names, with enhancement options built in."""

import os
import shlex
import sys

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._enhance import options as enhancement
from frontend._enhance.files import with_absolute_paths
from frontend._errors import FrontendError
from frontend._io.sink import write_whole
from frontend._options import Settings, as_flags, pick

_NAMES = ("compute-mfcc-feats", "compute-fbank-feats", "HCopy", "FrontEnd")
_MARK = "# frontend shim:"  # recipes/kaldi/which_extractor.sh looks for this.
# `python -c` puts the current folder first on the path, where a recipe or a clone may have a
# `frontend` or a `numpy` of its own.
_BOOTSTRAP = "import sys; sys.path[:] = filter(None, sys.path); from frontend._cli import main"

_USAGE = command_line.Usage(
    f"Writes {', '.join(_NAMES)} into a folder, to go first on PATH.",
    "DIR",
    {"Enhancement options to build in": enhancement.OPTIONS},
)


def run(invocation: Invocation) -> int:
    given, (folder,) = command_line.parse(invocation, _USAGE)
    enhancement.resolve(given)  # A mistake should show now, not in every job's log.
    # Recipes run the shims from folders of their own.
    options = with_absolute_paths(enhancement.OPTIONS, pick(enhancement.OPTIONS, given))

    paths = [os.path.join(folder, name) for name in _NAMES]
    for path in paths:
        if os.path.lexists(path) and not _is_shim(path):
            raise FrontendError(f"{path} exists and is not a shim; choose another folder")
    os.makedirs(folder, exist_ok=True)
    for name, path in zip(_NAMES, paths, strict=True):
        write_whole(path, os.fsencode(_script(name, options)), mode=0o755)
    # The blank line keeps `>> path.sh` safe when that file lacks its last newline.
    print(f'\nexport PATH={shlex.quote(os.path.abspath(folder))}:"$PATH"')
    return 0


def _is_shim(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return _MARK.encode() in file.read(256)


def _script(name: str, options: Settings) -> str:
    """A shell script that becomes Python, so there is one start-up and no process in between."""
    program = f"{_BOOTSTRAP}; sys.exit(main([{name!a}, *sys.argv[1:]], {options!a}))"
    summary = " ".join(as_flags(options)).encode("unicode_escape").decode() or "plain features"
    return (
        f"#!/bin/sh\n{_MARK} {summary}\n"
        f'exec {shlex.quote(sys.executable)} -c {shlex.quote(program)} "$@"\n'
    )
