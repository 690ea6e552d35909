"""Output to a file, standard output or a command, in records that are whole or absent."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

from frontend import _system
from frontend._errors import DataLossError, FrontendError
from frontend._formats.io import commands, signals
from frontend._formats.io.source import Bytes

if TYPE_CHECKING:
    from subprocess import Popen

PARTIAL = ".partial-"  # Starts the name of a file that is not yet whole.
DRAFTS = PARTIAL + 16 * "[0-9a-f]"  # The pattern of such names, for fnmatch.
_STANDARD_OUTPUT = 1
_JOINED_BYTES = 1 << 20  # A record up to this size is copied, so that one call writes it.


class Sink:
    """Unbuffered: once write() returns, a reader can have the record."""

    def __init__(self, file: IO[bytes], name: str, process: "Popen[bytes] | None" = None) -> None:
        self.name = name
        self.position = 0
        self.descriptor = file.fileno()
        self._file = file
        self._process = process

    @classmethod
    def file(cls, path: str) -> "Sink":
        with _creating(path):
            return cls(io.FileIO(path, "w"), path)

    @classmethod
    def command(cls, command: str, *arguments: str) -> "Sink":
        process = commands.start(command, *arguments, writing=True)
        assert process.stdin is not None
        return cls(process.stdin, f"the command {command!r}", process)

    @classmethod
    def standard_output(cls) -> "Sink":
        if sys.stdout is None:
            raise DataLossError("cannot write to standard output: it is closed")
        sys.stdout.flush()
        return cls(io.FileIO(_STANDARD_OUTPUT, "w", closefd=False), "standard output")

    def write(self, *parts: Bytes) -> None:
        """Writes one record, whose parts are flat bytes.

        A reader that leaves raises BrokenPipeError, unless it is a command of our own starting.
        """
        if sum(map(len, parts)) <= _JOINED_BYTES:
            parts = (b"".join(parts),)
        written = 0
        try:
            for part in parts:
                rest = memoryview(part)
                while rest:
                    count = os.write(self.descriptor, rest)
                    rest, written = rest[count:], written + count
        except OSError as error:
            if not _system.has_lost_reader(error):
                self.take_back(written)
                raise DataLossError(f"cannot write to {self.name}: {error.strerror}") from None
            if self.descriptor == _STANDARD_OUTPUT:
                raise BrokenPipeError from None
            cause = self._process and commands.failure(self._process)
            raise DataLossError(cause or f"{self.name} stopped reading") from None
        self.position += written

    def rewrite(self, position: int, data: Bytes) -> None:
        """Over bytes that have been written to a file."""
        os.lseek(self.descriptor, position, os.SEEK_SET)
        os.write(self.descriptor, data)
        os.lseek(self.descriptor, 0, os.SEEK_END)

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
        try:
            self._file.close()
        except OSError as error:  # Network file systems report a full disk here.
            raise DataLossError(f"cannot write to {self.name}: {error.strerror}") from None
        if self._process and (cause := commands.failure(self._process)):
            raise DataLossError(cause)

    def __enter__(self) -> "Sink":
        return self

    def __exit__(self, failed: type | None, *details: object) -> None:
        try:
            self.close()
        except FrontendError:
            if not failed:  # The first error is the one to report.
                raise


@contextlib.contextmanager
def _creating(name: str) -> Iterator[None]:
    try:
        yield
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
    """A file that takes its path only once it is whole."""
    with draft(path, name=name, durable=durable) as (sink, temporary):
        yield sink
    try:
        with _creating(sink.name):
            if mode is not None:
                os.chmod(temporary, mode)
            os.replace(temporary, path)
    finally:
        discard(temporary)


@contextlib.contextmanager
def draft(path: str, *, name: str = "", durable: bool = True) -> Iterator[tuple[Sink, str]]:
    """A hidden file beside `path`, and its own path. Rename it or not, and then `discard` it.

    It is removed if the block fails, or a signal stops the process. If `durable`, it reaches the
    disk as the block ends, so that not even a power cut can leave a part of it under `path`.
    """
    name = name or path
    # tempfile's would be private whatever the umask says, and its import slows each HCopy by 4%.
    temporary = os.path.join(os.path.dirname(path), PARTIAL + os.urandom(8).hex())
    signals.unfinished[temporary] = os.getpid()
    try:
        with _creating(name):
            sink = Sink(io.FileIO(temporary, "x"), name)
        with sink:
            yield sink, temporary
            if durable:
                with _creating(name):
                    os.fsync(sink.descriptor)
    except BaseException:
        discard(temporary)
        raise


def discard(temporary: str) -> None:
    """Removes a draft, unless it has been renamed."""
    with contextlib.suppress(OSError, ValueError):
        os.unlink(temporary)
    signals.unfinished.pop(temporary, None)


def check_creatable(path: str) -> None:
    """For a result that takes long to make, so that a wrong path shows at the start."""
    if not os.access(os.path.dirname(path) or ".", os.W_OK) or os.path.isdir(path):
        raise FrontendError(f"cannot create {path!r}")
