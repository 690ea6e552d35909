"""Clips of speech and of noise for training, cut from folders of recordings and varied."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.audio.folders import find_recordings
from frontend._formats.audio.recordings import read_recording
from frontend._limits import LEAST_RATE
from frontend._plan.analyses.resampling import resample
from frontend._train.audio import sounds
from frontend._train.audio.sounds import CLIP, RATE, amplitude, log_uniform, unit_power

_SPEED_UNIT = 40  # Speeds are multiples of its inverse.
_BED_DB = (-40, -10)  # Of the steady noise under the others.
Range = tuple[float, float]


class Clip(NamedTuple):
    samples: Floats  # At RATE, with unit power.
    rate: float  # It has nothing above half of this.


class Variety(NamedTuple):
    """What the noises are made of."""

    recorded_noise: float  # Shares of the layers of noise. The rest are generated.
    babble: float
    babble_voices: Range


Folder = list[list[Clip]]  # The recordings of each subfolder.


class Sources(NamedTuple):
    """The recordings that examples are made from."""

    speech: Sequence[Folder]
    noise: Sequence[Folder]
    other_voices: Sequence[Folder] = ()  # Song, whispers, shouts and laughter.
    rooms: Sequence[Folder] = ()  # Impulse responses.


def read_folder(folder: str) -> Folder:
    groups = defaultdict(list)
    for path in find_recordings(Path(folder)):
        samples, rate = read_recording(str(path))
        if rate < LEAST_RATE:
            raise FrontendError(f"{path} is sampled at {rate} Hz, but {LEAST_RATE} Hz is needed")
        samples = samples if rate == RATE else resample(samples, rate, RATE)
        if len(sounding := np.trim_zeros(samples)) < 2 or not sounding.std():
            raise FrontendError(f"{path} is silent")
        groups[path.parent].append(Clip(unit_power(sounding - sounding.mean()), min(rate, RATE)))
    return list(groups.values())


class Clips:
    """Each listed folder is drawn on equally, and within it each subfolder."""

    def __init__(self, sources: Sources, variety: Variety) -> None:
        self._speech_folders, self._noise_folders = sources.speech, sources.noise
        self._variety = variety

    def noise(self, rng: Generator) -> Floats:
        variety = self._variety
        samples = np.zeros(CLIP, np.float32)
        for layer in range(rng.choice([1, 2, 3], p=[0.4, 0.4, 0.2])):
            choice = rng.random()
            if choice < variety.recorded_noise:
                sound = self.recorded_noise(rng)
            elif choice < variety.recorded_noise + variety.babble:
                sound = self._babble(rng)
            else:
                sound = sounds.NOISES[rng.integers(len(sounds.NOISES))](rng)
            samples += unit_power(sound) * amplitude(rng.uniform(-15, 0) if layer else 0)
        if rng.random() < 0.3:
            samples = sounds.in_a_room(samples, rng, rng.uniform(-10, 10))
        # Real noise has a bed under its events.
        samples = unit_power(samples)
        samples += unit_power(sounds.coloured(rng)) * amplitude(rng.uniform(*_BED_DB))
        return unit_power(samples)

    def recorded_noise(self, rng: Generator) -> Floats:
        samples = any_recording(self._noise_folders, rng)
        speed = round(_SPEED_UNIT * log_uniform(rng, 0.7, 1.5))
        positions = rng.integers(len(samples)) + np.arange(CLIP * speed // _SPEED_UNIT + 1)
        return _at_speed(samples.take(positions, mode="wrap"), speed)[:CLIP]

    def _babble(self, rng: Generator) -> Floats:
        babble = np.zeros(CLIP, np.float32)
        for _ in range(round(log_uniform(rng, *self._variety.babble_voices))):
            voice, _ = _string_together(_group(self._speech_folders, rng), CLIP, rng)
            babble += np.roll(voice, rng.integers(CLIP)) * amplitude(rng.normal(0, 3))
        return sounds.in_a_room(babble, rng, rng.uniform(-10, 15))


def talk(folders: Sequence[Folder], speeds: Range, count: int, rng: Generator) -> Clip:
    """So many samples of one talker, at a random speed and of about unit power."""
    group = _group(folders, rng)
    speed = round(_SPEED_UNIT * log_uniform(rng, *speeds))
    samples, rate = _string_together(group, count * speed // _SPEED_UNIT + 1, rng)
    return Clip(_at_speed(samples, speed)[:count], rate)


def any_recording(folders: Sequence[Folder], rng: Generator) -> Floats:
    group = _group(folders, rng)
    return group[rng.integers(len(group))].samples


def _string_together(group: list[Clip], count: int, rng: Generator) -> tuple[Floats, float]:
    """Excerpts and pauses, which may open with speech or not; and the lowest rate among them."""
    pieces = [np.zeros(round(RATE * max(0, rng.uniform(-0.5, 0.8))), np.float32)]
    rate = float(RATE)
    while sum(map(len, pieces)) < count:
        recording = group[rng.integers(len(group))]
        length = round(RATE * rng.uniform(1.5, 8))
        start = rng.integers(max(0, len(recording.samples) - length) + 1)
        pause = log_uniform(rng, 0.01, 0.25 if rng.random() < 0.85 else 2.5)
        excerpt = recording.samples[start : start + length] * amplitude(rng.normal(0, 2.5))
        pieces += [excerpt, np.zeros(round(RATE * pause), np.float32)]
        rate = min(rate, recording.rate)
    return np.concatenate(pieces)[:count], rate


def _group(folders: Sequence[Folder], rng: Generator) -> list[Clip]:
    folder = folders[int(rng.integers(len(folders)))]
    return folder[rng.integers(len(folder))]


def _at_speed(samples: Floats, speed: int) -> Floats:
    return resample_poly(samples, _SPEED_UNIT, speed).astype(np.float32)
