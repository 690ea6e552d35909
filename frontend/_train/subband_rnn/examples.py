"""Batches of spectra, each a function of the settings and its number, so that a run can resume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator, default_rng
from numpy.typing import NDArray
from scipy.fft import rfft

from frontend._arrays import Doubles, Floats
from frontend._enhance.subband_rnn.design import BAND_STARTS, HOP, RATE
from frontend._enhance.transform import sine_window
from frontend._options import Settings
from frontend._train.audio import conditions
from frontend._train.audio.clips import Clip, Clips, Variety
from frontend._train.audio.sounds import CLIP, amplitude, log_uniform

WINDOW = sine_window(2 * HOP).astype(np.float32)
HERTZ = np.linspace(0, RATE / 2, HOP + 1)
Spectra = NDArray[np.complex64]

_VARIETY = Variety(
    speech_speeds=(0.84, 1.15),
    speech_in_a_room=0.15,
    recorded_noise=0.55,
    babble=0.17,
    babble_voices=(3, 20),
    bed_db=(-40, -10),
)
_FRAMES_PER_BATCH = 3072
_LONG = 256  # Frames in most examples: four seconds.
_BRIEF = (20, 36, 62)  # In the others. A GPU records a step for each length.
LARGEST_BATCH_BYTES = 20 * (HOP + 1) * _FRAMES_PER_BATCH
_UNIT_POWER = HOP * (HOP + 1)  # Of a frame's bins, for audio of unit power.
_PITCH_SCALE = np.log1p(HERTZ / 500) / np.log1p(RATE / 1000)  # From 0 to 1, nearly as mels.


class Batch(NamedTuple):
    """Frames x examples x bins."""

    noisy: Spectra
    target: Spectra
    present: Floats  # For all frames, by band: 0 in those that the example's rate would lack.
    # For all bins, a gain in power. It is only shown, so that a quiet part counts in the loss.
    level: Floats


def spectra(samples: Floats) -> Spectra:
    """As the core frames them, for a whole number of hops on the last axis."""
    padded = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(HOP, HOP)], "symmetric")
    return rfft(sliding_window_view(padded, 2 * HOP, -1)[..., ::HOP, :] * WINDOW)


class _Pool:
    """A window on an endless row of clips. Making one costs more than mixing it several times."""

    def __init__(
        self, make: Callable[[Generator], Clip], seed: list[int], size: int, per_step: int
    ) -> None:
        self._make, self._seed, self._size, self._per_step = make, seed, size, per_step
        self._made: dict[int, Clip] = {}
        self._first = 0

    def move_to(self, step: int) -> None:
        self._first = step * self._per_step
        self._made = {number: clip for number, clip in self._made.items() if number >= self._first}

    def draw(self, rng: Generator) -> Clip:
        number = self._first + int(rng.integers(self._size))
        if number not in self._made:
            self._made[number] = self._make(default_rng([*self._seed, number]))
        return self._made[number]


class Examples:
    """Each of `jobs` processes makes every so-manyth batch, from clips of its own."""

    _POOLED = 1200  # Clips of speech, and as many of noise, among all of them.

    def __init__(self, settings: Settings) -> None:
        self.jobs, self.batches_per_step = settings["jobs"], settings["batches"]
        self._seed, self._noise_only = settings["seed"], settings["noise_only"]
        self._residual = np.float32(amplitude(settings["residual_db"]))
        self._level_steps = settings["level_steps"]
        self._hiss = spectra(default_rng(self._seed).standard_normal(16 * CLIP, np.float32))

        clips = Clips(settings["speech"], settings["noise"], _VARIETY)
        size = self._POOLED // min(self.jobs, 8)
        self._pools = [
            (
                _Pool(clips.speech, [self._seed, 1, job], size, 5),
                _Pool(lambda rng: clips.noise(rng, clips.voice), [self._seed, 2, job], size, 2),
            )
            for job in range(self.jobs)
        ]

    def batch(self, number: int) -> Batch:
        self._speech, self._noise = self._pools[number % self.jobs]
        self._speech.move_to(number // self.jobs)
        self._noise.move_to(number // self.jobs)
        of_step = default_rng([self._seed, 4, number // self.batches_per_step])
        frames = int(of_step.choice(_BRIEF)) if of_step.random() < 0.05 else _LONG
        count = _FRAMES_PER_BATCH // frames // (1 if frames == _LONG else 2)
        rng = default_rng([self._seed, 3, number])
        fields = zip(*(self._mix(rng, frames) for _ in range(count)), strict=True)
        return Batch(*(np.stack(parts, 1) for parts in fields))

    def _mix(self, rng: Generator, frames: int) -> Batch:
        """The filters are smooth, so they are applied to the spectra."""
        speech, noise, rate = self._excerpts(rng, frames)
        if rate == RATE and rng.random() < 0.17:
            rate = conditions.lower_rate(rng)
        exists = rate / 2 >= HERTZ
        channel = exists * _colour(rng, 2.5)
        if rate < RATE or rng.random() < 0.5:
            channel *= 10 ** (-conditions.band_limits_db(rng, HERTZ.clip(12), rate) / 20)

        # The clips have unit power, so an excerpt that is all pause stays as quiet as it is.
        speech_power, noise_power = (np.square(np.abs(x)).mean(0) + 1e-9 for x in (speech, noise))
        level = speech_power.sum() / max(1.3 * speech_power.sum(), 0.3 * _UNIT_POWER)
        speech_gain = _at_level(channel * _colour(rng, 2.5), speech_power, level)
        snr_db = rng.triangular(-8, 3, 30) if rng.random() < 0.9 else 100
        noise_gain = _at_level(channel * _colour(rng, 6), noise_power, 10 ** (-snr_db / 10))
        if rng.random() < 0.2:
            noise_gain = _with_rumble(rng, noise_gain, noise_power)
        swell = (10 ** (conditions.swell_db(rng, frames) / 20)).astype(np.float32)[:, None]
        added = noise * (swell * noise_gain.astype(np.float32))

        # Clean speech has a floor too: the room's, which passes the channel, and the converter's.
        floor = channel * _colour(rng, 4) * amplitude(rng.uniform(-58, -40))
        floor += exists * amplitude(rng.uniform(-80, -52))
        hiss = self._hiss[rng.integers(len(self._hiss) - frames) :][:frames] * floor.astype(
            np.float32
        )
        clean = speech * speech_gain.astype(np.float32) + hiss
        # Without these, a steady hiss on its own passes for a pause in clean speech.
        if rng.random() < self._noise_only:
            added = swell * hiss if rng.random() < 0.5 else added + 1e-3 * hiss
            added *= 0.3 * np.sqrt(_UNIT_POWER * frames / np.square(np.abs(added)).sum())
            clean = np.zeros_like(clean)
        present = (HERTZ[None, BAND_STARTS] < rate / 2).astype(np.float32)
        jump = _level_step(rng, frames, self._level_steps)
        return Batch(clean + added, clean + self._residual * added, present, jump)

    def _excerpts(self, rng: Generator, frames: int) -> tuple[Spectra, Spectra, float]:
        count = (frames - 1) * HOP
        (speech, rate), (noise, _) = self._speech.draw(rng), self._noise.draw(rng)
        starts = rng.integers(CLIP - count + 1, size=2) * [rng.random() < 0.5, 1]
        speech, noise = speech[starts[0] :][:count], noise[starts[1] :][:count]
        if rng.random() < (0.1 if frames == _LONG else 0.3):
            vowel = conditions.lone_vowel(rng, count)
            is_alone = frames != _LONG or rng.random() < 0.15
            speech = vowel if is_alone else np.where(vowel != 0, vowel, speech)
        return spectra(speech), spectra(noise), rate


def _level_step(rng: Generator, frames: int, chance: float) -> Floats:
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
    return gain * np.sqrt(level * _UNIT_POWER / (np.square(gain) @ power))


def _with_rumble(rng: Generator, gain: Doubles, power: Floats) -> Doubles:
    """Engines and air conditioning have much that published recordings were filtered to lose."""
    low = gain / (1 + np.square(HERTZ / log_uniform(rng, 30, 200)))
    return gain + low * log_uniform(rng, 1, 10)
