"""Shell commands at either end of a pipe."""

import signal
from typing import TYPE_CHECKING

from frontend._errors import FrontendError

if TYPE_CHECKING:
    from subprocess import Popen


def start(command: str, *, writing: bool) -> "Popen[bytes]":
    import subprocess  # Slow to import, and most runs start no command.

    try:
        if writing:
            return subprocess.Popen(command, shell=True, stdin=subprocess.PIPE, bufsize=0)
        return subprocess.Popen(command, shell=True, stdout=subprocess.PIPE)
    except (OSError, ValueError) as error:
        raise FrontendError(f"cannot run the command {command!r}: {error}") from None


def failure(process: "Popen[bytes]", *, pipe_was_cut: bool = False) -> str | None:
    """Waits for the command, and says how it failed, if it did."""
    status = process.wait()
    if status == 0 or (pipe_was_cut and status in (-signal.SIGPIPE, 128 + signal.SIGPIPE)):
        return None
    outcome = f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"
    return f"the command {process.args!r} {outcome}"
