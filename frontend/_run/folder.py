"""An output folder: its settings, and its outputs over many runs."""

import contextlib
import json
import os
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from frontend._errors import FrontendError, some_of, warn
from frontend._formats.audio.folders import has_audio_suffix
from frontend._formats.io.sink import write_whole
from frontend._formats.kaldi.data_dir import encode_map, tables_in
from frontend._formats.kaldi.specifiers import is_file, is_specifier, split_offset
from frontend._options import Settings, flag, spell
from frontend._options.renamed import translated
from frontend._run.ledger import Ledger, Permissions, locked
from frontend._run.sources import KEYED, SCORING, Corpus, Utterance
from frontend._run.work import Job, digest

_VERSION = 2
FAILURES, _UNLISTED = "failed.txt", "unlisted.scp"
# What Kaldi's scripts compute from the audio or the features of a data directory.
_DERIVED = (
    *("feats.scp", "cmvn.scp", "vad.scp", "frame_shift"),
    *("utt2dur", "reco2dur", "utt2num_frames", "utt2num_samples"),
)


class Product(NamedTuple):
    name: str
    record: str  # The file of settings, by which the folder is known for ours.
    rewritten: tuple[str, ...]  # The tables that may not be inputs.
    subfolder: str = ".shards"  # Of the ledger.
    defaults: Mapping[str, object] = {}  # Of the options, some of which a record may predate.
    shares: bool = False  # It may be put among other files, if those are no data directory.


@contextlib.contextmanager
def claim(path: str, product: Product, permissions: Permissions) -> Iterator["Folder"]:
    if not os.path.isdir(path) and (path == "-" or is_specifier(path) or has_audio_suffix(path)):
        raise FrontendError(f"this needs a folder to write, and {path} is no name for one")
    names = os.listdir(path) if os.path.isdir(path) else []
    if product.record not in names and not product.shares and any(n[0] != "." for n in names):
        raise FrontendError(f"{path} holds other files; choose a new or empty folder")
    # Earlier releases left only their archive or their ledger to show that a folder is ours.
    is_ours = {product.record, product.subfolder, product.rewritten[0]} & set(names)
    if not is_ours and (tables := tables_in(path)):
        raise FrontendError(
            f"{path} is another data directory, with {', '.join(tables)}; choose a new folder"
        )
    with locked(path) as root:
        yield Folder(root, product, permissions)


def _change(old: Job, new: Job, defaults: Mapping[str, object]) -> str | None:
    """How a folder's recorded job could give other results than this one, if it could."""
    before, after = ({"kind": job.kind, **translated(job.settings)} for job in (old, new))
    for name in before | after:
        if _differs(name, before, after, defaults):
            was, now = (spell(settings.get(name, "unset")) for settings in (before, after))
            return f"{flag(name)} was {was!r} but is now {now!r}"
    changed = [path for path, contents in old.files.items() if new.files.get(path) != contents]
    return f"{changed[0]} has changed" if changed else None


def _differs(name: str, before: Settings, after: Settings, defaults: Mapping[str, object]) -> bool:
    if name not in before:  # It was unset, or came with a later release.
        # A preset shows in the settings that it stands for.
        return name != "preset" and after[name] != defaults.get(name)
    if name in ("allow_downsample", "allow_upsample") and after.get(name):
        return False  # That only admits audio which failed.
    return bool(before[name] != after.get(name))


class Folder:
    def __init__(self, path: Path, product: Product, permissions: Permissions) -> None:
        self.path = path
        self.ledger = Ledger(path, product.subfolder, permissions)
        self.settings = ""  # A digest, which stays the same for as long as the results would.
        self._product = product

    def adopt(self, job: Job, items: Iterable[Utterance], files: Mapping[str, str]) -> None:
        """Records what the folder is for. Unless told to, never gives up the work of another."""
        record, product = self.path / self._product.record, self._product
        if self.ledger.ignores_case:
            _refuse_clashes_of_case(files.values())
        # Without a ledger, we cannot tell our own files from the user's.
        is_unknown = not record.exists() and bool(tables_in(str(self.path)))
        change, self.settings = None, digest(job)
        try:
            stored = json.loads(record.read_bytes())
            if stored["version"] > _VERSION:
                raise FrontendError(f"{record} is from a newer release")
            is_unknown = stored["version"] < _VERSION
            old = Job(stored["kind"], stored["settings"], stored["files"])
            if not (change := _change(old, job, product.defaults)) and not is_unknown:
                self.settings = stored["digest"]
        except FrontendError:
            raise
        except FileNotFoundError:
            change = "its settings are not known"
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            change = f"its {record.name} is damaged"
        change = change or ("that run kept no ledger" if is_unknown else self._clash(items, files))
        if (
            change
            and (is_unknown or self.ledger.present())
            and not self.ledger.permissions.overwrite
        ):
            raise FrontendError(
                f"{self.path} holds {product.name} of an earlier run, and {change}; "
                "choose another folder, or pass --overwrite"
            )
        self.ledger.save()
        stored = {"version": _VERSION, **job._asdict(), "digest": self.settings}
        write_whole(str(record), json.dumps(stored, indent=1).encode())

    def _clash(self, items: Iterable[Utterance], files: Mapping[str, str]) -> str | None:
        """How one of them would take the place of another source's output, if it would."""
        by_file = {made.file: made for made in self.ledger.outputs.values()}
        for item in items:
            file = files.get(item.key)
            for old in (self.ledger.outputs.get(item.key), by_file.get(file or "")):
                if old and old.source not in ("", item.source) and self.ledger.exists(old.file):
                    return f"{file or item.key} came from {old.source}, not from {item.source}"
                if old and file and old.file != file and self.ledger.exists(old.file):
                    return f"{old.file} would become {file}"
        return None

    def settle(
        self,
        items: Iterable[Utterance],
        failures: Container[str],
        corpus: Corpus,
        renamed: Collection[str] = (),
    ) -> None:
        """After the work, sees to the old outputs that it has not replaced.

        The `renamed` sources have been done, so their outputs under other keys are not needed.
        """
        outputs, listed = self.ledger.outputs, {item.key: item for item in items}
        done = [outputs[key] for key in listed if key in outputs and key not in failures]
        files = {made.file for made in done if not made.row}
        others = {key: made for key, made in outputs.items() if key not in listed}
        replaced = {k for k, made in others.items() if made.file in files or made.source in renamed}
        gone = others.keys() - replaced
        # A list says what has gone, but a folder only fails to show it.
        offline = {key for key in gone if corpus.is_folder and _may_be_offline(others[key].source)}
        if offline:
            warn(f"kept {len(offline)} whose source's disk may be offline: {some_of(offline)}")
        deleted = [
            k for k in listed if k in failures and k in outputs and _was_deleted(listed[k].target)
        ]
        self.ledger.let_go([*(gone - offline), *deleted], replaced)
        earlier = [key for key in self.ledger.present() if outputs[key].settings != self.settings]
        if earlier:
            warn(f"{len(earlier)} were made with earlier settings: {some_of(earlier)}")

    def finish(
        self, new: Mapping[str, bytes], listed: set[str] | None, failures: Mapping[str, str]
    ) -> None:
        """Writes the tables, which name the `listed` keys, and removes what has been replaced."""
        ledger = self.ledger
        unlisted = set() if listed is None else ledger.present() - listed
        in_use = list(new)
        if unlisted and not listed and not ledger.has_news:  # The old tables still hold.
            in_use = [name for name in ledger.files if "/" not in name]
            unlisted, new = set(), {}
        if unlisted:
            warn(f"{len(unlisted)} do not fit the tables, and are listed in {_UNLISTED} instead")
        notes = {
            FAILURES: {" ".join(k.split()): " ".join(c.split()) for k, c in failures.items()},
            _UNLISTED: {"_".join(key.split()): ledger.location(key) for key in unlisted},
        }
        written = {name: encode_map(rows) for name, rows in notes.items() if rows} | dict(new)
        in_use += written
        carried = [name for name in (*KEYED, *SCORING) if name in ledger.files]
        outdated = [*carried, *(_DERIVED if ledger.has_news else ())]
        ledger.write_tables(written, [name for name in outdated if name not in in_use])
        ledger.tidy(in_use)


def _refuse_clashes_of_case(files: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for file in files:
        if (first := seen.setdefault(file.lower(), file)) != file:
            raise FrontendError(f"{first} and {file} are one file on a disk that ignores case")


def _was_deleted(target: str) -> bool:
    path = split_offset(target)[0]
    return is_file(target) and not os.path.exists(path) and not _may_be_offline(path)


def _may_be_offline(path: str) -> bool:
    """Whether it is a dangling link, or its folder is missing or has no files, as a mount point."""
    if os.path.lexists(path):
        return not os.path.exists(path)
    below = os.walk(os.path.dirname(path) or ".")
    return not any(not name.startswith(".") for _, _, names in below for name in names)
