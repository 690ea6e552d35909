"""Shell commands at either end of a pipe."""

import re
from typing import TYPE_CHECKING

from frontend import _system
from frontend._errors import FrontendError

if TYPE_CHECKING:
    from subprocess import Popen

_CUT_OFF = (-_system.SIGPIPE, 128 + _system.SIGPIPE)  # Of a program, and of a shell that ran it.


def words(command: str) -> list[str]:
    """Unquoted. Of the shell's operators, only `>` is among them."""
    found = re.findall(f"{_system.WORD}|>", command)
    return [re.sub(_system.QUOTING, lambda quoted: "".join(quoted.groups("")), w) for w in found]


def start(command: str, *arguments: str, writing: bool, gets_input: bool = True) -> "Popen[bytes]":
    """The command can refer to the arguments as $1 and so on. It may share our standard input."""
    import subprocess  # Slow to import, and most runs start no command.

    words = _system.for_shell(command, *arguments)
    try:
        if writing:
            return subprocess.Popen(words, shell=True, stdin=subprocess.PIPE, bufsize=0)
        stdin = None if gets_input else subprocess.DEVNULL
        return subprocess.Popen(words, shell=True, stdin=stdin, stdout=subprocess.PIPE)
    except (OSError, ValueError) as error:
        raise FrontendError(f"cannot run the command {command!r}: {error}") from None


def failure(process: "Popen[bytes]", *, pipe_was_cut: bool = False) -> str | None:
    """Waits for the command, and says how it failed, if it did."""
    status = process.wait()
    if status == 0 or (pipe_was_cut and status in _CUT_OFF):
        return None
    outcome = f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"
    command = process.args[0] if isinstance(process.args, list) else process.args
    return f"the command {command!r} {outcome}"
