"""The audio on which detectors are compared, with the truth for each 10 ms."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_closing

from frontend._evaluate import mixing

from conditions import RATE, Pcm, read_pcm, recordings

FRAME = RATE // 100
_PADDING = 2 * RATE
_SPEECH_DB = 25  # Below the 95th percentile of the clean frames.
_BRIDGED_FRAMES = 30  # A shorter pause is still speech, as it is in a meeting's labels.
_LONG_SECONDS = 600
_PAUSE_SECONDS = (2, 30)
Truth = NDArray[np.bool_]


class Labelled(NamedTuple):
    samples: Pcm
    is_speech: Truth


def meeting(folder: Path) -> Iterator[Labelled]:
    rows = [line.split() for line in (folder / "labels.rttm").read_text().splitlines()]
    for key, path in recordings(folder).items():
        samples = read_pcm(path)
        is_speech = np.zeros(len(samples) // FRAME, bool)
        for start, seconds in ((float(row[3]), float(row[4])) for row in rows if row[1] == key):
            is_speech[round(100 * start) : round(100 * (start + seconds))] = True
        yield Labelled(samples, is_speech)


def in_noise(speech: Sequence[Path], noises: Sequence[Path], snr_db: float) -> Iterator[Labelled]:
    """Each sentence between two pauses. The truth is by the energy of the clean audio."""
    added = [mixing.Noise(path, (0, 1)) for path in noises]
    for number, path in enumerate(speech):
        clean = np.pad(read_pcm(path), _PADDING).astype(float)
        power = np.square(clean[: len(clean) // FRAME * FRAME]).reshape(-1, FRAME).mean(axis=1)
        is_loud = power > np.percentile(power[power > 0], 95) * 10 ** (-_SPEECH_DB / 10)
        rng = mixing.generator(0, path.stem)
        mixture = mixing.mix(clean, RATE, added[number % len(added)], snr_db, None, rng)
        yield Labelled(mixture.noisy, binary_closing(is_loud, np.ones(_BRIDGED_FRAMES)))


def without_speech(paths: Sequence[Path]) -> Iterator[Labelled]:
    for path in paths:
        samples = read_pcm(path)[: 60 * RATE]
        yield Labelled(samples, np.zeros(len(samples) // FRAME, bool))


def programme(text: dict[Path, str], music: Sequence[Path]) -> tuple[Pcm, str]:
    """Ten minutes of sentences, with music or faint hiss between them; and their words."""
    rng, words = np.random.default_rng(0), []
    pieces: list[NDArray[Any]] = []
    for path in rng.permutation(np.array(sorted(text))):
        gap = rng.standard_normal(round(RATE * rng.uniform(*_PAUSE_SECONDS))) * 10
        if rng.random() < 0.6:
            tune = np.resize(read_pcm(music[int(rng.integers(len(music)))])[10 * RATE :], len(gap))
            gap += tune * (1000 / tune.std())
        pieces += [gap, read_pcm(path)]
        words.append(text[path])
        if sum(map(len, pieces)) >= _LONG_SECONDS * RATE:
            break
    return np.rint(np.concatenate(pieces)).clip(-32768, 32767).astype(np.int16), " ".join(words)
