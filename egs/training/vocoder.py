"""Read speech turned into song, whispers, shouts and laughter, by Morise's WORLD vocoder.

Open recordings of these are scarce, and a network removes any voice that it was never shown.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyworld
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks
from scipy.special import expit

from frontend._arrays import Doubles
from frontend._train.audio.sounds import RATE, log_uniform

_PERIOD_MS = 5
_PER_SECOND = 1000 // _PERIOD_MS
_FFT_SIZE = 1024
_HERTZ = np.linspace(0, RATE / 2, _FFT_SIZE // 2 + 1)
_OCTAVES = np.log2(_HERTZ.clip(20) / 1000)
_HIGHEST_PITCH = 1100
_SILENT_DB = -120


class Voice(NamedTuple):
    pitch: Doubles  # For each frame, in hertz; 0 where it is unvoiced.
    envelope: Doubles  # Frames x bins, in dB.

    @property
    def usual_pitch(self) -> float:
        return float(np.median(self.pitch[self.pitch > 0]))

    @property
    def vowels(self) -> np.ndarray:
        """The frame at the heart of each."""
        loudness = 10 * np.log10((10 ** (self.envelope[:, 16:200] / 10)).sum(axis=1))
        loudness = gaussian_filter1d(loudness, 3)
        peaks, _ = find_peaks(loudness, loudness.max() - 18, distance=20, prominence=2)
        return peaks[self.pitch[peaks] > 0]


def analyse(samples: Doubles) -> Voice:
    rough, times = pyworld.dio(samples, RATE, frame_period=_PERIOD_MS)
    pitch = pyworld.stonemask(samples, rough, times, RATE)
    power = pyworld.cheaptrick(samples, pitch, times, RATE, fft_size=_FFT_SIZE)
    # The styles change the balance of loud and faint, which must not bring up the room's noise.
    level = 10 * np.log10(power[:, 8:].sum(axis=1, keepdims=True) + 1e-16)
    return Voice(pitch, 10 * np.log10(power + 1e-16) + (level - level.max() + 32).clip(-20, 0))


def song(voice: Voice, rng: Generator) -> Doubles:
    """Each vowel is held on a note. Some songs are one long vowel after another."""
    vowels, longest = voice.vowels[:12], rng.choice([0.6, 1.5, 4.0], p=[0.35, 0.4, 0.25])
    held = [log_uniform(rng, longest / 6, longest) for _ in vowels]
    positions = _holding(len(voice.pitch), vowels, np.array(held))[: 12 * _PER_SECOND]
    sung, count = _at(voice, positions), len(positions)

    notes = np.cumsum(rng.choice([-5, -3, -2, -1, 0, 0, 1, 2, 3, 4, 7], len(vowels))).clip(-7, 12)
    melody = notes[np.abs(positions[:, None] - vowels).argmin(axis=1)].astype(float)
    semitones = gaussian_filter1d(melody, rng.uniform(2, 12))
    speed = rng.uniform(4.5, 7) * (1 + 0.08 * _drift(rng, count, 0.3))
    depth = rng.uniform(0.1, 1.1) * (rng.random() < 0.6) * expit(1 + 2 * _drift(rng, count, 0.4))
    vibrato = depth * np.sin(2 * np.pi * np.cumsum(speed) / _PER_SECOND)
    # No singer is as steady as an instrument.
    semitones += vibrato + log_uniform(rng, 0.02, 0.25) * _drift(rng, count, 0.15)
    semitones += log_uniform(rng, 0.01, 0.1) * _drift(rng, count, 0.01)
    pitch = voice.usual_pitch * log_uniform(rng, 0.85, 2.8) * 2 ** (semitones / 12)

    swell = rng.uniform(0.3, 3) * _drift(rng, count, 0.3) + rng.uniform(0, 2) * vibrato
    ring = rng.uniform(-4, 12) * _bump(rng.uniform(1.3, 1.8), 0.3)  # The singer's formant.
    tone = ring + rng.uniform(-6, 2) * _OCTAVES
    if rng.random() < 0.15:  # Hummed, or on a closed vowel.
        tone -= rng.uniform(4, 12) * (_OCTAVES + 1.5).clip(0, 3)
    envelope = sung.envelope + swell[:, None] + (sung.pitch > 0)[:, None] * tone
    return _synthesise(Voice(pitch * (sung.pitch > 0), envelope), rng.uniform(2500, 8000))


def whisper(voice: Voice, rng: Generator) -> Doubles:
    """Noise through the same mouth. It has little bass, and its vowels are no louder than its s."""
    count = len(voice.pitch)
    voice = _at(voice, np.arange(0, count - 1, rng.uniform(0.7, 1.05)))
    bins = np.rint(np.arange(len(_HERTZ)) / rng.uniform(1, 1.15)).astype(int)
    envelope = gaussian_filter1d(voice.envelope[:, bins], rng.uniform(1, 5), axis=1)
    bass = rng.uniform(8, 20) * (_OCTAVES - rng.uniform(-1.3, 0.3)).clip(-2, 0)
    voicing = gaussian_filter1d((voice.pitch > 0).astype(float), 3)[:, None]
    envelope += bass + voicing * (rng.uniform(0, 5) * _OCTAVES.clip(0) - rng.uniform(3, 14))
    return _synthesise(Voice(0 * voice.pitch, envelope), 0)


def shout(voice: Voice, rng: Generator) -> Doubles:
    vowels = voice.vowels
    held = rng.exponential(rng.uniform(0.03, 0.25), len(vowels))
    loud = _at(voice, _holding(len(voice.pitch), vowels, held))
    contour = (loud.pitch / voice.usual_pitch) ** rng.uniform(0.4, 1)
    roughness = 2 ** (log_uniform(rng, 0.05, 0.7) * _drift(rng, len(contour), 0.004) / 12)
    pitch = voice.usual_pitch * rng.uniform(1.5, 2.8) * contour * roughness
    effort = rng.uniform(4, 10) * _OCTAVES.clip(-2.5, 1.2) + 6
    envelope = loud.envelope + (pitch > 0)[:, None] * effort
    return _synthesise(Voice(pitch, envelope), rng.uniform(2000, 7000))


def laughter(voice: Voice, rng: Generator) -> Doubles:
    """Bouts of calls on the talker's own vowels, as in Bachorowski et al., "The acoustic features
    of human laughter". Half of the sound is breath.
    """
    parts, roughness = [], log_uniform(rng, 0.01, 0.15)
    for _ in range(3):
        vowels = voice.envelope[rng.choice(voice.vowels, 2)]
        vowels = vowels - vowels.max(axis=1, keepdims=True) + rng.uniform(-2, 7) * _OCTAVES
        vowels -= rng.uniform(0, 10) * (-_OCTAVES).clip(0, 2)  # The mouth is wide open.
        pitch, level = voice.usual_pitch * log_uniform(rng, 1, 4.5), 0.0
        length, voiced_share = rng.uniform(0.11, 0.3), rng.choice([0, 0.6, 1], p=[0.15, 0.3, 0.55])
        for call in range(rng.integers(2, 14)):
            vowel = vowels[0] + rng.uniform(0, 0.5) * (vowels[1] - vowels[0]) + level
            own_pitch = pitch * rng.lognormal(0, 0.12) * (rng.random() < voiced_share)
            is_drawn_out = rng.random() < (0.04 if call else 0.3)
            seconds = length * (rng.uniform(1.5, 4) if is_drawn_out else rng.lognormal(0, 0.15))
            parts.append(_call(vowel, own_pitch, seconds, roughness, rng))
            pitch, level = pitch * rng.uniform(0.92, 1.04), level + rng.normal(-0.6, 2)
        gasp, breath = 1.5 * pitch * (rng.random() < 0.35), vowels[1] - rng.uniform(0, 20)
        parts.append(_call(breath, gasp, rng.uniform(0.25, 0.6), 2 * roughness, rng))
        pause = round(rng.uniform(0.03, 0.4) * _PER_SECOND)
        parts.append(Voice(np.zeros(pause), np.full((pause, len(_HERTZ)), _SILENT_DB)))
    return _synthesise(Voice(*map(np.concatenate, zip(*parts, strict=True))), rng.uniform(700, 6e3))


STYLES: dict[str, Callable[[Voice, Generator], Doubles]] = {
    "song": song,
    "whisper": whisper,
    "shout": shout,
    "laughter": laughter,
}


def _call(vowel: Doubles, pitch: float, seconds: float, roughness: float, rng: Generator) -> Voice:
    """One "ha". `roughness` is the pitch's jitter, in octaves."""
    time = np.linspace(-1, 1, round(seconds * _PER_SECOND))
    from_peak = (time - rng.uniform(-0.2, 0.2)) / rng.uniform(0.3, 0.7)
    is_voiced = (np.abs(from_peak) < 1) & (pitch > 0)
    arch = rng.uniform(-0.3, 0.15) * from_peak - rng.uniform(0, 0.35) * from_peak**2
    arch += roughness * _drift(rng, len(time), 0.004)
    level = np.maximum(-9 * from_peak**2, -rng.uniform(7, 30))
    level += 20 * roughness * rng.standard_normal(len(time))
    breath = 10 * (_OCTAVES + 0.7).clip(-2, 0) - 3
    envelope = vowel + level[:, None] + ~is_voiced[:, None] * breath
    return Voice(pitch * 2**arch * is_voiced, envelope)


def _holding(count: int, vowels: np.ndarray, seconds: Doubles) -> Doubles:
    """The position in the speech of each new frame, if each vowel lasts so much longer."""
    extra = np.zeros(count)
    extra[vowels] = seconds * _PER_SECOND
    times = np.cumsum(1 + gaussian_filter1d(extra, 2.5))
    return np.interp(np.arange(times[-1]), times, np.arange(count))


def _at(voice: Voice, positions: Doubles) -> Voice:
    before = positions.astype(int).clip(max=len(voice.pitch) - 2)
    share = (positions - before)[:, None]
    envelope = (1 - share) * voice.envelope[before] + share * voice.envelope[before + 1]
    return Voice(voice.pitch[np.rint(positions).astype(int)], envelope)


def _drift(rng: Generator, count: int, seconds: float) -> Doubles:
    """Of about unit size, and changing in about that time."""
    width = seconds * _PER_SECOND
    return gaussian_filter1d(rng.standard_normal(count), width) * np.sqrt(3.5 * width)


def _bump(centre_octaves: float, width_octaves: float) -> Doubles:
    return np.exp(-0.5 * np.square((_OCTAVES - centre_octaves) / width_octaves))


def _synthesise(voice: Voice, breathy_above_hertz: float) -> Doubles:
    breath = 0.001 + 0.99 * expit(3 * np.log2(_HERTZ.clip(20) / max(breathy_above_hertz, 1)))
    aperiodicity = np.where(voice.pitch[:, None] > 0, breath, 1.0)
    power = np.ascontiguousarray(10 ** (voice.envelope / 10))
    pitch = voice.pitch.clip(max=_HIGHEST_PITCH)
    return pyworld.synthesize(pitch, power, aperiodicity, RATE, _PERIOD_MS)
