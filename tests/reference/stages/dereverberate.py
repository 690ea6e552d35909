"""Yoshioka and Nakatani's weighted prediction error, a block at a time, with no digital silence."""

import numpy as np

from .. import stft

SETTINGS = {"suppress": "none", "dereverb": True, "dereverb_taps": 4, "dereverb_block": 1}
DELAY, ITERATIONS, LOADING, LEAST_SHARE = 3, 3, 1e-5, 1e-6


def run(samples, rate, settings):
    shift = round(0.008 * rate)
    window = np.blackman(4 * shift + 1)[:-1]
    observed = stft.analyse(samples, window)
    lags = range(DELAY, DELAY + settings["dereverb_taps"])
    earlier = np.stack([np.pad(observed, ((k, 0), (0, 0), (0, 0)))[:-k] for k in lags], axis=2)
    dry, block = observed.copy(), round(settings["dereverb_block"] * rate / shift)
    for start in range(0, len(observed), block):
        end = min(start + block, len(observed))
        taught = slice(max(0, end - block), end)  # A short last block reaches back.
        for k in range(observed.shape[1]):
            dry[start:end, k] = one_bin(observed[taught, k], earlier[taught, k])[start - end :]
    return stft.synthesise(dry, window, len(samples))


def one_bin(y, earlier):
    """Takes frames x channels, and frames x taps x channels."""
    floor = LEAST_SHARE * power(earlier).max(axis=1)
    # The loading is on a mixture of the channels in which they are uncorrelated.
    root = np.linalg.cholesky(loaded(y.T / np.maximum(power(y), floor) @ y.conj()))
    past = (earlier @ np.linalg.inv(root).T).reshape(len(y), -1)
    x = y
    for _ in range(ITERATIONS):
        weighted = past.conj().T / np.maximum(power(x), floor)
        x = y - past @ np.linalg.solve(loaded(weighted @ past), weighted @ y)
    return x


def power(x):
    return np.square(np.abs(x)).mean(axis=-1)


def loaded(matrix):
    return matrix + LOADING * np.diag(np.diag(matrix))
