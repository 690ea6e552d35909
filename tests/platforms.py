"""What some tests need, and Windows lacks. Each skips the test there."""

import os
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
EXE = ".exe" if IS_WINDOWS else ""
THEN = "&" if IS_WINDOWS else ";"  # Between two commands.
SHELL, SIGNALS = "it needs a POSIX shell", "it needs POSIX signals"
needs_shell = pytest.mark.skipif(IS_WINDOWS, reason=SHELL)
needs_signals = pytest.mark.skipif(IS_WINDOWS, reason=SIGNALS)


def skip_on_windows(reason):
    if IS_WINDOWS:
        pytest.skip(reason)


def limiting_files(size):
    """A preexec_fn under which a file that reaches this size acts as on a full disk."""
    skip_on_windows("it needs `ulimit -f`")
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def symlink(target, name):
    """Wine only pretends to make one."""
    os.symlink(target, name)
    if not os.path.islink(name):
        pytest.skip("it needs symbolic links")
