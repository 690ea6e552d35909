"""Denoised audio: gains on a short-time spectrum, then weighted overlap-add."""

import numpy as np

from .analysis import Spectra, mel
from .methods import twin_of

ON_MEL_BANDS = ("mfcc-mmse", "mel-lsa")


def denoise(samples, rate, suppress, strength=1, gain_floor_db=-np.inf, keep_noise=0, **options):
    length, shift = rate // 40, rate // 100
    size = 2 ** int(np.ceil(np.log2(length)))
    window = 0.5 - 0.5 * np.cos(2 * np.pi * (np.arange(length) + 0.5) / length)
    frames = cut(samples, length, shift)
    dft = np.fft.rfft(frames * window, size)

    weights = spread = np.eye(dft.shape[1])
    if suppress in ON_MEL_BANDS:
        bins = mel(np.linspace(0, rate / 2, dft.shape[1]))
        edges = np.linspace(mel(20), mel(rate / 2), round(mel(rate / 2) / 92) + 2)
        peaks = np.eye(len(edges))[1:-1]
        weights = np.array([np.interp(bins, edges, peak) for peak in peaks])
        spread = np.array([np.interp(bins, edges[1:-1], peak[1:-1]) for peak in peaks])

    log_energy = np.log(np.square(frames).sum(axis=1))
    silent, index = np.zeros(len(dft), bool), np.arange(len(dft))
    spectra = Spectra(dft, weights, log_energy, silent, index, True, rate, preemphasis=0)
    twin = twin_of(suppress)
    gain = np.exp(twin.log_gain(spectra, **options) / 2) ** strength
    gain = np.maximum(gain, 10 ** (gain_floor_db / 20)) @ spread
    enhanced = overlap_add(np.fft.irfft(gain * dft)[:, :length], window, shift, len(samples))
    return keep_noise * samples + (1 - keep_noise) * enhanced


def cut(samples, length, shift):
    """Every frame that holds a sample, with the signal mirrored beyond its ends."""
    padded = np.pad(samples.astype(np.float64), (length - shift, length), "symmetric")
    starts = range(0, len(samples) + length - shift, shift)
    return np.array([padded[start : start + length] for start in starts])


def overlap_add(frames, window, shift, count):
    length = len(window)
    sums, weights = np.zeros((2, len(frames) * shift + length))
    for t, frame in enumerate(frames):
        sums[t * shift :][:length] += window * frame
        weights[t * shift :][:length] += window**2
    kept = slice(length - shift, length - shift + count)
    return sums[kept] / weights[kept]
