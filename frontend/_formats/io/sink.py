"""Output to a file, standard output or a command, in records that are whole or absent."""

import contextlib
import fcntl
import os
import stat
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from frontend._errors import DataLossError, FrontendError
from frontend._formats.io import commands, signals
from frontend._formats.io.source import Bytes

if TYPE_CHECKING:
    from subprocess import Popen

PARTIAL = ".partial-"  # Starts the name of a file that is not yet whole.
_STANDARD_OUTPUT = 1
_PIPE_BYTES = 1 << 18  # So that most records go in one piece.
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_TRUNC


class Sink:
    """Unbuffered: once write() returns, a reader can have the record."""

    def __init__(self, descriptor: int, name: str, process: "Popen[bytes] | None" = None) -> None:
        self.name = name
        self.position = 0
        self.descriptor = descriptor
        self._process = process

    @classmethod
    def file(cls, path: str) -> "Sink":
        return cls(_create(path, path), path)

    @classmethod
    def command(cls, command: str, *arguments: str) -> "Sink":
        process = commands.start(command, *arguments, writing=True)
        assert process.stdin is not None
        return cls(process.stdin.fileno(), f"the command {command!r}", process)

    @classmethod
    def standard_output(cls) -> "Sink":
        if sys.stdout is not None:
            sys.stdout.flush()
        with contextlib.suppress(OSError, AttributeError):  # Only a pipe on Linux can grow.
            if fcntl.fcntl(_STANDARD_OUTPUT, fcntl.F_GETPIPE_SZ) < _PIPE_BYTES:
                fcntl.fcntl(_STANDARD_OUTPUT, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        return cls(_STANDARD_OUTPUT, "standard output")

    def write(self, *parts: Bytes) -> None:
        """Writes one record, whose parts are flat bytes.

        A reader that leaves raises BrokenPipeError, unless it is a command of our own starting.
        """
        pending = [memoryview(part) for part in parts if len(part)]
        written = 0
        try:
            while pending:
                count = os.writev(self.descriptor, pending)
                written += count
                while pending and count >= len(pending[0]):
                    count -= len(pending.pop(0))
                if count:
                    pending[0] = pending[0][count:]
        except BrokenPipeError:
            if self.descriptor == _STANDARD_OUTPUT:
                raise
            cause = self._process and commands.failure(self._process)
            raise DataLossError(cause or f"{self.name} stopped reading") from None
        except OSError as error:
            self.take_back(written)
            raise DataLossError(f"cannot write to {self.name}: {error.strerror}") from None
        self.position += written

    @property
    def is_file(self) -> bool:
        """Whether it may seek. Standard output may hold other things before ours."""
        descriptor = self.descriptor
        return descriptor != _STANDARD_OUTPUT and stat.S_ISREG(os.fstat(descriptor).st_mode)

    def check_room(self) -> None:
        """Fails if the file cannot grow, as after a library's write that met a full disk."""
        os.lseek(self.descriptor, 0, os.SEEK_END)
        self.write(b"\0")
        self.take_back(1)

    def take_back(self, count: int) -> None:
        """Removes the last bytes written, where the target is a file."""
        with contextlib.suppress(OSError):
            if count:
                os.ftruncate(self.descriptor, os.lseek(self.descriptor, -count, os.SEEK_CUR))

    def close(self) -> None:
        """Waits for a command, so that its output is whole once this returns."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            if cause := commands.failure(self._process):
                raise DataLossError(cause)
        elif self.descriptor != _STANDARD_OUTPUT:
            try:
                os.close(self.descriptor)
            except OSError as error:  # Network file systems report a full disk here.
                raise DataLossError(f"cannot write to {self.name}: {error.strerror}") from None

    def __enter__(self) -> "Sink":
        return self

    def __exit__(self, failed: type | None, *details: object) -> None:
        # The first error is the one to report.
        with contextlib.suppress(*([FrontendError] if failed else [])):
            self.close()


def _create(path: str, name: str) -> int:
    try:
        return os.open(path, _CREATE, 0o666)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise FrontendError(f"cannot create {name!r}: {cause}") from None


def write_whole(path: str, *parts: Bytes, mode: int | None = None) -> None:
    with replacing(path, mode) as sink:
        sink.write(*parts)


def replacing(path: str, mode: int | None = None) -> contextlib.AbstractContextManager[Sink]:
    """A file that appears whole or not at all, even if the process is killed.

    Pipes and devices cannot be replaced, and are written directly.
    """
    target, existing = path, None
    with contextlib.suppress(OSError, ValueError):
        existing = os.lstat(path)
        if stat.S_ISLNK(existing.st_mode):
            target, existing = os.path.realpath(path), None
            existing = os.stat(path)
    if existing:
        is_descriptor = path.startswith(("/dev/std", "/dev/fd/", "/proc/"))
        # Renaming would get past a file's write protection; opening it gives the proper error.
        if is_descriptor or not stat.S_ISREG(existing.st_mode) or not os.access(path, os.W_OK):
            return Sink.standard_output() if path == "/dev/stdout" else Sink.file(path)
        mode = mode or stat.S_IMODE(existing.st_mode)
    return whole_file(target, name=path, mode=mode)


@contextlib.contextmanager
def whole_file(
    path: str, *, name: str = "", mode: int | None = None, durable: bool = False
) -> Iterator[Sink]:
    """A file that takes its path only once it is whole.

    If `durable`, it reaches the disk first, so that not even a power cut can leave a part of it.
    """
    name = name or path
    partial = os.path.join(os.path.dirname(path), f"{PARTIAL}{os.urandom(8).hex()}")
    signals.unfinished.add(partial)
    is_written = False  # Until then, an error is the caller's own.
    try:
        with Sink(_create(partial, name), name) as sink:
            yield sink
            is_written = True
            if durable:
                os.fsync(sink.descriptor)
        if mode is not None:
            os.chmod(partial, mode)
        os.replace(partial, path)
    except BaseException as error:
        with contextlib.suppress(OSError, ValueError):
            os.unlink(partial)
        if isinstance(error, OSError) and is_written:
            raise FrontendError(f"cannot create {name!r}: {error.strerror}") from None
        raise
    finally:
        signals.unfinished.discard(partial)


def check_creatable(path: str) -> None:
    """For a result that takes long to make, so that a wrong path shows at the start."""
    if not os.access(os.path.dirname(path) or ".", os.W_OK) or os.path.isdir(path):
        raise FrontendError(f"cannot create {path!r}")
