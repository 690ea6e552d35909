"""Batches of mixtures, each a function of the settings and its number, so that a run can resume."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.random import Generator, default_rng

from frontend._models.subband_rnn.design import HOP
from frontend._options import Settings
from frontend._train.audio.sounds import CLIP, amplitude
from frontend._train.subband_rnn.mixtures import Mixture, spectra

USUAL_FRAMES = 256  # In most examples: four seconds.
_BRIEF_FRAMES = (20, 36, 62)  # There are few lengths, since a GPU records a step for each.
_FRAMES_PER_BATCH = 3072
LARGEST_BATCH_BYTES = 20 * (HOP + 1) * _FRAMES_PER_BATCH
_Made = TypeVar("_Made")


class Pool(Generic[_Made]):
    """A window on an endless row of clips. Making one costs more than mixing it several times.

    Each of `jobs` processes makes every so-manyth batch, from a row of its own.
    """

    def __init__(
        self, make: Callable[[Generator], _Made], seed: list[int], size: int, new: int, jobs: int
    ) -> None:
        self._make, self._seed, self._size, self._new_per_batch = make, seed, size, new
        self._made: list[dict[int, _Made]] = [{} for _ in range(jobs)]
        self._job = self._first = 0

    def move_to(self, batch: int) -> None:
        step, self._job = divmod(batch, len(self._made))
        self._first = step * self._new_per_batch
        made = self._made[self._job]
        self._made[self._job] = {number: made[number] for number in made if number >= self._first}

    def draw(self, rng: Generator) -> _Made:
        made, number = self._made[self._job], self._first + int(rng.integers(self._size))
        if number not in made:
            made[number] = self._make(default_rng([*self._seed, self._job, number]))
        return made[number]


class Examples(ABC):
    _POOLED = 1200  # Clips of each kind, among all the processes.

    def __init__(self, settings: Settings) -> None:
        self.jobs, self.batches_per_step = settings["jobs"], settings["batches"]
        self._seed, self._noise_only = settings["seed"], settings["noise_only"]
        self._residual = np.float32(amplitude(settings["residual_db"]))
        self._level_steps = settings["level_steps"]
        self._hiss = spectra(default_rng(self._seed).standard_normal(16 * CLIP, np.float32))
        self._pools: list[Pool[Any]] = []

    def batch(self, number: int) -> Mixture:
        for pool in self._pools:
            pool.move_to(number)
        of_step = default_rng([self._seed, 4, number // self.batches_per_step])
        is_brief = of_step.random() < 0.05
        frames = int(of_step.choice(_BRIEF_FRAMES)) if is_brief else self._frames(of_step)
        count = max(1, _FRAMES_PER_BATCH // frames // (2 if is_brief else 1))
        mixtures = self._mixtures(default_rng([self._seed, 3, number]), count, frames)
        return Mixture(*(np.stack(parts, 1) for parts in zip(*mixtures, strict=True)))

    def _pool(self, make: Callable[[Generator], _Made], stream: int, new: int) -> Pool[_Made]:
        """`stream` tells its random numbers from the other pools'. It gets `new` clips a batch."""
        pool = Pool(make, [self._seed, stream], self._POOLED // min(self.jobs, 8), new, self.jobs)
        self._pools.append(pool)
        return pool

    def _frames(self, rng: Generator) -> int:
        """In each example of a batch that is not brief."""
        return USUAL_FRAMES

    @abstractmethod
    def _mixtures(self, rng: Generator, count: int, frames: int) -> list[Mixture]: ...
