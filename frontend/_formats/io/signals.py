"""What happens when the process is told to stop: no file is left half-written."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import NoReturn

from frontend import _system

# The paths that must not outlive a process, and its id. A forked child inherits its parent's.
unfinished: dict[str, int] = {}


def remove_unfinished() -> None:
    """The last thing that a process does."""
    _system.release_files()
    for path, owner in list(unfinished.items()):
        if owner == os.getpid():
            with contextlib.suppress(OSError):
                os.unlink(path)


def die_of(number: int, _frame: object = None) -> NoReturn:
    """As if the signal had not been caught, so that a shell or a scheduler sees the cause."""
    remove_unfinished()
    _system.die_of(number)
    os._exit(128 + number)  # The first process of a container does not die of its own signals.


@contextlib.contextmanager
def heard_in_finalisers() -> Iterator[None]:
    """Python would print a Ctrl-C that arrives within a `__del__`, and carry on."""
    usual = sys.unraisablehook

    def hook(event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is KeyboardInterrupt:
            die_of(signal.SIGINT)
        usual(event)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual


@contextlib.contextmanager
def handled(handler: Callable[[int, object], None], *numbers: int) -> Iterator[None]:
    """Those that are ignored, as under nohup, stay so."""
    with contextlib.ExitStack() as restorers:
        is_allowed = threading.current_thread() is threading.main_thread()
        for number in numbers:
            if is_allowed and signal.getsignal(number) != signal.SIG_IGN:
                restorers.callback(signal.signal, number, signal.signal(number, handler))
        yield
