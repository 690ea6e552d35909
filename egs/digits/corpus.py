"""Strings of spoken digits, clean and in noise: the task's training, tuning and test sets."""

import csv
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from frontend import FrontendError
from frontend._arrays import Doubles, Floats
from frontend._evaluate.speech_level import active_power
from frontend._formats.io.source import read_text
from frontend._formats.kaldi import data_dir
from frontend._formats.kaldi.data_dir import read_transcripts
from frontend._plan.analyses.resampling import read_at_rate

from common.launch import frontend

RATE = 8000
WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
TAKES = {"train": range(15, 50), "tune": range(10, 15), "test": range(10)}
# As in Aurora, all audio passes through a telephone filter.
# Nothing is ever trained or tuned on set B. Set C has a noise from each, through another channel.
NOISES = {
    "A": ("babble", "train", "airplane", "kitchen"),
    "B": ("restaurant", "street", "construction", "rain"),
    "C": ("train", "street"),
}
NOISE_SPANS = {"train": (0.0, 0.45), "tune": (0.45, 0.6), "test": (0.6, 1.0)}
AVERAGED_SNRS = (20, 15, 10, 5, 0)
TEST_SNRS = (*AVERAGED_SNRS, -5)

_TRAINING_SNRS = {"clean": "clean", "multi": "clean,20,15,10,5"}
_LONGEST_STRING = 7
_MARGIN_SECONDS = (0.2, 0.35)
_PAUSE_SECONDS = (0.0, 0.12)
_LEVEL_DBOV = -30
_HISS_DB = -45  # Under the speech. Real recordings have no digital silence between words.


class Clip(NamedTuple):
    speaker: str
    digit: int
    take: int
    samples: Floats


class String(NamedTuple):
    key: str
    speaker: str
    words: str
    samples: Doubles
    speech: slice  # From the first word's start to the last one's end.


def read_clips(folder: Path) -> list[Clip]:
    """From a clone of the Free Spoken Digit Dataset, or from one file per speaker and an index."""
    clips = []
    try:
        if (index := folder / "index.tsv").exists():
            audio = cache(lambda speaker: read_at_rate(str(folder / f"{speaker}.flac"), RATE))
            for row in csv.DictReader(read_text(str(index)).splitlines(), delimiter="\t"):
                samples = audio(row["speaker"])[int(row["start"]) : int(row["end"])]
                clips.append(Clip(row["speaker"], int(row["digit"]), int(row["take"]), samples))
        for path in () if clips else (*folder.glob("*.wav"), *folder.glob("recordings/*.wav")):
            digit, speaker, take = path.stem.split("_")
            clips.append(Clip(speaker, int(digit), int(take), read_at_rate(str(path), RATE)))
    except (KeyError, TypeError, ValueError) as error:
        raise FrontendError(
            f"{folder} does not hold digits in either known form: {error}"
        ) from None
    for part, takes in TAKES.items():
        if not any(clip.take in takes for clip in clips):
            raise FrontendError(f"{folder} has none of the {part} takes, {takes[0]} to {takes[-1]}")
    return sorted(clips, key=lambda clip: clip[:3])


def make_strings(clips: list[Clip], name: str, rng: np.random.Generator) -> Iterator[String]:
    """Uses each clip once. A string has one speaker, and is scaled to a fixed active level."""
    for speaker in sorted({clip.speaker for clip in clips}):
        own = [clip for clip in clips if clip.speaker == speaker]
        order = rng.permutation(len(own))
        cuts = np.cumsum(rng.integers(1, _LONGEST_STRING + 1, len(own)))
        for number, indices in enumerate(np.split(order, cuts[cuts < len(own)])):
            pieces = []
            for index in indices:
                pause = np.zeros(round(RATE * rng.uniform(*_PAUSE_SECONDS)))
                pieces += [pause, own[index].samples - own[index].samples.mean()]
            speech = np.concatenate(pieces[1:])
            before, after = (round(RATE * rng.uniform(*_MARGIN_SECONDS)) for _ in range(2))
            samples = np.pad(speech, (before, after))
            samples /= np.sqrt(active_power(samples, RATE))
            samples += 10 ** (_HISS_DB / 20) * rng.standard_normal(len(samples))
            samples *= min(32768 * 10 ** (_LEVEL_DBOV / 20), 32767 / np.abs(samples).max())
            words = " ".join(WORDS[own[index].digit] for index in indices)
            span = slice(before, before + len(speech))
            yield String(f"{speaker}_{name}{number:03}", speaker, words, samples, span)


def write_strings(folder: Path, strings: list[String]) -> Path:
    with data_dir.audio_writer(str(folder)) as write:
        for string in strings:
            write(string.key, np.round(string.samples).astype(np.int16), RATE)
    data_dir.write_speakers(str(folder), {string.key: string.speaker for string in strings})
    data_dir.write_map(str(folder / "text"), {string.key: string.words for string in strings})
    return folder


class Corpus:
    """Makes each set in a folder of its own, as a Kaldi data directory.

    A tuning or test key is SET:STRING-NOISE-SNR or SET:STRING-clean. Beside their wav.scp,
    clean.scp gives the aligned clean audio under the same keys.
    """

    def __init__(self, digits: Path, noise: Path, folder: Path, share: int) -> None:
        """`share` keeps every so-many-th test and tuning string, for a quick run."""
        self._clips = read_clips(digits)
        self._folder = folder
        self._share = share
        self._noises = {path.stem: path for path in sorted(noise.iterdir())}
        for name in sorted({*NOISES["A"], *NOISES["B"]} - self._noises.keys()):
            raise FrontendError(f"{noise} has no recording named {name}")

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for clip in self._clips:
            digest.update(repr((*clip[:3], len(clip.samples))).encode())
        for name in (*NOISES["A"], *NOISES["B"]):
            digest.update(self._noises[name].read_bytes())
        return digest.hexdigest()

    def make(self, name: str) -> Path:
        """`name` is test, tune, pairs, or clean or multi followed by a training seed."""
        if not (done := self._folder / name / "done").exists():
            if name in ("test", "tune"):
                self._make_evaluation(name)
            elif name == "pairs":
                self._make_pairs()
            else:
                self._make_training(name, int(name[5:]))
            done.touch()
        return done.parent

    def _strings(self, part: str, name: str, seed: int) -> list[String]:
        clips = [clip for clip in self._clips if clip.take in TAKES[part]]
        return list(
            make_strings(clips, name, np.random.default_rng([list(TAKES).index(part), seed]))
        )

    def _make_training(self, name: str, seed: int) -> None:
        strings = self._strings("train", "t", seed)
        source = write_strings(self._folder / name / "source", strings)
        options = [f"--snr={_TRAINING_SNRS[name[:5]]}", f"--seed={seed}", "--filter=telephone"]
        self._mix(source, self._folder / name, "train", NOISES["A"], *options)

    def _make_pairs(self) -> None:
        """For training mappings: the training clips four times over, in set A's noises."""
        folder = self._folder / "pairs"
        passes = enumerate("abcd", 100)
        strings = [string for seed, name in passes for string in self._strings("train", name, seed)]
        options = [
            "--snr=clean,20,15,10,5,0",
            "--filter=telephone",
            f"--write-clean={folder}/clean",
        ]
        self._mix(write_strings(folder / "source", strings), folder, "train", NOISES["A"], *options)

    def _make_evaluation(self, part: str) -> None:
        """As in Aurora, each noise of a set gets its own share of the strings, at every SNR."""
        folder = self._folder / part
        # The tuning clips are half as many, so they are strung together twice.
        passes = enumerate("a" if part == "test" else "ab")
        strings = [string for seed, name in passes for string in self._strings(part, name, seed)]
        strings = strings[:: self._share]
        snrs = TEST_SNRS if part == "test" else AVERAGED_SNRS
        jobs: list[tuple[str, list[String], tuple[str, ...], tuple[int, ...]]]
        jobs = [("A", strings, (), ())]
        jobs += [("A", strings[i::4], (noise,), snrs) for i, noise in enumerate(NOISES["A"])]
        if part == "test":
            tight = [string._replace(samples=string.samples[string.speech]) for string in strings]
            jobs += [("B", strings[i::4], (noise,), snrs) for i, noise in enumerate(NOISES["B"])]
            jobs += [
                ("C", strings[i::4], (noise,), AVERAGED_SNRS) for i, noise in enumerate(NOISES["C"])
            ]
            jobs += [("tight", tight, (), ())]
            both = enumerate((*NOISES["A"], *NOISES["B"]))
            jobs += [("tight", tight[i::8], (noise,), AVERAGED_SNRS) for i, noise in both]

        lists: dict[str, dict[str, str]] = {"wav.scp": {}, "clean.scp": {}, "text": {}}
        for test_set, chosen, noises, levels in (job for job in jobs if job[1]):
            home = folder / test_set / (noises[0] if noises else "clean")
            renamed = [string._replace(key=f"{test_set}:{string.key}") for string in chosen]
            options = ["--all", f"--snr={','.join(map(str, levels)) or 'clean'}"]
            options += [
                f"--write-clean={home}/clean",
                f"--filter={'slope' if test_set == 'C' else 'telephone'}",
            ]
            self._mix(write_strings(home / "source", renamed), home, part, noises, *options)
            # The scores group keys by their start, so the condition moves to the end.
            mixed = csv.DictReader(read_text(str(home / "mix.tsv")).splitlines(), delimiter="\t")
            keys = {
                row["key"]: f"{row['source']}-{row['key'].removesuffix('-' + row['source'])}"
                for row in mixed
            }
            for name, path in zip(lists, ("wav.scp", "clean/wav.scp", "text"), strict=True):
                lists[name] |= {keys[k]: row for k, row in read_transcripts(home / path).items()}
        for name, entries in lists.items():
            data_dir.write_map(str(folder / name), entries)

    def _mix(
        self, source: Path, output: Path, part: str, noises: tuple[str, ...], *options: str
    ) -> None:
        first, last = NOISE_SPANS[part]
        paths = ",".join(str(self._noises[name]) for name in noises)
        span = f"--noise-from={first}", f"--noise-to={last}"
        frontend("mix", "--overwrite", f"--noise={paths}", *span, *options, source, output)
