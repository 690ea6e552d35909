"""The work of `mix`, and the data directory that it makes."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError, warn
from frontend._evaluate import mixing
from frontend._formats.audio.folders import find_recordings, report_passed_over
from frontend._formats.audio.samples import Audio
from frontend._formats.audio.wav import encode_wav
from frontend._formats.io.sink import Sink
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.reader import EntryReader
from frontend._formats.kaldi.waves import read_wave
from frontend._options import Settings
from frontend._run.folder import Folder
from frontend._run.kaldi_entries import as_plain_wav
from frontend._run.reading import read_utterances
from frontend._run.sources import CARRIED, Corpus, Tables, Utterance
from frontend._run.tables import Carried
from frontend._run.work import Facts, Outcome, Writer

ARCHIVE = "wav.ark"
COLUMNS = ("key", "source", "noise", "noise_start", "snr_db", "filter", "level_dbov", "gain")
_NOT_CARRIED = ("segments", *(name for name, unit in CARRIED.items() if unit == "recording"))
Condition = tuple[Path | None, float]  # A noise and an SNR.


def find_noises(names: str) -> list[Path]:
    """Files, or a folder's own recordings, or if it has none those in its subfolders."""
    paths = [Path(n) for n in ([names] if os.path.exists(names) else names.split(",")) if n]
    if len(paths) == 1 and (folder := paths[0]).is_dir():
        found = find_recordings(folder)
        paths = [path for path in found if path.parent == folder] or found
        reason = "to use these too, list the noises with commas"
        report_passed_over(folder, list(set(found) - set(paths)), reason)
    for path in paths:
        if not path.is_file():
            raise FrontendError(f"--noise: there is no file {str(path)!r}")
    return paths


def noise_labels(paths: Sequence[Path]) -> dict[Path, str]:
    """For keys: each one's name, with its folders, and then its suffix, if names would clash."""
    names = {path: path.stem for path in paths}
    for with_suffix in (False, True):
        counts = Counter("_".join(name.split()) for name in names.values())
        clashing = [path for path, name in names.items() if counts["_".join(name.split())] > 1]
        for path in clashing:
            root = os.path.commonpath([os.path.abspath(other.parent) for other in clashing])
            folders = Path(os.path.abspath(path.parent)).relative_to(root).parts
            names[path] = "-".join((*folders, path.name if with_suffix else path.stem))
    return {path: "_".join(name.split()) for path, name in names.items()}


class Mixing:
    def __init__(
        self, paths: Sequence[Path], snrs: Sequence[float], settings: Settings, workdir: str
    ) -> None:
        self._arguments, self._settings = (paths, snrs, settings, workdir), settings
        span = settings["noise_from"], settings["noise_to"]
        self._noises = {path: mixing.Noise(Path(workdir, path), span) for path in paths}
        # Drawn at random, `clean` is as likely as any other SNR, and a noise named twice is drawn
        # twice as often. In full, each is needed once.
        choices: Sequence[Path | None] = paths or (None,)
        self._drawn: list[Condition] = [
            (path if snr < math.inf else None, snr) for snr in snrs for path in choices
        ]
        labels = noise_labels(paths)
        self._named = {
            f"{labels[path]}-{snr:g}" if path else "clean": (path, snr) for path, snr in self._drawn
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Mixing, self._arguments

    def copies(self, utterances: Iterable[Utterance], *, prefixed: bool) -> Iterator[Utterance]:
        """The utterances to make. Kaldi sorts by speaker, so its folders need them `prefixed`."""
        for utterance in utterances:
            key = utterance.key
            if not self._settings["all"]:
                yield utterance._replace(copy_of=(key, ""))
                continue
            for name in self._named:
                renamed = f"{name}-{key}" if prefixed else f"{key}-{name}"
                yield utterance._replace(key=renamed, copy_of=(key, name))

    def writers(
        self, members: list[Utterance], outcome: Outcome
    ) -> Iterator[tuple[str, Sequence[Writer]]]:
        origins = {member.key: member.copy_of for member in members}
        for key, audio in read_utterances(members, outcome.failures.__setitem__):
            try:
                mixture, row = self._mix(key, *origins[key], audio)
            except FrontendError as error:
                outcome.failures[key] = str(error)
            else:
                both = mixture.noisy, mixture.clean
                yield key, [partial(_write, samples, int(audio.rate), row) for samples in both]

    def _mix(
        self, key: str, source: str, name: str, audio: Audio
    ) -> tuple[mixing.Mixture, tuple[str, ...]]:
        (samples, rate), channel = audio, self._settings["filter"]
        if samples.shape[1] > 1:
            warn(f"{key}: using the first of {samples.shape[1]} channels")
        rng = mixing.generator(self._settings["seed"], f"{source}-{name}" if name else source)
        path, snr = self._named[name] if name else self._drawn[rng.integers(len(self._drawn))]
        mixture = mixing.mix(
            samples[:, 0], rate, self._noises[path] if path else None, snr, channel, rng
        )
        if mixture.gain < 1:
            warn(f"{key}: scaled by {mixture.gain:.3f}, so as not to clip")
        added = (
            (str(path), f"{mixture.noise_start:.6f}", f"{snr:g}") if path else ("-", "-", "clean")
        )
        levels = f"{mixture.level_db:.2f}", f"{mixture.gain:.6g}"
        return mixture, (key, source, *added, channel or "-", *levels)


def _write(samples: NDArray[np.int16], rate: int, row: tuple[str, ...], sink: Sink) -> Facts:
    sink.write(*encode_wav(samples, rate))
    return Facts(len(samples), len(samples) / rate, row)


def gather(folder: Folder, order: Iterable[str]) -> None:
    """Joins the shards' archives, and what stays of the last run's, into one."""
    ledger = folder.ledger
    present = ledger.present()
    held = {key: ledger.outputs[key] for key in (*order, *sorted(present)) if key in present}
    held = {key: made for key, made in held.items() if made.row and made.row[0]}
    if not held or not (ledger.has_news or any(made.file != ARCHIVE for made in held.values())):
        return
    ledger.save()  # No key that has gone may be left with an offset into the old archive.
    journal, moved = ledger.new_journal(), {}
    with journal.draft(ARCHIVE) as (archive, draft), EntryReader(read_wave) as reader:
        for key, made in held.items():
            samples, rate = reader.read(key, ledger.location(key))
            archive.write(keys.encode(key) + b" ")
            row = archive.position, len(samples), len(samples) / rate
            moved[key] = made._replace(file=ARCHIVE, row=row)
            archive.write(*encode_wav(samples, int(rate)))
    journal.publish(draft, ARCHIVE, moved, ledger.digest(ARCHIVE), "set aside")
    ledger.take_in(journal)


def data_dir(
    corpus: Corpus, copies: Sequence[Utterance], folder: Folder
) -> tuple[dict[str, bytes], set[str]]:
    """Its tables, and the keys that they list. Each condition's speakers are new ones."""
    speakers = {}
    tables: Tables = {name: {} for name in corpus.tables if name not in _NOT_CARRIED}
    for copy in copies:
        source, name = copy.copy_of
        speaker = corpus.speakers[source]
        speakers[copy.key] = f"{name}-{speaker}" if name else speaker
        renamed = {"utterance": (source, copy.key), "speaker": (speaker, speakers[copy.key])}
        for table in tables:
            old, new = renamed[CARRIED[table]]
            if old in corpus.tables[table]:
                tables[table][new] = corpus.tables[table][old]
    ledger = folder.ledger
    present = ledger.present()
    whole = [Utterance(copy.key, copy.key, copy.target) for copy in copies]
    gone = present - speakers.keys()
    carried = Carried(Corpus(whole, speakers, tables, {}), "recording", present, gone, folder.path)
    rows = {key: row for key in carried.maps["wav.scp"] if (row := ledger.outputs[key].row)}
    durations = {key: f"{seconds:.7g}" for key, (_, _, seconds) in rows.items()}
    entries = {
        key: ledger.location(key) if offset else as_plain_wav(ledger.location(key))
        for key, (offset, _, _) in rows.items()
    }
    return carried.encode({"utt2dur": durations, "wav.scp": entries}), set(entries)
