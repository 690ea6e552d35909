"""Spectra of a signal that is zero beyond its ends, in frames that overlap four times."""

import numpy as np


def analyse(samples, window, frames=None):
    """From samples x channels, to frames x bins x channels."""
    length, shift = len(window), len(window) // 4
    frames = frames or (len(samples) + length - 1) // shift
    padded = np.pad(samples, ((length - shift, frames * shift), (0, 0)))
    cut = [padded[t * shift :][:length] * window[:, None] for t in range(frames)]
    return np.fft.rfft(cut, axis=1)


def synthesise(spectra, window, count):
    length, shift = len(window), len(window) // 4
    sums = np.zeros((len(spectra) * shift + length, spectra.shape[2]))
    weights = np.zeros((len(sums), 1))
    for t, frame in enumerate(np.fft.irfft(spectra, axis=1)):
        sums[t * shift :][:length] += frame * window[:, None]
        weights[t * shift :][:length, 0] += window**2
    kept = slice(length - shift, length - shift + count)
    return sums[kept] / weights[kept]
