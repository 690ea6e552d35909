"""The output folder of `extract` or `denoise`, with its shards and a record of its settings."""

import contextlib
import errno
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from frontend._audio.folders import is_media
from frontend._corpus.listing import Utterance
from frontend._corpus.shards import Job, digest
from frontend._errors import FrontendError, warn
from frontend._io.sink import PARTIAL, write_whole
from frontend._options import Settings, flag, spell

_VERSION = 1
_LOCK, _WRITTEN = ".lock", ".written"


class Product(NamedTuple):
    name: str
    record: str  # The file of settings, by which the folder is known for ours.
    shards: str  # Their subfolder.
    work: str  # What a finished shard leaves there.
    rewritten: tuple[str, ...]  # What any run replaces or removes. The first marks it as complete.


FEATURES = Product(
    "features", "extract.json", "data", "*.ark", ("feats.scp", "wav.scp", "failed.txt")
)
AUDIO = Product("audio", "denoise.json", ".shards", "*.json", ("wav.scp", "failed.txt"))


@contextlib.contextmanager
def claim(path: str, product: Product) -> Iterator["Folder"]:
    """Locks the folder for one run. The system drops the lock if the run is killed."""
    folder = Path(os.path.abspath(path))
    if "\n" in str(folder) or "\r" in str(folder):
        raise FrontendError(f"{path!r} has a line break, which no list can hold")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = {name for name in os.listdir(folder) if not name.startswith(".")}
        if names and product.record not in names:
            raise FrontendError(f"{path} holds other files; choose a new or empty folder")
        lock = os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise FrontendError(f"cannot write to {path}: {error.strerror}") from None
    try:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            is_held = error.errno in (errno.EACCES, errno.EAGAIN)
            cause = "another run is writing to it" if is_held else error.strerror
            raise FrontendError(f"cannot lock {path}: {cause}") from None
        yield Folder(folder, product)
    finally:
        os.close(lock)


def _differs(name: str, before: Settings, after: Settings, defaults: Settings) -> bool:
    """Whether this setting could give other features than those already made."""
    if name not in before:  # It was unset, or came with a later release.
        # A preset shows in the settings that it stands for.
        return name != "preset" and after[name] != defaults.get(name)
    if name in ("allow_downsample", "allow_upsample") and after.get(name):
        return False  # That only admits audio which failed.
    return bool(before[name] != after.get(name))


class Folder:
    def __init__(self, path: Path, product: Product) -> None:
        self.path = path
        self.archives = path / product.shards
        self._product = product

    def adopt(
        self, job: Job, utterances: list[Utterance], defaults: Settings, *, overwrite: bool
    ) -> None:
        """Records what the folder is for. Unless told to, never gives up the work of another.

        `defaults` has each option's default.
        """
        record = {"version": _VERSION, **job._asdict(), "list": digest(utterances)}
        has_work = any(path.stat().st_size for path in self.archives.glob(self._product.work))
        if has_work and not overwrite and (change := self._change(record, utterances, defaults)):
            raise FrontendError(
                f"{self.path} holds {self._product.name} of an earlier run, and {change}; "
                "choose another folder, or pass --overwrite"
            )
        write_whole(str(self.path / self._product.record), json.dumps(record, indent=1).encode())
        self.archives.mkdir(exist_ok=True)

    def _change(
        self, new: Mapping[str, Any], utterances: list[Utterance], defaults: Settings
    ) -> str | None:
        record = self._product.record
        try:
            old = json.loads((self.path / record).read_bytes())
            if old["version"] != _VERSION:
                return f"its {record} is from a newer release"
            before, after = ({"kind": r["kind"], **r["settings"]} for r in (old, new))
            for name in before | after:
                if _differs(name, before, after, defaults):
                    was, now = (spell(s.get(name, "unset")) for s in (before, after))
                    return f"{flag(name)} was {was!r} but is now {now!r}"
            for path, contents in old["files"].items():
                if new["files"].get(path) != contents:
                    return f"{path} has changed"
            if old["list"] == new["list"]:
                return None
            # Release 0.1.0 did not list what needs the media extra.
            plain = (u for u in utterances if not is_media(Path(u.target)))
            return None if old["list"] == digest(plain) else "the list of utterances has changed"
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return f"its {record} is damaged"

    def mark_incomplete(self) -> None:
        (self.path / self._product.rewritten[0]).unlink(missing_ok=True)
        if (statistics := self.path / "cmvn.scp").exists():
            statistics.replace(self.path / "cmvn.scp.old")
            warn(f"{statistics} was made from other features, and is now cmvn.scp.old")

    def finish(self, tables: Mapping[str, bytes], in_use: set[str]) -> None:
        """Writes the tables in their order, and removes our own outdated ones.

        A table that would come out as it did last time is left alone, since users edit theirs.
        """
        written: dict[str, str] = {}
        with contextlib.suppress(OSError, ValueError, TypeError):
            written = dict(json.loads((self.path / _WRITTEN).read_bytes()))
        digests = {name: hashlib.sha256(text).hexdigest() for name, text in tables.items()}
        for name in (written.keys() & os.listdir(self.path)) - tables.keys():
            (self.path / name).unlink()
        # Emptied first, so that a run that is killed here leaves no table taken for current.
        write_whole(str(self.path / _WRITTEN), json.dumps(dict.fromkeys(tables, "")).encode())
        for name, text in tables.items():
            if written.get(name) != digests[name] or not (self.path / name).exists():
                write_whole(str(self.path / name), text)
        write_whole(str(self.path / _WRITTEN), json.dumps(digests).encode())
        self._tidy(in_use)

    def _tidy(self, in_use: set[str]) -> None:
        """Removes what killed runs and outdated shards have left."""
        of_shards = list(self.archives.glob(f"*.*.{'[0-9a-f]' * 16}.*"))
        outdated = (path for path in of_shards if str(path) not in in_use)
        audio = [self.path / name for path in outdated for name in _audio_written_by(path)]
        for path in (*audio, *of_shards, *self.path.rglob(f"{PARTIAL}*")):
            if str(path) not in in_use:
                path.unlink(missing_ok=True)


def _audio_written_by(outcome: Path) -> list[str]:
    """Paths within the folder, whatever the file says."""
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
        names = json.loads(outcome.read_bytes()).get("files") if outcome.suffix == ".json" else ()
        return [n for n in names or () if not os.path.isabs(n) and ".." not in Path(n).parts]
    return []
