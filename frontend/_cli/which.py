"""which: the programs that a Kaldi recipe will run for its features, and with what enhancement."""

import os
import subprocess

from frontend import _system
from frontend._cli import command_line, shims
from frontend._cli.invocation import Invocation, to_stderr
from frontend._errors import FrontendError

_USAGE = command_line.Usage(
    "Says which programs a Kaldi recipe will run for its features, once its path.sh has been\n"
    "sourced. Exits 0 only if all that frontend serves are its shims.",
    "[RECIPE_DIR]",
    {},
)
# As Kaldi's scripts and every cluster job do. It can put Kaldi ahead of the caller's PATH.
_PRINT_PATH = '. ./path.sh >&2; printf %s "$PATH"'


def run(invocation: Invocation) -> int:
    _, folders = command_line.parse(invocation, _USAGE)
    if not _system.IS_POSIX:
        raise FrontendError("Kaldi's recipes need a POSIX shell; on Windows, run them in WSL")
    recipe = os.path.abspath(folders[0] if folders else ".")
    if not os.path.isfile(os.path.join(recipe, "path.sh")):
        raise FrontendError(
            f"{recipe} has no path.sh; give the recipe's folder, such as egs/timit/s5"
        )
    sourced = subprocess.run(
        ["bash", "-c", _PRINT_PATH], cwd=recipe, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
    )
    if not sourced.stdout:
        raise FrontendError(f"{recipe}/path.sh exits, with status {sourced.returncode}")
    search = [os.path.join(recipe, entry) for entry in _system.decode(sourced.stdout).split(":")]

    status = 0
    for name in shims.KALDI_NAMES:
        candidates = (os.path.join(folder, name) for folder in search)
        path = next((p for p in candidates if os.path.isfile(p) and os.access(p, os.X_OK)), None)
        options = path and shims.built_in_options(path)
        found = f"frontend, {options} ({path})" if options else f"NOT frontend ({path})"
        print(f"{name}: {found if path else 'not found'}".encode(errors="replace").decode())
        status |= not options
    if status:
        to_stderr(f"To switch, run in {recipe}:  frontend shims shims [options] >> path.sh\n")
    return status
