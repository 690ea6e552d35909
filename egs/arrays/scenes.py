"""The recordings of the array task: sentences in rooms, with noise."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.io import loadmat
from scipy.signal import fftconvolve, resample_poly

from frontend import FrontendError
from frontend._arrays import Doubles

import rooms
from conditions import Pcm, read_pcm
from rooms import RATE, Room

POINT, DIFFUSE, MEASURED, TURNS, CLOSE = "Point", "Diffuse", "Measured", "Two talkers", "Close"
_SENSOR_NOISE_DB = -50  # Each microphone's own.
_LEAD_IN, _TAIL = RATE // 2, RATE // 4
_PEAK = 12000
_AIR_RATE = 48000
_AIR_MICROPHONES = np.array([[0, 0, 0], [0.17, 0, 0]])


class Design(NamedTuple):
    """The rooms of the test, or the others that choices are made in."""

    boxes: tuple[tuple[tuple[float, float, float], float, tuple[float, float]], ...]
    arrays: tuple[tuple[int, float], ...]  # Microphones, and their circle's diameter.
    measured: tuple[str, ...]  # Patterns of AIR's files for the first of two microphones.
    snr_db: float
    seed: int


TEST = Design(
    (((4, 3.5, 2.6), 0.3, (1, 2)), ((6.5, 5, 3), 0.55, (1.5, 3)), ((10, 8, 3.5), 0.8, (2, 4))),
    ((2, 0.1), (4, 0.08), (8, 0.2)),
    ("lecture_0_0_?", "stairway_0_1_?_90"),
    snr_db=10,
    seed=0,
)
TUNING = Design(
    (((5, 4, 2.7), 0.4, (1, 2.5)), ((8.5, 6, 3.2), 0.7, (1.5, 3.5))),
    ((2, 0.14), (4, 0.12), (6, 0.1)),
    ("meeting_0_0_?", "office_0_0_?"),
    snr_db=3,  # Its talkers are easier, and at 10 dB they leave few errors to choose by.
    seed=100,
)


class Sentence(NamedTuple):
    key: str
    samples: Pcm
    words: str | None


class Scene(NamedTuple):
    condition: str
    key: str  # Of its first sentence.
    heard: Pcm  # Samples x microphones.
    dry: Pcm  # The speech alone, as it was spoken.
    words: str | None


class Stage:
    """Sets sentences in a design's rooms. Each condition goes through the rooms in turn."""

    def __init__(
        self, design: Design, noises: Sequence[Path], air: Path | None, kept: Path
    ) -> None:
        self._rooms = [
            Room(*box, *array, design.seed + number)
            for number, (box, array) in enumerate(product(design.boxes, design.arrays))
        ]
        self._noises = [read_pcm(path).astype(float) for path in noises]
        self._measured = list(_measured(air, design.measured)) if air else []
        self._kept, self._seed = kept, design.seed
        self._scene = partial(_scene, snr_db=design.snr_db)

    def scenes(self, sentences: Sequence[Sentence]) -> Iterator[Scene]:
        for number, (sentence, room) in enumerate(zip(sentences, cycle(self._rooms))):
            rng = np.random.default_rng([self._seed, number])
            talkers, sources, positions = rooms.simulate(room, self._kept)
            speech = through(talkers[number // len(self._rooms) % 2], sentence.samples)
            count, noise = len(speech), self._noises[number % len(self._noises)]
            first, second = (through(h, _excerpt(noise, count + RATE, rng)) for h in sources)
            points = (first + second)[RATE:][:count]
            yield self._scene(POINT, [sentence], speech, points, rng)
            yield self._scene(
                DIFFUSE, [sentence], speech, _diffuse(noise, count, positions, rng), rng
            )

            # These three take a third of the sentences each.
            third = (number - number // 3) % 3
            if third == 0 and self._measured:
                response = self._measured[number // 3 % len(self._measured)]
                speech = through(response, sentence.samples)
                around = _diffuse(noise, len(speech), _AIR_MICROPHONES, rng)
                yield self._scene(MEASURED, [sentence], speech, around, rng)
            elif third == 1:
                reply = sentences[(number + len(sentences) // 2) % len(sentences)]
                first = through(talkers[0], sentence.samples)
                second = through(talkers[1], reply.samples)
                both = np.vstack([first, second * (0.5 * first.std() / second.std())])
                around = _diffuse(noise, len(both), positions, rng)
                yield self._scene(TURNS, [sentence, reply], both, around, rng)
            elif third == 2:
                near = room._replace(decay_seconds=0.2, size=(4, 3, 2.5), distances=(0.25, 0.5))
                speech = through(rooms.simulate(near, self._kept).talkers[0], sentence.samples)
                yield self._scene(CLOSE, [sentence], speech, None, rng)


def _measured(air: Path, patterns: Sequence[str]) -> Iterator[Doubles]:
    for pattern in patterns:
        if not (paths := sorted(air.glob(f"air_binaural_{pattern}.mat"))):
            raise FrontendError(f"{air} has no air_binaural_{pattern}.mat")
        for path in paths:
            pair = path, path.with_name(path.name.replace("_0_", "_1_", 1))
            ears = [loadmat(ear)["h_air"].ravel() for ear in pair]
            count = min(map(len, ears))
            yield resample_poly(np.stack([h[:count] for h in ears], axis=1), RATE, _AIR_RATE)


def through(response: Doubles, samples: Pcm | Doubles) -> Doubles:
    padded = np.pad(samples.astype(float), (_LEAD_IN, _TAIL))
    return fftconvolve(padded[:, None], response, axes=0)[: len(padded)]


def _excerpt(noise: Doubles, count: int, rng: Generator) -> Doubles:
    return noise.take(rng.integers(len(noise)) + np.arange(count), mode="wrap")


def _diffuse(noise: Doubles, count: int, positions: Doubles, rng: Generator) -> Doubles:
    starts = rng.integers(len(noise)) + np.arange(len(positions)) * (len(noise) // len(positions))
    return rooms.diffuse(noise.take(starts + np.arange(count)[:, None], mode="wrap"), positions)


def _scene(
    condition: str,
    spoken: list[Sentence],
    speech: Doubles,
    noise: Doubles | None,
    rng: Generator,
    snr_db: float,
) -> Scene:
    heard = speech + speech.std() * 10 ** (_SENSOR_NOISE_DB / 20) * rng.standard_normal(
        speech.shape
    )
    if noise is not None:
        heard += noise * (speech.std() / noise.std() * 10 ** (-snr_db / 20))
    dry = np.concatenate([np.pad(sentence.samples, (_LEAD_IN, _TAIL)) for sentence in spoken])
    words = " ".join(sentence.words or "" for sentence in spoken).strip() or None
    pcm = np.rint(heard * (_PEAK / np.abs(heard).max())).astype(np.int16)
    return Scene(condition, spoken[0].key, pcm, dry, words)
