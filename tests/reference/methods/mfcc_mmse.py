import numpy as np

from ..snr import lsa_gain
from ..trackers import track


def log_gain(
    spectra,
    noise="mcra",
    mmse_prior_smoothing=0.8,
    mmse_prior_floor_db=-25,
    mmse_cap_gain=True,
    mmse_level_low_db=None,
    mmse_level_high_db=None,
    mmse_gain_weight=1,
    **options,
):
    w, bands = spectra.weights, spectra.band_power
    clean, gains = 0, []
    for y, n in zip(bands, track(bands**2, noise, **options), strict=True):
        x = mmse_prior_smoothing * clean**2 + (1 - mmse_prior_smoothing) * np.maximum(y**2 - n, 0)
        x = np.maximum(x, 10 ** (mmse_prior_floor_db / 10) * n)
        d = n + 2 * (w**2).sum(axis=1) / w.sum(axis=1) ** 2 * np.sqrt(x * n)
        gain = np.minimum(lsa_gain(x / d, y**2 / d), 1 if mmse_cap_gain else np.inf)
        clean = gain * y

        if mmse_level_low_db is not None:
            low, high = 10 ** (mmse_level_low_db / 5), 10 ** (mmse_level_high_db / 5)
            gain = gain ** np.clip((n - low) / (high - low), 0, 1)
        if gains:
            gain = mmse_gain_weight * gain + (1 - mmse_gain_weight) * gains[-1]
        gains.append(gain)
    return np.log(gains)
