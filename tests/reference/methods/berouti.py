import numpy as np

from ..trackers import track


def factor(power, noise_power, subtraction_factor=4, subtraction_slope=0.15, **_):
    snr = 10 * np.log10(power.sum(axis=1) / noise_power.sum(axis=1))
    return subtraction_factor - subtraction_slope * np.clip(snr, -5, 20)[:, None]


def log_gain(spectra, noise="lead-in", berouti_floor=0.01, **options):
    p = spectra.power
    n = track(p, noise, **options)
    enhanced = np.maximum(p - factor(p, n, **options) * n, berouti_floor * n)
    return spectra.band_log_gain(np.sqrt(enhanced / p))
