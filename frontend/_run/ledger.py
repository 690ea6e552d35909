"""What we wrote in an output folder, and the one rule for what a run may delete there.

- A run never deletes an input.
- An old output goes only once its replacement is in place, and one that the user has changed only
  under --overwrite. A table or an archive that must make way is set aside instead.
- An output whose source has gone stays, unless --prune is given.
- A run says what it removed.
"""

import contextlib
import fnmatch
import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from frontend._errors import FrontendError, some_of, warn
from frontend._formats.io import places
from frontend._formats.io.sink import DRAFTS, whole_file
from frontend._run.publishing import UNKNOWN, Journal, Mark, Output, digest_of, set_aside

_VERSION = 2
_LOCK = ".lock"


class Permissions(NamedTuple):
    """What the rule needs to know of a run."""

    inputs: Iterable[str | int]  # Looked through only if a file is about to go.
    overwrite: bool
    prune: bool
    log: Callable[[str], None]


@contextlib.contextmanager
def locked(path: str) -> Iterator[Path]:
    """Holds a folder for one run. The system drops the lock if the run is killed."""
    folder = Path(os.path.abspath(path))
    if "\n" in str(folder) or "\r" in str(folder):
        raise FrontendError(f"{path!r} has a line break, which no list can hold")
    from filelock import FileLock, Timeout  # Slow to import.

    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK).acquire(blocking=False)
    except Timeout:
        raise FrontendError(f"cannot lock {path}: another run is writing to it") from None
    except OSError as error:
        raise FrontendError(f"cannot write to {path}: {error.strerror}") from None
    with lock:
        yield folder


class Ledger:
    def __init__(self, root: Path, subfolder: str, permissions: Permissions) -> None:
        """It is kept in that subfolder, beside the journals that it has yet to take in."""
        self.root, self.permissions = root, permissions
        self.files: dict[str, Mark] = {}
        self.outputs: dict[str, Output] = {}
        self.has_news = False  # Whether any output has changed since the tables were written.
        self._path = root / subfolder / "ledger.json"
        self._replaced: list[str] = []
        self._load()
        for journal in self._path.parent.glob("*.journal"):
            self.take_in(Journal(str(root), str(journal)))
        self._replaced.clear()

    def _load(self) -> None:
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["version"] == _VERSION:
                self.files = {name: Mark(*mark) for name, mark in stored["files"].items()}
                self.outputs = {key: Output(*made) for key, made in stored["outputs"].items()}
                self.has_news = stored["has_news"]
                return
        except FileNotFoundError:
            return
        except (ValueError, KeyError, TypeError, AttributeError):
            raise FrontendError(
                f"{self._path} is damaged; remove it, and the files will count as your own"
            ) from None
        raise FrontendError(f"{self._path} is from a newer release")

    def save(self) -> None:
        """Only while no task is running."""
        self._path.parent.mkdir(exist_ok=True)
        stored = {"files": self.files, "outputs": self.outputs, "has_news": self.has_news}
        with whole_file(str(self._path), durable=True) as sink:
            sink.write(json.dumps({"version": _VERSION, **stored}).encode())
        for journal in self._path.parent.glob("*.journal"):
            journal.unlink()

    def new_journal(self) -> Journal:
        return Journal(str(self.root), f"{self._path.parent}/{os.urandom(8).hex()}.journal")

    def take_in(self, journal: Journal) -> bool:
        """Returns whether its task had ended."""
        has_ended = False
        for note in journal.notes():
            if "file" not in note:
                has_ended = True
            elif self._has_arrived(note["file"], Mark(*note["mark"])):
                self.files[note["file"]] = Mark(*note["mark"])
                self.outputs |= {key: Output(*made) for key, made in note["outputs"].items()}
                if note["outputs"] and note["is_new"]:
                    self.has_news = True
                    self._replaced += [note["file"]] if note["had_file"] else []
        return has_ended

    def _has_arrived(self, name: str, mark: Mark) -> bool:
        """A run may be killed after it notes a file, and before it renames it."""
        if self._fits(name, mark):
            return True
        return digest_of(self.path(name)) not in (None, self.digest(name))

    def path(self, name: str) -> str:
        return os.path.join(self.root, *name.split("/"))

    @property
    def ignores_case(self) -> bool:
        """As disks usually do under Windows and macOS."""
        return self.exists(_LOCK.upper())

    def digest(self, name: str) -> str:
        return self.files.get(name, UNKNOWN).digest

    def exists(self, name: str) -> bool:
        return os.path.lexists(self.path(name))

    def present(self) -> set[str]:
        """The keys whose outputs are there."""
        there = set(filter(self.exists, {made.file for made in self.outputs.values()}))
        return {key for key, made in self.outputs.items() if made.file in there}

    def location(self, key: str) -> str:
        """As a Kaldi list gives it."""
        file, row = self.outputs[key].file, self.outputs[key].row
        return f"{self.path(file)}:{row[0]}" if row and row[0] else self.path(file)

    def is_intact(self, name: str) -> bool:
        """Whether it is there, and as we wrote it."""
        return self._fits(name, self.files.get(name, UNKNOWN))

    def _fits(self, name: str, mark: Mark) -> bool:
        try:
            status = os.stat(self.path(name))
        except OSError:
            return False
        if (status.st_size, status.st_mtime_ns) == (mark.size, mark.time):
            return True
        if mark.size not in (status.st_size, -1) or digest_of(self.path(name)) != mark.digest:
            return False
        self.files[name] = Mark(status.st_size, status.st_mtime_ns, mark.digest)  # It was copied.
        return True

    @cached_property
    def _inputs(self) -> set[places.Identity]:
        return {identity for path in self.permissions.inputs if (identity := places.existing(path))}

    def is_input(self, name: str) -> bool:
        identity = places.existing(self.path(name))
        return identity is not None and identity in self._inputs

    def _may_remove(self, name: str) -> bool:
        """This goes by the contents, since an editor may keep a file's size and time."""
        path = self.path(name)
        if not os.path.lexists(path):
            return True
        is_inside = not Path(name).anchor and ".." not in Path(name).parts
        if not is_inside or not os.path.isfile(path) or self.is_input(name):
            return False
        return self.permissions.overwrite or digest_of(path) == self.digest(name)

    def let_go(self, gone: Iterable[str], replaced: Iterable[str]) -> None:
        """Takes the keys whose sources have gone, and those whose work is under another key now."""
        for key in replaced:
            del self.outputs[key]
            self.has_news = True
        may_remove = cache(self._may_remove)  # An archive holds many.
        pruned, staying = [], []
        for key in gone:
            file = self.outputs[key].file
            if self.permissions.prune and may_remove(file):
                del self.outputs[key]
                self.has_news = True
                pruned.append(key)
            elif self.exists(file):
                staying.append(key)
        if pruned:
            self.permissions.log(f"Pruned {len(pruned)} whose source has gone: {some_of(pruned)}")
        if staying:
            why = (
                "they are inputs, or were changed"
                if self.permissions.prune
                else "--prune removes them"
            )
            warn(f"kept {len(staying)} whose source has gone ({why}): {some_of(staying)}")

    def write_tables(self, tables: Mapping[str, bytes], outdated: Iterable[str]) -> None:
        """In their order, after setting the outdated ones aside.

        A table that would come out as it did last time is left alone, since users edit theirs.
        """
        self.save()
        for name in outdated:
            if name not in tables and self.exists(name) and self._is_free(name):
                set_aside(self.path(name), "is out of date")
        journal = self.new_journal()
        for name, text in tables.items():
            is_same = hashlib.sha256(text).hexdigest() == self.digest(name) and self.exists(name)
            if not is_same and self._is_free(name):
                with journal.draft(name) as (sink, draft):
                    sink.write(text)
                journal.publish(draft, name, {}, self.digest(name), "set aside")
        self.take_in(journal)
        self.has_news = False

    def _is_free(self, table: str) -> bool:
        if is_input := self.is_input(table):
            warn(f"{self.path(table)} is out of date, but stays, since it is an input")
        return not is_input

    def _drafts(self) -> Iterator[Path]:
        """Those of runs that were killed. An output folder within this one may be at work."""
        for parent, folders, names in os.walk(self.root):
            folders[:] = [name for name in folders if not Path(parent, name, _LOCK).exists()]
            yield from (Path(parent, n) for n in fnmatch.filter(names, DRAFTS))

    def tidy(self, tables: Collection[str]) -> None:
        """Removes each file of ours that holds neither an output nor one of these tables."""
        in_use = {output.file for output in self.outputs.values()}
        changed = [name for name in in_use if not self.is_intact(name) and self.exists(name)]
        removed = []
        # The tables go first, so that none is left pointing to an archive that has gone.
        for name in sorted(self.files.keys() - in_use - set(tables), key=lambda name: "/" in name):
            if self._may_remove(name):
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(self.path(name))
                    removed += [] if name.startswith(f"{self._path.parent.name}/") else [name]
                del self.files[name]
            elif not self.is_input(name):
                changed.append(name)
        for draft in self._drafts():
            if not self.is_input(str(draft.relative_to(self.root))):
                draft.unlink(missing_ok=True)
        self.save()
        for verb, names in (("Replaced", self._replaced), ("Removed", removed)):
            if names:
                self.permissions.log(f"{verb} {len(names)} in {self.root}: {some_of(names)}")
        if changed:
            warn(
                f"kept {len(changed)} in {self.root} that may have been changed since they were "
                f"written (only --overwrite gives them up): {some_of(changed)}"
            )
