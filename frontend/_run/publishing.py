"""How a file enters an output folder, from the run itself or from a worker.

A file is written under a temporary name, noted in a journal, and only then renamed. So wherever a
run is killed, the next one can tell our files from the user's.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from frontend._errors import DataLossError, FrontendError, warn
from frontend._formats.io.sink import Sink, discard, draft

# What becomes of a file that is in the way, and is not as we wrote it.
IfChanged = Literal["keep", "set aside", "replace"]


class Mark(NamedTuple):
    """What a file was like when we wrote it."""

    size: int
    time: int
    digest: str

    @classmethod
    def of(cls, path: str) -> "Mark":
        status, hashed = os.stat(path), hashlib.sha256()
        with open(path, "rb") as file:
            while piece := file.read(1 << 20):
                hashed.update(piece)
        return cls(status.st_size, status.st_mtime_ns, hashed.hexdigest())


UNKNOWN = Mark(-1, -1, "")  # No file fits it.


class Output(NamedTuple):
    """What was made for one key."""

    file: str  # Within the folder.
    source: str  # Empty if it is not known.
    settings: str = ""  # A digest.
    origin: str = ""  # A digest of all that decided its contents.
    row: tuple[int, int, float] | None = None  # In an archive: its offset, frames and seconds.
    report: tuple[Any, ...] | None = None  # Its row of report.tsv or mix.tsv.


def digest_of(path: str) -> str | None:
    """None if nothing is there. A folder, a pipe or a broken link has a digest that fits none."""
    if not os.path.lexists(path):
        return None
    return Mark.of(path).digest if os.path.isfile(path) else "no file"


def set_aside(path: str, reason: str, *, is_copied: bool = False) -> None:
    """A file that lists point into is copied, so that its name never leads nowhere."""
    names = (f"{path}.old{number if number > 1 else ''}" for number in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    (shutil.copy2 if is_copied else os.rename)(path, aside)
    warn(f"{path} {reason}, and is now {os.path.basename(aside)}")


class Journal(NamedTuple):
    """What one task has done, a line at a time. The ledger takes it in."""

    root: str  # The output folder.
    path: str

    def draft(self, name: str) -> contextlib.AbstractContextManager[tuple[Sink, str]]:
        """A file on its way to `name`, and the path to `publish` once it is closed."""
        path = os.path.join(self.root, name)
        try:
            os.makedirs(os.path.dirname(path), exist_ok=True)
        except OSError as error:
            raise FrontendError(f"cannot create {path!r}: {error.strerror}") from None
        return draft(path)

    def publish(
        self, draft: str, name: str, outputs: Mapping[str, Output], ours: str, changed: IfChanged
    ) -> None:
        """`ours` is the digest of what we last wrote under that name."""
        path = os.path.join(self.root, name)
        try:
            mark, found = Mark.of(draft), digest_of(path)
            is_users = found not in (None, ours, mark.digest)
            is_kept = is_users and changed == "keep"
            if is_users and changed == "set aside":
                set_aside(path, "is not as this program wrote it", is_copied=os.path.isfile(path))
            is_new = found != mark.digest and not is_kept
            self.note(file=name, mark=mark, outputs=outputs, is_new=is_new, had_file=bool(found))
            if not is_kept:
                os.replace(draft, path)
        except OSError as error:
            raise FrontendError(f"cannot create {path!r}: {error.strerror}") from None
        finally:
            discard(draft)

    def end(self) -> None:
        self.note(is_end=True)

    def note(self, **fields: object) -> None:
        try:
            with open(self.path, "a") as file:
                file.write(f"\n{json.dumps(fields)}")  # The last line may have been cut short.
        except OSError as error:
            raise DataLossError(f"cannot write to {self.path}: {error.strerror}") from None

    def notes(self) -> Iterator[dict[str, Any]]:
        with contextlib.suppress(FileNotFoundError), open(self.path, "rb") as file:
            for line in file:
                with contextlib.suppress(ValueError):
                    yield json.loads(line)
