"""The rules that every method shares."""

import numpy as np

from .analysis import EPSILON, analyse
from .methods import twin_of


def fbank(samples, suppress, *, analysis=None, strength=1, gain_floor_db=-np.inf, **options):
    """The log energy, then the compressed bands."""
    spectra = analyse(samples, **(analysis or {}))
    twin = twin_of(suppress)
    log_gain = np.zeros_like(spectra.bands)
    log_gain[~spectra.silent] = twin.log_gain(spectra.sounding(), **options)
    gain = np.maximum(np.exp(log_gain) ** strength, 10 ** (gain_floor_db / 10))

    bands = np.maximum(spectra.bands, EPSILON) * (gain if spectra.use_power else np.sqrt(gain))
    power = spectra.band_power + 1e-30
    energy = spectra.log_energy + np.log((gain * power).sum(axis=1) / power.sum(axis=1))
    beta = options.get("power_exponent")
    return np.c_[energy, bands**beta if beta else np.log(bands)]
