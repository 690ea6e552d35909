"""Equations 17 and 18, on the same unit Gaussians that the kernel deals."""

import numpy as np

from ..random_bits import mix64, suppressor_bits
from ..snr import decision_directed

CARDS, RUN = 8192, 128


def deck():
    card = np.array(sorted(range(CARDS), key=mix64))
    return np.sqrt(-np.log((card + 0.5) / CARDS)) * np.exp(1j * np.pi * (5**0.5 - 1) * card)


def log_gain(spectra, draws=100, power_exponent=None, **options):
    snr, cards = decision_directed(spectra.power, **options), deck()
    bins = snr.power.shape[1]
    run, position = np.divmod(np.arange(draws)[:, None], RUN)
    estimates = []
    for frame, squared_mean, variance in zip(
        spectra.index, snr.squared_mean, snr.variance, strict=True
    ):
        cut = suppressor_bits(frame, run * bins + np.arange(bins)) >> 19
        clean = np.sqrt(squared_mean) + np.sqrt(variance) * cards[(cut + position) % CARDS]
        bands = np.abs(clean) ** 2 @ spectra.weights.T
        if power_exponent:
            estimates.append(np.log((bands**power_exponent).mean(axis=0)) / power_exponent)
        else:
            estimates.append(np.log(bands).mean(axis=0))
    return np.array(estimates) - np.log(spectra.band_power)
