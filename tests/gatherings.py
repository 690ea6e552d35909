"""Meetings around an array, in which each seat has its own delays and echoes."""

from functools import cache

import numpy as np
from scipy.signal import fftconvolve, stft

from support import clean_speech, to_int16

RATE = 16000
THREE = (("ann", 0, 0.3, 3.3), ("bob", 1, 2.5, 5.5), ("cy", 2, 5.0, 7.7))


@cache
def response(seat, channels):
    rng = np.random.default_rng([seat, channels])
    time = np.arange(RATE // 5)[:, None] / RATE
    echoes = rng.standard_normal((len(time), channels)) * 10 ** (-15 * time) * (time > 0.002) / 40
    echoes[[0, 2 * seat, *rng.integers(0, 12, channels - 2)], range(channels)] = 1
    return echoes


def from_seat(dry, seat, channels):
    return fftconvolve(dry[:, None], response(seat, channels), axes=0)[: len(dry)]


@cache
def gathering(script=THREE, seconds=8, channels=4):
    """From (talker, seat, start, end), to what is heard, the turns, and each one's dry voice."""
    heard = 10 * np.random.default_rng(0).standard_normal((seconds * RATE, channels))
    voices = {talker: np.zeros(len(heard)) for talker, *_ in script}
    for number, (talker, seat, start, end) in enumerate(script):
        dry, words = (
            np.zeros(len(heard)),
            clean_speech(end - start + 0.25, seed=number)[RATE // 4 :],
        )
        dry[round(start * RATE) :][: len(words)] = words
        voices[talker] += dry
        heard += from_seat(dry, seat, channels)
    return to_int16(heard / 2), [(talker, *times) for talker, _, *times in script], voices


def part(samples, start, end):
    return samples[round(start * RATE) : round(end * RATE)].astype(float)


def likeness(track, voice):
    """How much of a track's power a filter of the voice explains, from 0 to 1."""
    ours, theirs = (stft(np.asarray(x, float), nperseg=1024)[2] for x in (track, voice))
    cross, power = np.abs((ours * theirs.conj()).sum(axis=1)), (np.abs(theirs) ** 2).sum(axis=1)
    return (cross**2 / (power + 1e-9)).sum() / ((np.abs(ours) ** 2).sum() + 1e-9)
