from ..snr import decision_directed


def log_gain(spectra, **options):
    return spectra.band_log_gain(decision_directed(spectra.power, **options).g)
