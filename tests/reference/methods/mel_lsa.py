import numpy as np

from ..snr import decision_directed, lsa_gain


def log_gain(spectra, noise="mcra", **options):
    snr = decision_directed(spectra.band_power, noise, lsa_gain, **options)
    return 2 * np.log(lsa_gain(snr.xi, snr.zeta))
