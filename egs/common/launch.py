"""Runs this installation's own commands from scripts."""

import subprocess
import sys

from frontend import FrontendError

# As `python -m frontend`, but without the current folder on the path: in a clone, that has the
# sources, whose core may not be built.
_PROGRAM = "import sys; sys.path[:] = filter(None, sys.path); import frontend.__main__"
FRONTEND = (sys.executable, "-c", _PROGRAM)


def frontend(*arguments: object) -> subprocess.CompletedProcess[str]:
    """Captures the output. A failure is raised with the command's own message."""
    command = [*FRONTEND, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise FrontendError(f"{arguments[0]} failed:\n{result.stderr.strip()}")
    return result
