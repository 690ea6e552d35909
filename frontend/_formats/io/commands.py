"""Shell commands at either end of a pipe."""

from typing import TYPE_CHECKING, cast

from frontend._errors import FrontendError

if TYPE_CHECKING:
    from subprocess import Popen

_CUT_OFF = (-13, 128 + 13)  # The status after SIGPIPE: of a program, and of a shell that ran it.


def start(command: str, *arguments: str, writing: bool, gets_input: bool = True) -> "Popen[bytes]":
    """The command can refer to the arguments as $1 and so on. It may share our standard input."""
    import subprocess  # Slow to import, and most runs start no command.

    words = [command, "sh", *arguments]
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
    return f"the command {cast(list[str], process.args)[0]!r} {outcome}"
