"""The audio on which detectors are compared, with the truth for each 10 ms."""

from collections.abc import Iterator, Sequence
from itertools import cycle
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
HISS = 10  # On the scale of 16 bits, which makes it -70 dBFS.
_LONG_SECONDS = 600
_PAUSE_SECONDS = (2, 30)
Truth = NDArray[np.bool_]


class Labelled(NamedTuple):
    samples: Pcm
    is_speech: Truth


def labelled(folder: Path) -> Iterator[Labelled]:
    """Beside each recording are its stretches of speech, as Audacity's labels."""
    for path in recordings(folder).values():
        samples = read_pcm(path)
        is_speech = np.zeros(len(samples) // FRAME, bool)
        for line in path.with_suffix(".txt").read_text().splitlines():
            start, end = (round(100 * float(seconds)) for seconds in line.split()[:2])
            is_speech[start:end] = True
        yield Labelled(samples, is_speech)


def sentences(folder: Path) -> Iterator[Labelled]:
    """Each between two pauses. The truth is by its energy."""
    for path in recordings(folder).values():
        samples = np.pad(read_pcm(path), _PADDING)
        yield Labelled(samples, binary_closing(loud_frames(samples), np.ones(_BRIDGED_FRAMES)))


def loud_frames(samples: Pcm) -> Truth:
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
    power = np.square(frames, dtype=float).mean(axis=1)
    return power > np.percentile(power[power > 0], 95) * 10 ** (-_SPEECH_DB / 10)


def in_noise(items: Sequence[Labelled], folder: Path, snr_db: float) -> list[Labelled]:
    """The noises of the folder take turns."""
    noises = cycle(mixing.Noise(path, (0, 1)) for path in recordings(folder).values())
    rng = np.random.default_rng(0)
    return [
        item._replace(
            samples=mixing.mix(item.samples.astype(float), RATE, noise, snr_db, None, rng).noisy
        )
        for item, noise in zip(items, noises, strict=False)
    ]


def in_quiet(items: Sequence[Labelled]) -> list[Labelled]:
    """With faint hiss, since no microphone gives digital silence."""
    rng = np.random.default_rng(0)
    hissing = (np.rint(x + HISS * rng.standard_normal(len(x))) for x, _ in items)
    return [
        item._replace(samples=samples.clip(-32768, 32767).astype(np.int16))
        for item, samples in zip(items, hissing, strict=True)
    ]


def programme(text: dict[Path, str], music: Sequence[Path]) -> tuple[Pcm, str]:
    """Ten minutes of sentences, with music or faint hiss between them; and their words."""
    rng, words = np.random.default_rng(0), []
    pieces: list[NDArray[Any]] = []
    for path in rng.permutation(np.array(sorted(text))):
        gap = rng.standard_normal(round(RATE * rng.uniform(*_PAUSE_SECONDS))) * HISS
        if rng.random() < 0.6:
            tune = np.resize(read_pcm(music[int(rng.integers(len(music)))])[10 * RATE :], len(gap))
            gap += tune * (1000 / tune.std())
        pieces += [gap, read_pcm(path)]
        words.append(text[path])
        if sum(map(len, pieces)) >= _LONG_SECONDS * RATE:
            break
    return np.rint(np.concatenate(pieces)).clip(-32768, 32767).astype(np.int16), " ".join(words)
