import numpy as np

from ..snr import decision_directed
from .tsnr import second_gain


def log_gain(spectra, **options):
    snr = decision_directed(spectra.power, gain=second_gain, **options)
    g = second_gain(snr.xi, snr.zeta)
    harmonics = np.abs(np.fft.rfft(np.maximum(np.fft.irfft(g * spectra.dft), 0))) ** 2
    xi = (g * g**2 * snr.power + (1 - g) * harmonics) / snr.noise
    return spectra.band_log_gain(xi / (1 + xi))
