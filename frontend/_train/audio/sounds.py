"""Made-up noises and rooms, for a variety that no folder of recordings has."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import fftconvolve

from frontend._arrays import Doubles, Floats
from frontend._plan.analyses import dsp

RATE = 16000
CLIP = 9 * 2**13  # Samples in each: 4.6 seconds, and a quick size for the FFT.
_SECONDS = np.arange(CLIP, dtype=np.float32) / RATE
_MEL = dsp.to_mel(rfftfreq(CLIP, 1 / RATE))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def amplitude(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def unit_power(sound: Floats) -> Floats:
    return sound / np.float32(sound.std() + 1e-10)


def wander(rng: Generator, count: int, turns: float) -> Floats:
    """A random polyline with that many corners, of about unit size."""
    corners = np.sort(rng.uniform(0, count, round(turns) + 2))
    values = rng.standard_normal(len(corners))
    return np.interp(np.arange(count), corners, values).astype(np.float32)


def coloured(rng: Generator) -> Floats:
    """Steady, with a random slope, broad humps and narrow resonances."""
    shape = rng.uniform(-4, 1) * np.linspace(0, 1, 512) + 0.8 * wander(rng, 512, 5)
    shape += rng.uniform(0, 0.7) * wander(rng, 512, log_uniform(rng, 10, 150))
    gains = np.exp(np.interp(_MEL, np.linspace(0, _MEL[-1], 512), shape), dtype=np.float32)
    return irfft(gains * rfft(rng.standard_normal(CLIP, np.float32)))


def modulated(rng: Generator) -> Floats:
    """Gusts, passing traffic, or a machine's beat."""
    if rng.random() < 0.65:
        depth = rng.uniform(0.2, 1.1) * wander(rng, CLIP, log_uniform(rng, 2, 80))
    else:
        turn = 2 * np.pi * log_uniform(rng, 0.5, 40) * _SECONDS
        depth = rng.uniform(0.2, 1.5) * np.sin(turn + rng.uniform(0, 7))
    return coloured(rng) * np.exp(depth)


def impulsive(rng: Generator) -> Floats:
    """Knocks, clicks and clinks, regular or not."""
    gap = RATE / log_uniform(rng, 0.7, 30)
    jitter = rng.choice([0.02, 0.3, 1.0])
    starts = np.cumsum(gap * rng.lognormal(0, jitter, 300)) - gap * rng.random()
    starts = starts[(starts >= 0) & (starts < CLIP)].astype(int)
    strengths = rng.lognormal(0, rng.uniform(0.1, 1), len(starts))
    objects = [_strike(rng) for _ in range(rng.integers(1, 4))]
    sound = np.zeros(CLIP, np.float32)
    for start, strength in zip(starts, strengths.tolist(), strict=True):
        _add_at(sound, start, strength * objects[rng.integers(len(objects))])
    return sound


def tonal(rng: Generator) -> Floats:
    """Hum, engines, sirens and alarms."""
    glide = log_uniform(rng, 0.001, 0.2) * wander(rng, CLIP, log_uniform(rng, 1, 10))
    sound = _harmonics(rng, log_uniform(rng, 25, 2500) * np.exp(glide))
    if rng.random() < 0.3:
        sound *= (log_uniform(rng, 0.4, 6) * _SECONDS + rng.random()) % 1 < rng.uniform(0.2, 0.8)
    return sound


def musical(rng: Generator) -> Floats:
    """Voices of struck or held notes, on one beat."""
    sound = np.zeros(CLIP, np.float32)
    beat = round(RATE * log_uniform(rng, 0.12, 0.7))
    for _ in range(rng.integers(1, 4)):
        key, step = log_uniform(rng, 60, 700), beat * int(rng.integers(1, 3))
        seconds = _SECONDS[: round(step * rng.uniform(0.8, 2))]
        envelope = np.minimum(1, np.minimum(seconds, seconds[::-1]) / log_uniform(rng, 0.004, 0.06))
        envelope *= np.exp(-seconds / log_uniform(rng, 0.1, 3))
        for start in range(rng.integers(step), CLIP, step):
            pitch = np.full(len(seconds), key * 2 ** (rng.integers(15) / 12), np.float32)
            _add_at(sound, start, envelope * _harmonics(rng, pitch))
    return sound


NOISES: tuple[Callable[[Generator], Floats], ...] = (
    coloured,
    modulated,
    modulated,
    impulsive,
    impulsive,
    tonal,
    musical,
)


def hiss(rng: Generator) -> Floats:
    return rng.standard_normal(CLIP, np.float32)


def buzz(rng: Generator) -> Floats:
    """Of the mains: from a bare hum to a dimmer's even comb. It is steadier than any voice."""
    pitch = rng.choice([50, 60, 100, 120], p=[0.4, 0.4, 0.1, 0.1]) * rng.uniform(0.99, 1.01)
    numbers = np.arange(1, min(log_uniform(rng, 3, 300), RATE / 2 / pitch))
    sizes = rng.lognormal(0, rng.uniform(0, 1), len(numbers)) * numbers ** -rng.uniform(0, 1.3)
    if rng.random() < 0.3:
        sizes[1::2] *= rng.uniform(0, 0.3)
    return _periodic(rng, np.full(CLIP, pitch, np.float32), sizes)


def fan(rng: Generator) -> Floats:
    """Moving air, and the tones of the blades."""
    pitch = log_uniform(rng, 20, 300) * np.exp(log_uniform(rng, 1e-4, 3e-3) * wander(rng, CLIP, 3))
    return unit_power(coloured(rng)) + _harmonics(rng, pitch) * amplitude(rng.uniform(-20, 3))


STEADY_NOISES: tuple[Callable[[Generator], Floats], ...] = (hiss, coloured, buzz, buzz, fan)


def held_vowel(rng: Generator, count: int) -> Floats:
    glide = log_uniform(rng, 0.0005, 0.05) * wander(rng, count, 2)
    pitch = log_uniform(rng, 80, 300) * np.exp(glide)
    numbers = np.arange(1, log_uniform(rng, 2000, RATE / 2) / pitch.max())
    formants = rng.uniform(0, 1.2) * wander(rng, len(numbers), 8)
    return _periodic(rng, pitch, np.exp(formants) * numbers ** -rng.uniform(0.6, 1.8))


def in_a_room(sound: Floats, rng: Generator, direct_db: float) -> Floats:
    """`direct_db` is the direct sound's power over the reverberation's."""
    decay_seconds = log_uniform(rng, 0.12, 0.8)  # By 60 dB.
    seconds = _SECONDS[: round(decay_seconds * RATE)]
    response = rng.standard_normal(len(seconds), np.float32) * 10 ** (-3 * seconds / decay_seconds)
    response[: rng.integers(20, 200)] = 0
    response[0] = np.linalg.norm(response) * amplitude(direct_db)
    return fftconvolve(sound, response)[: len(sound)]


def _strike(rng: Generator) -> Floats:
    decay = log_uniform(rng, 0.002, 0.12)
    seconds = _SECONDS[: round(6 * decay * RATE)]
    sound = unit_power(coloured(rng))[: len(seconds)] * np.exp(-seconds / decay / rng.random())
    for _ in range(rng.integers(0, 6)):
        ring = np.sin(2 * np.pi * log_uniform(rng, 150, 7500) * seconds)
        sound += rng.uniform(0, 1.5) * ring * np.exp(-seconds / decay)
    return sound


def _harmonics(rng: Generator, pitch: Floats) -> Floats:
    count = max(1, min(int(RATE / 2 / pitch.max()), round(log_uniform(rng, 1, 150))))
    sizes = rng.lognormal(0, 0.8, count) * np.arange(1, count + 1) ** -rng.uniform(0, 2)
    return _periodic(rng, pitch, sizes)


def _periodic(rng: Generator, pitch: Floats, sizes: Doubles) -> Floats:
    """Reads one period, with harmonics of these sizes, at the changing rate."""
    period = irfft(np.r_[0, sizes * np.exp(2j * np.pi * rng.random(len(sizes)))], 8192)
    phase = np.cumsum(pitch, dtype=np.float64) * (len(period) / RATE)
    return unit_power(period.astype(np.float32))[phase.astype(int) % len(period)]


def _add_at(sound: Floats, start: int, part: Floats) -> None:
    sound[start : start + len(part)] += part[: len(sound) - start]
