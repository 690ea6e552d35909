"""Takes a folder from release 0.1.0 into a ledger. That release kept a record for each shard."""

import contextlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import unquote

from frontend._formats.kaldi.data_dir import read_rows
from frontend._run.jobs import digest
from frontend._run.ledger import Ledger
from frontend._run.listing import Conversion, Items
from frontend._run.publishing import UNKNOWN, Mark, Output

_SHARD_RECORD = f"*.*.{16 * '[0-9a-f]'}.json"


def take_in(ledger: Ledger, items: Items, old_list: str, old_settings: str) -> list[Path]:
    """Returns the old records, which may go once the ledger is saved."""
    records = [r for name in ("data", ".shards") for r in (ledger.root / name).glob(_SHARD_RECORD)]
    keys = {item.file: item.key for item in items if isinstance(item, Conversion)}
    # A run that did not end may have left features of several settings.
    is_mixed = ledger.exists("extract.json") and not ledger.exists("feats.scp")
    found: dict[str, Output] = {}
    for record in sorted(records, key=os.path.getmtime):
        with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
            for key, file, size, row in _outputs(record, keys):
                found[key] = Output(file, "", "" if is_mixed else old_settings, "", row)
                if ledger.files.get(file, UNKNOWN) == UNKNOWN:
                    mark = _mark(ledger.path(file), record)
                    ledger.files[file] = mark if mark.size == size else UNKNOWN
    if found and not ledger.terms.overwrite and not _has_same_sources(items, found, old_list):
        # Such a file is replaced only by its equal, since it may be another recording's.
        ledger.files |= {found[item.key].file: UNKNOWN for item in items if item.key in found}
    ledger.outputs = found | ledger.outputs

    if (tables := ledger.root / ".written").exists():
        with contextlib.suppress(ValueError, AttributeError):
            for name, contents in json.loads(tables.read_bytes()).items():
                ledger.files.setdefault(name, UNKNOWN._replace(digest=contents))
        records.append(tables)
    return records


def _outputs(
    record: Path, keys: dict[str, str]
) -> list[tuple[str, str, int, tuple[int, int, float] | None]]:
    """The key, file, size and row of each. A shard in which all failed has an empty archive."""
    shard = json.loads(record.read_bytes())
    if shard["archive"]:
        archive = f"data/{shard['archive']}"
        return [(key, archive, shard["size"], row) for key, row in shard["rows"].items()]
    is_data_dir = record.name.startswith("wav.")
    return [
        (_key(file) if is_data_dir else keys.get(file, file), file, size, None)
        for file, size in shard["files"].items()
    ]


def _key(file: str) -> str:
    return unquote(file.removeprefix("wav/").removesuffix(".wav"), errors="surrogateescape")


def _mark(path: str, record: Path) -> Mark:
    """With no digest to go by, a file that is newer than its record counts as changed."""
    mark = Mark.of(path) if os.path.isfile(path) else UNKNOWN
    return mark if mark.time <= record.stat().st_mtime_ns else UNKNOWN


def _has_same_sources(items: Items, found: dict[str, Output], old_list: str) -> bool:
    """Whether the list is the old one, or that with additions. Only its digest was stored."""
    rows = {
        item.key: (item.file, " ".join(item.key.split()), item.target, None)
        if isinstance(item, Conversion)
        else item
        for item in items
    }
    return old_list in (digest(rows.values()), digest(rows[key] for key in rows if key in found))


def mixtures(folder: str) -> dict[str, tuple[int, int, float]]:
    """The row of each key in the archive, if the folder is as `mix` left it."""
    if not all(os.path.isfile(f"{folder}/{name}") for name in ("wav.ark", "wav.scp", "utt2dur")):
        return {}
    seconds, rows = read_rows(f"{folder}/utt2dur"), {}
    for key, entry in read_rows(f"{folder}/wav.scp").items():
        place = re.fullmatch(r"/(?:.*/)?wav\.ark:([0-9]+)", entry)
        if not place or not re.fullmatch(r"[0-9]+(\.[0-9]+)?(e-[0-9]+)?", seconds.get(key, "0")):
            return {}
        rows[key] = int(place[1]), 0, float(seconds.get(key, "0"))
    return rows


def take_in_mixtures(ledger: Ledger, names: Iterable[str], sources: Mapping[str, str]) -> None:
    """What `mix` wrote last stands for its record."""
    if rows := mixtures(str(ledger.root)):
        record = ledger.root / ("mix.tsv" if ledger.exists("mix.tsv") else "wav.scp")
        ledger.files = {name: _mark(ledger.path(name), record) for name in names}
        ledger.outputs = {
            key: Output("wav.ark", sources.get(key, key), row=row) for key, row in rows.items()
        }
