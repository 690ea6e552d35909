"""Clips of speech and of noise for training, cut from folders of recordings and varied."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from frontend._analysis.resampling import resample
from frontend._arrays import Floats
from frontend._audio.folders import find_recordings
from frontend._audio.recordings import read_recording
from frontend._enhance.mel_cnn.bands import LEAST_RATE, RATE
from frontend._errors import FrontendError
from frontend._train.mel_cnn import sounds
from frontend._train.mel_cnn.sounds import CLIP, amplitude, log_uniform, unit_power

_SPEED_UNIT = 40  # Speeds are multiples of its inverse.
_POOL = 1500  # Clips of each kind. Making one costs far more than mixing it, so each is reused.


class Clip(NamedTuple):
    samples: Floats  # At RATE, with unit power.
    rate: float  # It has nothing above half of this.


Folder = list[list[Clip]]  # The recordings of each subfolder.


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


class Pool:
    def __init__(self, make: Callable[[], Clip], rng: Generator) -> None:
        self._make, self._rng = make, rng
        self._clips: list[Clip] = []

    def renew(self, count: int) -> None:
        self._clips = [*self._clips, *(self._make() for _ in range(count))][-_POOL:]

    def draw(self) -> Clip:
        return self._clips[self._rng.integers(len(self._clips))]


class Clips:
    """Each listed folder is drawn on equally, and within it each subfolder."""

    def __init__(self, speech: Sequence[str], noise: Sequence[str], rng: Generator) -> None:
        read = cache(read_folder)
        self._speech_folders, self._noise_folders = list(map(read, speech)), list(map(read, noise))
        self._rng = rng
        self.speech, self.noise = Pool(self._speech, rng), Pool(self._noise, rng)

    def renew(self, count: int) -> None:
        self.speech.renew(count)
        self.noise.renew(count)

    def _speech(self) -> Clip:
        """Short recordings are strung together, with pauses, and may open the clip or not."""
        rng = self._rng
        group = self._group(self._speech_folders)
        speed = round(_SPEED_UNIT * log_uniform(rng, 0.84, 1.2))
        needed = CLIP * speed // _SPEED_UNIT + 1
        pieces = [np.zeros(round(RATE * max(0, rng.uniform(-0.5, 0.8))), np.float32)]
        rate = float(RATE)
        while sum(map(len, pieces)) < needed:
            recording = group[rng.integers(len(group))]
            length = round(RATE * rng.uniform(1.5, 8))
            start = rng.integers(max(0, len(recording.samples) - length) + 1)
            pause = log_uniform(rng, 0.01, 0.25 if rng.random() < 0.85 else 2.5)
            excerpt = recording.samples[start : start + length] * amplitude(rng.normal(0, 2.5))
            pieces += [excerpt, np.zeros(round(RATE * pause), np.float32)]
            rate = min(rate, recording.rate)
        samples = _at_speed(np.concatenate(pieces)[:needed], speed)
        if rng.random() < 0.2:
            samples = sounds.in_a_room(samples, rng, rng.uniform(0, 20))
        return Clip(unit_power(samples), rate)

    def _noise(self) -> Clip:
        rng = self._rng
        samples = np.zeros(CLIP, np.float32)
        for layer in range(rng.choice([1, 2, 3], p=[0.4, 0.4, 0.2])):
            choice = rng.random()
            if choice < 0.42:
                sound = self._recorded_noise()
            elif choice < 0.57:
                sound = self._babble()
            else:
                sound = sounds.NOISES[rng.integers(len(sounds.NOISES))](rng)
            samples += unit_power(sound) * amplitude(rng.uniform(-15, 0) if layer else 0)
        if rng.random() < 0.3:
            samples = sounds.in_a_room(samples, rng, rng.uniform(-10, 10))
        # Real noise has a bed under its events.
        samples = unit_power(samples)
        samples += unit_power(sounds.coloured(rng)) * amplitude(rng.uniform(-35, -8))
        return Clip(unit_power(samples), RATE)

    def _recorded_noise(self) -> Floats:
        rng = self._rng
        group = self._group(self._noise_folders)
        samples = group[rng.integers(len(group))].samples
        speed = round(_SPEED_UNIT * log_uniform(rng, 0.7, 1.5))
        positions = rng.integers(len(samples)) + np.arange(CLIP * speed // _SPEED_UNIT + 1)
        return _at_speed(samples.take(positions, mode="wrap"), speed)

    def _babble(self) -> Floats:
        rng = self._rng
        babble = np.zeros(CLIP, np.float32)
        for _ in range(round(log_uniform(rng, 4, 24))):
            voice = np.roll(self.speech.draw().samples, rng.integers(CLIP))
            babble += voice * amplitude(rng.normal(0, 3))
        return sounds.in_a_room(babble, rng, rng.uniform(-10, 15))

    def _group(self, folders: list[Folder]) -> list[Clip]:
        folder = folders[self._rng.integers(len(folders))]
        return folder[self._rng.integers(len(folder))]


def _at_speed(samples: Floats, speed: int) -> Floats:
    return resample_poly(samples, _SPEED_UNIT, speed)[:CLIP].astype(np.float32)
