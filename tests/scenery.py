"""Recordings by an array of microphones, made without any outside audio."""

from functools import cache

import numpy as np
from scipy.signal import fftconvolve

from support import clean_speech


def from_direction(samples, channels, step):
    """It reaches each microphone `step` samples after the one before."""
    return np.stack([np.roll(samples, step * c) for c in range(channels)], axis=1).astype(float)


@cache
def talker(seconds=4.0, channels=4, rate=16000, step=2, seed=0):
    return from_direction(clean_speech(seconds, rate, seed), channels, step)


def with_noise(speech, seed=0):
    """A point source at 5 dB SNR, and each microphone's own hiss 20 dB below that."""
    rng = np.random.default_rng(seed)
    source = from_direction(rng.standard_normal(len(speech)), speech.shape[1], -3)
    return speech + 0.56 * speech.std() * (source + 0.1 * rng.standard_normal(speech.shape))


def in_a_room(dry, channels, rate=16000, seconds=0.5):
    """What is heard, and the part of it that came within 30 ms."""
    time = np.arange(round(seconds * rate))[:, None] / rate
    responses = np.random.default_rng(1).standard_normal((len(time), channels))
    responses *= 10 ** (-3 * time / seconds) * np.sqrt(30 / rate)
    responses[0] = 1
    return tuple(
        fftconvolve(dry[:, None], part, axes=0)[: len(dry)] / 2
        for part in (responses, responses * (time < 0.03))
    )


def snr_db(samples, wanted):
    return 10 * np.log10(np.square(wanted).sum() / np.square(samples - wanted).sum())


def best_snr_db(samples, speech):
    """Against whichever channel it follows best, at whatever gain."""
    return max(snr_db(samples, x * (samples @ x) / (x @ x)) for x in speech.T)


def delayed(samples, count):
    """Or early, if the count is negative. It keeps its length."""
    return np.pad(samples, abs(count))[abs(count) - count :][: len(samples)]


def lost_percent(result, voice, frame=400):
    """Of the voice's loud frames, those in which the result is over 10 dB beneath it."""
    ours, theirs = (
        np.square(x[: len(x) // frame * frame], dtype=float).reshape(-1, frame).sum(axis=1)
        for x in (result, voice)
    )
    is_loud = theirs > theirs.max() / 30
    return 100 * np.mean(10 * ours[is_loud] < theirs[is_loud])
