import numpy as np

from ..trackers import track


def log_gain(spectra, noise="lead-in", boll_residual=0.75, boll_floor_db=-30, **options):
    magnitude, index = np.abs(spectra.dft), spectra.index
    mean_noise = np.sqrt(np.pi / 4 * track(spectra.power, noise, **options))

    def following(t):
        return t + 1 if t + 1 < len(index) and index[t + 1] == index[t] + 1 else t

    enhanced = []
    for t, mu in enumerate(mean_noise):
        five = magnitude[[max(t - 2, 0), max(t - 1, 0), t, following(t), following(following(t))]]
        rest = np.maximum([five[i : i + 3].mean(axis=0) - mu for i in range(3)], 0)
        enhanced.append(np.where(rest[1] < boll_residual * mu, rest.min(axis=0), rest[1]))
    return spectra.band_log_gain(np.maximum(enhanced / magnitude, 10 ** (boll_floor_db / 20)))
