"""Impulse responses of rooms, and the part of each that a dereverberated voice keeps."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, lfilter, sosfilt

from frontend._arrays import Floats
from frontend._train.audio.sounds import RATE, amplitude, log_uniform

LONGEST = round(1.2 * RATE)
_BAND_CENTRES = np.log2([125, 500, 2000, 8000])
_EARLY_SECONDS = 0.03  # Reflections this soon help a listener, and a mask could not remove them.
_FADE_SECONDS = 0.2  # In which the rest falls by a further 60 dB...
_LEAST_TAIL = amplitude(-30)  # ...but no lower than this, so that nothing has to be guessed.
_DIRECT_SECONDS = 0.0035
_SPEECH_BAND = butter(1, (200, 2000), "bandpass", fs=RATE, output="sos")


def simulated(rng: Generator) -> Floats:
    """Polack's model: the direct sound, and noise that decays sooner at high frequencies."""
    decay_seconds = log_uniform(rng, 0.18, 1.2)  # By 60 dB.
    count = next_fast_len(min(LONGEST, round(decay_seconds * RATE)), real=True)
    seconds = np.arange(count) / RATE
    # Reflections come singly at first, and ever more densely.
    density = ((seconds + 0.002) / log_uniform(rng, 0.01, 0.12)).clip(0.05, 1) ** 2
    reflections = rng.standard_normal(count) * (rng.random(count) < density) / np.sqrt(density)

    octaves = np.log2(rfftfreq(count, 1 / RATE).clip(1))
    bands = [np.interp(octaves, _BAND_CENTRES, corners) for corners in np.eye(4)]
    decays = decay_seconds * rng.uniform([0.7, 0.9, 0.7, 0.3], [1.4, 1.1, 1.1, 0.8])
    tail = irfft(bands * rfft(reflections), count) * 10 ** (-3 * seconds / decays[:, None])
    response = tail.sum(axis=0).astype(np.float32)
    response[: rng.integers(8, 160)] = 0
    response[0] = np.linalg.norm(response) * amplitude(rng.triangular(-14, -3, 14))
    return response


def from_direct_sound(measured: Floats) -> Floats:
    """Without the time that the sound took to arrive."""
    arrival = np.argmax(np.abs(measured) > 0.3 * np.abs(measured).max())
    return measured[max(0, int(arrival) - 16) :][:LONGEST]


def clarity_db(response: Floats) -> float:
    """C50: the power of the first 50 ms over that of the rest."""
    early, late = np.split(response, [round(0.05 * RATE)])
    return _speech_db(early) - _speech_db(late)


def moved(response: Floats, direct_db: float, rng: Generator) -> Floats:
    """The same room, from a distance at which the direct sound is so far above the rest.

    The rest is tilted, since a mouth sends its treble forwards, and may face any way.
    """
    direct, rest = np.split(response, [round(_DIRECT_SECONDS * RATE)])
    rest = lfilter([1], [1, rng.uniform(-0.7, 0.3)], np.append(rest, 0)).astype(np.float32)
    gain = amplitude(_speech_db(direct) - _speech_db(rest) - direct_db)
    return np.concatenate([direct, gain * rest])


def early_part(response: Floats) -> Floats:
    """Zhou et al., "Speech dereverberation with a reverberation time shortening target"."""
    late_seconds = (np.arange(len(response), dtype=np.float32) / RATE - _EARLY_SECONDS).clip(0)
    return response * np.maximum(10 ** (-3 * late_seconds / _FADE_SECONDS), _LEAST_TAIL)


def _speech_db(part: Floats) -> float:
    """Its power in the band where speech is loud."""
    filtered = sosfilt(_SPEECH_BAND, np.pad(part, (0, RATE // 100)))
    return float(10 * np.log10(filtered @ filtered + 1e-20))
