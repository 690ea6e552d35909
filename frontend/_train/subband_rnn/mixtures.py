"""The spectra of a mixture, and the random filters and levels that go into one.

The filters are smooth, so they are applied to the spectra.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.fft import rfft

from frontend._arrays import Doubles, Floats
from frontend._models.subband_rnn.design import BAND_STARTS, HOP, RATE
from frontend._plan.transform import sine_window
from frontend._train.audio import conditions
from frontend._train.audio.sounds import amplitude, log_uniform

WINDOW = sine_window(2 * HOP).astype(np.float32)
HERTZ = np.linspace(0, RATE / 2, HOP + 1)
UNIT_POWER = HOP * (HOP + 1)  # Of a frame's bins, for audio of unit power.
Spectra = NDArray[np.complex64]

_PITCH_SCALE = np.log1p(HERTZ / 500) / np.log1p(RATE / 1000)  # From 0 to 1, nearly as mels.


class Mixture(NamedTuple):
    """Frames x bins, or in a batch, frames x examples x bins."""

    noisy: Spectra
    target: Spectra
    present: Floats  # For all frames, by band: 0 in those that the example's rate would lack.
    # For all bins, a gain in power. It is only shown, so that a quiet part counts in the loss.
    level: Floats
    voiced: Floats  # 1 where a voice sounds. For near, a second column marks a distant one.


def spectra(samples: Floats) -> Spectra:
    """As the core frames them, for a whole number of hops on the last axis."""
    padded = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(HOP, HOP)], "symmetric")
    return rfft(sliding_window_view(padded, 2 * HOP, -1)[..., ::HOP, :] * WINDOW)


def mean_power(sound: Spectra) -> Floats:
    return np.square(np.abs(sound)).mean(0) + 1e-9


class Channel:
    """What both the voice and the noise pass through. `rate` is the voice's."""

    def __init__(self, rng: Generator, rate: float) -> None:
        if rate == RATE and rng.random() < 0.17:
            rate = conditions.lower_rate(rng)
        self._rng = rng
        self._exists = rate / 2 >= HERTZ
        self._gain = self._exists * _colour(rng, 2.5)
        if rate < RATE or rng.random() < 0.5:
            self._gain *= 10 ** (-conditions.band_limits_db(rng, HERTZ.clip(12), rate) / 20)
        self.present = (HERTZ[None, BAND_STARTS] < rate / 2).astype(np.float32)

    def voice_gain(self, power: Floats) -> Floats:
        """Colours a voice that has this spectrum, and leaves its level."""
        level = power.sum() / UNIT_POWER
        return _at_level(self._gain * _colour(self._rng, 2.5), power, level).astype(np.float32)

    def noise_gain(self, power: Floats, snr_db: float) -> Floats:
        rng = self._rng
        gain = _at_level(self._gain * _colour(rng, 6), power, 10 ** (-snr_db / 10))
        if rng.random() < 0.2:
            # Engines and fans have much rumble, which published recordings were filtered to lose.
            low = gain / (1 + np.square(HERTZ / log_uniform(rng, 30, 200)))
            gain = gain + low * log_uniform(rng, 1, 10)
        return gain.astype(np.float32)

    def floor(self, hiss: Spectra, frames: int) -> Spectra:
        """Clean speech has one too: the room's, which passes the channel, and the converter's."""
        rng = self._rng
        gain = self._gain * _colour(rng, 4) * amplitude(rng.uniform(-58, -40))
        gain += self._exists * amplitude(rng.uniform(-80, -52))
        return hiss[rng.integers(len(hiss) - frames) :][:frames] * gain.astype(np.float32)


def swell(rng: Generator, frames: int) -> Floats:
    return (10 ** (conditions.swell_db(rng, frames) / 20)).astype(np.float32)[:, None]


def level_step(rng: Generator, frames: int, chance: float) -> Floats:
    """Without these, speech that follows much louder speech passes for babble for some seconds."""
    decibels = rng.uniform(10, 35) * (1 if rng.random() < 0.3 else -1) * (rng.random() < chance)
    is_after = np.arange(frames)[:, None] > rng.integers(frames // 2)
    return (10 ** (decibels * is_after / 10)).astype(np.float32)


def _colour(rng: Generator, decibels: float) -> Doubles:
    """A random smooth filter, in amplitude."""
    corners = rng.standard_normal(7) + rng.standard_normal() * np.linspace(-1, 1, 7)
    curve = np.interp(_PITCH_SCALE, np.sort(rng.random(7)), corners)
    return 10 ** (decibels * rng.uniform(0, 1.5) / 20 * curve)


def _at_level(gain: Doubles, power: Floats, level: float) -> Doubles:
    return gain * np.sqrt(level * UNIT_POWER / (np.square(gain) @ power))
