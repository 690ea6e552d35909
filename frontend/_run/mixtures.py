"""The data directory that `mix` writes. Nothing in it changes until every mixture is made."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.audio.wav import encode_wav
from frontend._formats.kaldi import data_dir, keys
from frontend._formats.kaldi.reader import EntryReader
from frontend._formats.kaldi.waves import read_wave
from frontend._run import released
from frontend._run.conversions import wav_path
from frontend._run.kaldi_entries import as_plain_wav
from frontend._run.ledger import Ledger, Terms, locked
from frontend._run.listing import Tables
from frontend._run.publishing import IfChanged, Output

ARCHIVE, RECORD = "wav.ark", "mix.tsv"
TABLES = (ARCHIVE, "wav.scp", "utt2dur", "utt2spk", "spk2utt", "text")
_SUBFOLDER = ".mix"


def check_replaceable(folder: str) -> None:
    """Refuses a data directory that did not come from `mix`."""
    tables = data_dir.tables_in(folder)
    if os.path.isdir(os.path.join(folder, _SUBFOLDER)) or released.mixtures(folder):
        return
    has_failed = ARCHIVE in tables and "wav.scp" not in tables  # Release 0.1.0 then left no list.
    if tables and not has_failed:
        raise FrontendError(
            f"{folder} is another data directory, with {', '.join(tables)}; choose a new folder"
        )


@contextlib.contextmanager
def claim(
    path: str, terms: Terms, old_sources: Mapping[str, str], *, as_files: bool
) -> Iterator["Mixtures"]:
    """`old_sources` has the key that each mixture of the last run was made from, if it is known."""
    with locked(path) as root, contextlib.ExitStack() as stack:
        ledger = Ledger(root, _SUBFOLDER, terms)
        if not ledger.files:
            released.take_in_mixtures(ledger, (*TABLES, RECORD), old_sources)
        ledger.save()
        yield Mixtures(ledger, stack, as_files=as_files)


class Mixtures:
    def __init__(self, ledger: Ledger, stack: contextlib.ExitStack, *, as_files: bool) -> None:
        self._ledger, self._stack = ledger, stack
        self._journal = ledger.new_journal()
        self._made: dict[str, Output] = {}
        self._drafts: dict[str, str] = {}  # By the names that they will take.
        self._archive = None
        self._writing = stack.enter_context(contextlib.ExitStack())
        if not as_files:
            self._archive, self._drafts[ARCHIVE] = self._writing.enter_context(
                self._journal.draft(ARCHIVE)
            )

    def write(self, key: str, source: str, samples: NDArray[np.int16], rate: int) -> None:
        if key in self._made:
            raise FrontendError(f"{key}: a data directory cannot hold a key twice")
        if self._archive:
            label = keys.encode(key) + b" "
            file, offset = ARCHIVE, self._archive.position + len(label)
            self._archive.write(label, *encode_wav(samples, rate))
        else:
            file, offset = wav_path(key), 0
            if self._ledger.is_input(file):
                raise FrontendError(f"{self._ledger.path(file)} is both read and written")
            with self._journal.draft(file) as (sink, self._drafts[file]):
                sink.write(*encode_wav(samples, rate))
            self._stack.callback(Path(self._drafts[file]).unlink, missing_ok=True)
        self._made[key] = Output(file, source, row=(offset, len(samples), len(samples) / rate))

    def publish(self) -> list[str]:
        """Puts the audio in place. Returns the keys that stay from earlier runs."""
        ledger, made = self._ledger, self._made
        sources = {output.source for output in made.values()}
        others = {key: old for key, old in ledger.outputs.items() if key not in made}
        gone = {k for k in ledger.present() & others.keys() if others[k].source not in sources}
        ledger.let_go(gone, others.keys() - gone)
        staying = sorted(gone & ledger.outputs.keys())
        with EntryReader(read_wave) as reader:
            for key in staying:
                if others[key].file == ARCHIVE:  # It is about to be replaced or removed.
                    samples, rate = reader.read(key, ledger.location(key))
                    self.write(key, others[key].source, samples, int(rate))
        self._writing.close()
        ledger.save()  # No key may be left with an offset into the old archive.
        by_file: dict[str, dict[str, Output]] = {file: {} for file in self._drafts}
        for key, output in made.items():
            by_file[output.file][key] = output
        changed: IfChanged = "set aside" if self._archive else "keep"
        changed = "replace" if ledger.terms.overwrite else changed
        for file, outputs in by_file.items():
            self._journal.publish(self._drafts[file], file, outputs, ledger.digest(file), changed)
        ledger.take_in(self._journal)
        return staying

    def finish(self, labels: Tables, staying: list[str], more: Mapping[str, bytes]) -> None:
        """Writes the tables. `labels` has utt2spk, and any text, for this run's mixtures."""
        ledger = self._ledger
        rows = {key: row for key in ledger.present() if (row := ledger.outputs[key].row)}
        maps: Tables = {}
        for name, new in labels.items():
            old = data_dir.read_rows(ledger.path(name)) if staying and ledger.exists(name) else {}
            maps[name] = {key: old[key] for key in staying if key in old} | new
        maps["utt2spk"] = {key: key for key in rows} | maps["utt2spk"]
        maps["spk2utt"] = data_dir.by_speaker(maps["utt2spk"])
        maps["utt2dur"] = {key: f"{seconds:.7g}" for key, (_, _, seconds) in rows.items()}
        maps["wav.scp"] = {
            key: ledger.location(key) if offset else as_plain_wav(ledger.location(key))
            for key, (offset, _, _) in rows.items()
        }
        tables = {name: data_dir.encode_map(entries) for name, entries in maps.items()} | dict(more)
        ledger.write_tables(tables, set(data_dir.tables_in(str(ledger.root))) - {ARCHIVE})
        ledger.tidy(tables)
