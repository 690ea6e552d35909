"""Lays out the recordings on which detectors are compared, as OUT/tuning and OUT/test."""

import argparse
import csv
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import resample_poly

from frontend import FrontendError
from frontend._arrays import Doubles
from frontend._formats.kaldi.data_dir import read_transcripts

sys.path.append(str(Path(__file__).resolve().parents[1] / "denoising"))

from conditions import RATE, SET_B, recordings
from material import HISS

_MEDLEY = "neuroment2/data/medley-solos-db-small/*_"  # Its class 2 is a singer.
_STAMPS = "tuxpaint/usr/share/tuxpaint/stamps"
_VEHICLES = "COMP.SGN.120-project/data/*"
_TUNING_SENTENCES = 20
_BRIEF_SOUNDS = ("others/Animals", "others/Instruments", "voices/")
# The hertz, and the seconds on and off, of tones that a caller's line may carry.
_KEYS = product((697, 770, 852, 941), (1209, 1336, 1477))
_TONES: dict[str, tuple[tuple[int, ...], float, float]] = {
    "dial": ((350, 440), 4, 0),
    "european-dial": ((425,), 4, 0),
    "ringing": ((440, 480), 2, 2),
    "british-ringing": ((400, 450), 0.4, 0.2),
    "busy": ((480, 620), 0.5, 0.5),
    "european-busy": ((425,), 0.25, 0.25),
    "fax": ((1100,), 0.5, 3),
    "modem": ((2100,), 3, 1),
    **{f"key{number}": (pair, 0.2, 0.2) for number, pair in enumerate(_KEYS)},
}


class Recording(NamedTuple):
    name: str
    samples: Doubles
    speech: Iterable[tuple[float, float]] = ()  # In seconds.


Sets = dict[str, Iterable[Recording]]


def for_tuning(fetched: Path, corpus: Path, training: Path) -> Sets:
    text = read_transcripts(corpus / "sentences" / "text")
    sentences = [path for key, path in recordings(corpus / "sentences").items() if key not in text]
    noises = _found(training, "tuning/*.wav")
    return {
        "labelled/Short clips": map(_clip, _found(fetched, "P2/db.v4/201[4-7]*/*.wav")),
        "labelled/A film trailer": [_trailer(fetched, "boss-baby-trailer-1")],
        "sentences": _whole(sentences[:_TUNING_SENTENCES]),
        "noise": _whole(noises, 60),
        "restaurant": _whole(_found(training, "tuning/coffee-shop.wav"), 120),
        "others/Animals": _whole(_found(fetched, "Animal-Sound-Dataset/*/*_*.wav")[::8], 5),
        "others/Instruments": [
            *_whole(_found(fetched, f"{_MEDLEY}training-[!2]*")),
            *_cut(_found(fetched, "Bach10_v1.1/0[12]*/*-*-*.wav"), 6, 2),
        ],
        "others/Music": _whole(_found(training, "tuning_music/*.wav"), 60),
        "others/Noise": _cut(noises, 10, 4),
        "others/Cars and trams": _whole(_found(fetched, f"{_VEHICLES}/[0-9]*.wav")),
        "others/Telephone tones": _tones(3000),
        "voices/Singers": _cut(_found(fetched, "basic-pitch/**/vocadito_1[04].wav"), 3, 4),
        "voices/Held vowels": _whole(_found(training, "tuning_voices/vowels/*/*.wav")),
        "voices/Whispers": _whole(_found(training, "tuning_voices/whisper/*/*.wav")),
        "voices/Lone digits": _digits(corpus / "digits", (10,)),
    }


def for_tests(fetched: Path, corpus: Path, training: Path) -> Sets:
    text = read_transcripts(corpus / "sentences" / "text")
    noises = [corpus / "noise" / f"{name}.flac" for name in SET_B]
    return {
        "labelled/Short clips": map(_clip, _found(fetched, "P2/db.v4/2018*/*.wav")),
        "labelled/A film trailer": [_trailer(fetched, "incredibles-2-trailer-1")],
        "labelled/A meeting": _meeting(corpus / "meeting"),
        "sentences": _whole(corpus / "sentences" / f"{key}.flac" for key in text),
        "noise": _whole(noises),
        "restaurant": _whole([corpus / "noise" / "restaurant.flac"]),
        "others/Animals": _stamps(fetched, "animals"),
        "others/Instruments": [
            *_whole(_found(fetched, f"{_MEDLEY}[tv][ea]*-[!2]_*")),
            *_cut(_found(fetched, "Bach10_v1.1/0[345]*/*-*-*.wav"), 6, 2),
            *_stamps(fetched, "hobbies/music"),
        ],
        "others/Music": _whole(_found(fetched, "supertux/**/music/**/*.ogg")[::2], 60),
        "others/Noise": _cut(noises, 10, 5),
        "others/Cars and trams": _whole(_found(fetched, f"{_VEHICLES}/[ct]*.wav")),
        "others/Telephone tones": _tones(8000),
        "voices/Singers": _whole(_found(fetched, f"{_MEDLEY}*-2_*")),
        "voices/Held vowels": _whole(_found(training, "test_voices/vowels/*/*.wav")),
        "voices/Whispers": _whole(_found(training, "test_voices/whisper/*/*.wav")),
        "voices/Lone digits": _digits(corpus / "digits", (0, 1)),
    }


def _found(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(folder.glob(pattern))):
        raise FrontendError(f"{folder} has nothing that matches {pattern}")
    return paths


def _read(path: Path, seconds: float = 3600) -> Doubles:
    """Unlike `read_pcm`, it takes rates below ours, as the digits and many animals have."""
    with soundfile.SoundFile(path) as file:
        samples = file.read(round(seconds * file.samplerate), always_2d=True).mean(axis=1)
        return 32768 * resample_poly(samples, RATE, file.samplerate)


def _whole(paths: Iterable[Path], seconds: float = 3600) -> Iterator[Recording]:
    return (Recording(path.stem, _read(path, seconds)) for path in paths)


def _cut(paths: Iterable[Path], seconds: int, most: int) -> Iterator[Recording]:
    for name, samples, _ in _whole(paths, seconds * most):
        for number in range(len(samples) // (seconds * RATE)):
            piece = samples[number * seconds * RATE :][: seconds * RATE]
            yield Recording(f"{name}-{number}", piece)


def _stamps(fetched: Path, folder: str) -> Iterator[Recording]:
    """Beside a stamp's sound lie recordings of people who say its name."""
    for path in _found(fetched, f"{_STAMPS}/{folder}/**/*.ogg"):
        if "_desc" not in path.stem:
            yield Recording(f"{path.parent.name}-{path.stem}", _read(path))


def _clip(path: Path) -> Recording:
    rows = [line.split() for line in path.with_suffix(".lab").read_text().splitlines()]
    speech = [(float(row[0]), float(row[1])) for row in rows if row[2:] == ["V"]]
    return Recording(f"{path.parent.name}-{path.stem}", _read(path), speech)


def _trailer(fetched: Path, name: str) -> Recording:
    """A row of its transcript may hold only a mark such as {NS}, for noise."""
    text = (fetched / f"transcription/transcripts/{name}_a720p_NC.txt").read_text("latin-1")
    rows = [line.split("\t") for line in text.splitlines() if line.strip()]
    speech = [(float(r[2]), float(r[3])) for r in rows if re.sub(r"\{\w+\}", "", r[4]).strip()]
    return Recording(name, _read(fetched / f"transcription/wavs/{name}_a720p.wav"), speech)


def _meeting(folder: Path) -> Iterator[Recording]:
    rows = [line.split() for line in (folder / "labels.rttm").read_text().splitlines()]
    for key, path in recordings(folder).items():
        speech = [(float(r[3]), float(r[3]) + float(r[4])) for r in rows if r[1] == key]
        yield Recording(key, _read(path), speech)


def _digits(folder: Path, takes: tuple[int, ...]) -> Iterator[Recording]:
    for row in csv.DictReader((folder / "index.tsv").read_text().splitlines(), delimiter="\t"):
        if int(row["take"]) in takes:
            path, start, end = folder / f"{row['speaker']}.flac", int(row["start"]), int(row["end"])
            word, rate = soundfile.read(path, start=start, stop=end)
            name = "{speaker}-{digit}-{take}".format_map(row)
            yield Recording(name, 32768 * resample_poly(word, RATE, rate))


def _tones(amplitude: float) -> Iterator[Recording]:
    rng, times = np.random.default_rng(0), np.arange(5 * RATE) / RATE - 1
    for name, (hertz, on, off) in _TONES.items():
        tone = amplitude * np.sin(2 * np.pi * np.outer(hertz, times)).sum(axis=0)
        is_on = (times >= 0) & (times % (on + off) < on)
        yield Recording(name, tone * is_on + HISS * rng.standard_normal(len(times)))


def _amid_hiss(items: Iterable[Recording]) -> Iterator[Recording]:
    """A sound that comes out of a quiet room passes for a voice more easily than a bare one."""
    rng = np.random.default_rng(0)
    for name, samples, _ in items:
        padded = np.pad(samples, RATE)
        yield Recording(name, padded + HISS * rng.standard_normal(len(padded)))


def _write(folder: Path, items: Iterable[Recording]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, samples, speech in items:
        pcm = np.rint(samples).clip(-32768, 32767).astype(np.int16)
        soundfile.write(folder / f"{name}.wav", pcm, RATE)
        if labels := "".join(f"{start:.3f}\t{end:.3f}\tspeech\n" for start, end in speech):
            (folder / f"{name}.txt").write_text(labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("fetched", type=Path, help="a folder of the sources that the README lists")
    add("corpus", type=Path, help="a folder of sentences/, noise/, digits/ and meeting/")
    add("training", type=Path, help="the folder that the training recipe worked in")
    add("out", type=Path)
    given = parser.parse_args()
    try:
        for purpose, sets in (("tuning", for_tuning), ("test", for_tests)):
            for name, items in sets(given.fetched, given.corpus, given.training).items():
                is_brief = name.startswith(_BRIEF_SOUNDS)
                _write(given.out / purpose / name, _amid_hiss(items) if is_brief else items)
        shutil.copyfile(given.corpus / "sentences/text", given.out / "test/sentences/text")
    except (FrontendError, OSError, soundfile.SoundFileError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
