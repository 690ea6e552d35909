"""Runs this installation's own commands from scripts."""

import subprocess
import sys

from frontend._cli import BOOTSTRAP
from frontend._errors import FrontendError

FRONTEND = (sys.executable, "-c", f"{BOOTSTRAP}; sys.exit(main())")


def frontend(*arguments: object) -> subprocess.CompletedProcess[str]:
    """Captures the output. A failure is raised with the command's own message."""
    command = [*FRONTEND, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise FrontendError(f"{arguments[0]} failed:\n{result.stderr.strip()}")
    return result
