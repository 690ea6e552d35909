"""What happens to the clips on their way into a mixture."""

import numpy as np
from numpy.random import Generator

from frontend._arrays import Doubles, Floats
from frontend._train.audio.sounds import RATE, held_vowel, log_uniform, wander


def lower_rate(rng: Generator) -> float:
    return float(rng.choice([8000, 11025, 12000], p=[0.8, 0.1, 0.1]))


def band_limits_db(rng: Generator, hertz: Doubles, rate: float) -> Doubles:
    """The loss at a channel's edges, which are often the steep ones of a telephone or a codec."""
    low, high = log_uniform(rng, 20, 150), rate / 2 * rng.uniform(0.92, 1.15)
    if rng.random() < (0.5 if rate < RATE else 0.12):
        low, high = rng.uniform(150, 350), rng.uniform(3200, max(3900, rate / 2.3))
    loss = np.maximum(0, np.log2(low / hertz)) * rng.uniform(6, 36)
    loss += np.maximum(0, np.log2(hertz / high)) * rng.uniform(80, 300)
    return np.minimum(loss, rng.uniform(30, 70))


def swell_db(rng: Generator, frames: int) -> Doubles:
    """The noise's level over time: mostly constant, but it may drift, start or stop."""
    decibels = np.zeros(frames)
    if rng.random() < 0.2:
        decibels += 4 * wander(rng, frames, int(rng.integers(4)))
    if rng.random() < 0.12:
        is_after = np.arange(frames) > rng.integers(frames)
        decibels -= rng.uniform(5, 35) * (is_after == (rng.random() < 0.4))
    return decibels


def lone_vowel(rng: Generator, count: int) -> Floats:
    """Read speech has no held vowels, so without these a network takes them for a hum."""
    vowel = held_vowel(rng, round(RATE * rng.uniform(0.2, 0.9)))[:count]
    before = rng.integers(count - len(vowel) + 1) * (rng.random() < 0.5)
    return np.pad(vowel, (before, count - len(vowel) - before))
