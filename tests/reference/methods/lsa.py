from ..snr import decision_directed, lsa_gain


def log_gain(spectra, noise="mcra", **options):
    snr = decision_directed(spectra.power, noise, lsa_gain, **options)
    return spectra.band_log_gain(lsa_gain(snr.xi, snr.zeta))
