"""Equations 12 to 18 and 20 of Hung et al."""

import numpy as np
from scipy.signal import lfilter

from ..random_bits import suppressor_bits
from ..trackers import track


def detect(spectra, mse_vad="log", mse_filter_pole=0.7, mse_settled_filter=False, **_):
    if not isinstance(mse_vad, str):
        return np.asarray(mse_vad, bool)
    spectrum, energy = np.log(np.abs(spectra.dft)), spectra.log_energy
    if mse_vad.startswith("linear"):
        spectrum, energy = np.exp(spectrum), np.exp(energy)
    if mse_vad != "linear":
        past = 200 * mse_settled_filter
        spectrum, energy = (
            lfilter([1], [1, mse_filter_pole], np.r_[x[[0] * past], x], axis=0)[past:]
            for x in (spectrum, energy)
        )
    z = spectrum.sum(axis=1)
    speech = (z >= z.mean()) | (energy >= energy.mean())
    if mse_vad == "endpoints":
        speech[speech.argmax() : len(speech) - speech[::-1].argmax()] = True
    return speech


def log_gain(
    spectra, key="", noise=None, mse_exponent=0.5, mse_offset=0.001, mse_pause_gain=1e-5, **options
):
    magnitude, speech = np.abs(spectra.dft), detect(spectra, **options)
    if speech.all():
        return 0
    n = magnitude[~speech].mean(axis=0)
    if noise:
        n = np.sqrt(np.pi / 4 * track(spectra.power, noise, **options))
    bits = np.array(
        [suppressor_bits(frame, range(magnitude.shape[1]), key=key) for frame in spectra.index]
    )
    bits = bits[:, :1] if options.get("mse_frame_weight") else bits
    epsilon = mse_pause_gain * ((bits >> 10) + 0.5) / 2**22
    weight = np.where(speech[:, None], (magnitude / (n + mse_offset)) ** mse_exponent, epsilon)
    return spectra.band_log_gain(weight)
