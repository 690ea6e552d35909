"""Each sample less the mean of those so far, which forgets in 0.1 s and restarts in silence."""

import numpy as np

SETTINGS = {"preset": "voice"}


def run(samples, rate, settings):
    memory, silence = round(0.1 * rate), round(0.01 * rate)
    result = np.zeros(samples.shape)
    for channel, x in enumerate(samples.T):
        first = mean = 0
        for n in range(len(x)):
            if n >= silence and not np.ptp(x[n - silence : n + 1]):
                first = n
            is_young = n - first < memory
            mean = x[first : n + 1].mean() if is_young else mean + (x[n] - mean) / memory
            result[n, channel] = x[n] - mean
    return result
