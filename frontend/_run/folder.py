"""The output folder of `extract` or `denoise`: its settings, and its outputs over many runs."""

import contextlib
import json
import os
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from frontend._errors import FrontendError, some_of, warn
from frontend._formats.io.sink import write_whole
from frontend._formats.kaldi.data_dir import encode_map
from frontend._formats.kaldi.specifiers import is_file, split_offset
from frontend._options import Settings, flag, spell
from frontend._options.renamed import with_model_named
from frontend._run import released
from frontend._run.jobs import Job, digest
from frontend._run.ledger import Ledger, Terms, locked
from frontend._run.listing import KEYED, SCORING, Conversion, Items

_VERSION = 2
FAILURES, REPORT, _UNLISTED = "failed.txt", "report.tsv", "unlisted.scp"
# What Kaldi's scripts compute from the audio or the features of a data directory.
_DERIVED = (
    *("feats.scp", "cmvn.scp", "vad.scp", "frame_shift"),
    *("utt2dur", "reco2dur", "utt2num_frames", "utt2num_samples"),
)


class Product(NamedTuple):
    name: str
    record: str  # The file of settings, by which the folder is known for ours.
    rewritten: tuple[str, ...]  # The tables that may not be inputs.


FEATURES = Product("features", "extract.json", ("feats.scp", "wav.scp", FAILURES))
AUDIO = Product("audio", "denoise.json", ("wav.scp", FAILURES))


@contextlib.contextmanager
def claim(path: str, product: Product, terms: Terms) -> Iterator["Folder"]:
    names = [n for n in os.listdir(path) if not n.startswith(".")] if os.path.isdir(path) else []
    if names and product.record not in names:
        raise FrontendError(f"{path} holds other files; choose a new or empty folder")
    with locked(path) as root:
        yield Folder(root, product, terms)


def _change(old: Job, new: Job, defaults: Settings) -> str | None:
    """How a folder's recorded job could give other results than this one, if it could."""
    before, after = ({"kind": job.kind, **with_model_named(job.settings)} for job in (old, new))
    for name in before | after:
        if _differs(name, before, after, defaults):
            was, now = (spell(settings.get(name, "unset")) for settings in (before, after))
            return f"{flag(name)} was {was!r} but is now {now!r}"
    changed = [path for path, contents in old.files.items() if new.files.get(path) != contents]
    return f"{changed[0]} has changed" if changed else None


def _differs(name: str, before: Settings, after: Settings, defaults: Settings) -> bool:
    if name not in before:  # It was unset, or came with a later release.
        # A preset shows in the settings that it stands for.
        return name != "preset" and after[name] != defaults.get(name)
    if name in ("allow_downsample", "allow_upsample") and after.get(name):
        return False  # That only admits audio which failed.
    return bool(before[name] != after.get(name))


class Folder:
    def __init__(self, path: Path, product: Product, terms: Terms) -> None:
        self.path = path
        self.ledger = Ledger(path, ".shards", terms)
        self.settings = ""  # A digest, which stays the same for as long as the results would.
        self._product = product

    def adopt(self, job: Job, items: Items, defaults: Settings) -> None:
        """Records what the folder is for. Unless told to, never gives up the work of another.

        `defaults` has each option's default.
        """
        record = self.path / self._product.record
        change, old_list, old_settings = None, "", ""
        try:
            stored = json.loads(record.read_bytes())
            if stored["version"] > _VERSION:
                raise FrontendError(f"{record} is from a newer release")
            old = Job(stored["kind"], stored["settings"], stored["files"])
            old_list, old_settings = stored.get("list", ""), stored.get("digest") or digest(old)
            change = _change(old, job, defaults)
        except FrontendError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            change = f"its {record.name} is damaged"
        self.settings = digest(job) if change else old_settings
        old_records = released.take_in(self.ledger, items, old_list, old_settings)
        is_guarded = self.ledger.present() and not self.ledger.terms.overwrite
        if is_guarded and (change := change or self._clash(items)):
            raise FrontendError(
                f"{self.path} holds {self._product.name} of an earlier run, and {change}; "
                "choose another folder, or pass --overwrite"
            )
        self.ledger.save()
        for path in old_records:
            path.unlink()
        stored = {"version": _VERSION, **job._asdict(), "digest": self.settings}
        write_whole(str(record), json.dumps(stored, indent=1).encode())

    def _clash(self, items: Items) -> str | None:
        """How one of them would take the place of another source's output, if it would."""
        by_file = {made.file: made for made in self.ledger.outputs.values()}
        for item in items:
            file = item.file if isinstance(item, Conversion) else None
            for old in (self.ledger.outputs.get(item.key), by_file.get(file or "")):
                if old and old.source not in ("", item.source) and self.ledger.exists(old.file):
                    return f"{file or item.key} came from {old.source}, not from {item.source}"
                if old and file and old.file != file and self.ledger.exists(old.file):
                    return f"{old.file} would become {file}"
        return None

    def settle(self, items: Items, failures: Container[str], *, may_rename: bool = False) -> None:
        """After the work, sees to the old outputs that it has not replaced.

        If it `may_rename`, the keys are ours, and another one may stand for the same source now.
        """
        outputs = self.ledger.outputs
        listed = {item.key for item in items}
        done = [outputs[key] for key in listed if key in outputs and key not in failures]
        files = {made.file for made in done if not made.row}
        sources = {made.source for made in done if may_rename and made.source}
        others = {key: made for key, made in outputs.items() if key not in listed}
        replaced = {k for k, made in others.items() if made.file in files or made.source in sources}
        failed = [item for item in items if item.key in failures and item.key in outputs]
        deleted = [item.key for item in failed if _was_deleted(item.target)]
        self.ledger.let_go([*(others.keys() - replaced), *deleted], replaced)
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


def _was_deleted(target: str) -> bool:
    """If its folder is missing too, or is empty as a mount point is, a disk may only be offline."""
    path = split_offset(target)[0]
    if not is_file(target) or os.path.lexists(path):
        return False
    with contextlib.suppress(OSError, ValueError), os.scandir(os.path.dirname(path) or ".") as rest:
        return any(rest)
    return False
