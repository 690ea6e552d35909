from pathlib import Path

import numpy as np

import frontend

from ..analysis import mel

BUILT_IN = Path(frontend.__file__).parent / "_models" / "mel_cnn" / "robust.npz"
DILATIONS = (1, 2, 4, 8, 16, 1, 2)


def log_gain(spectra, learned_model=BUILT_IN, **_):
    own, shares = filterbanks(spectra)
    power = spectra.power @ own.T
    weights = {name: array.astype(np.float64) for name, array in np.load(learned_model).items()}
    gain = np.exp(network(weights, views(power, spectra.index), spectra.index))[:, : len(own)]
    return np.log((gain * power) @ shares.T / (power @ shares.T))


def filterbanks(spectra):
    edges = np.linspace(mel(20), mel(8000), 66)
    hertz = 700 * np.expm1(edges / 1127)
    count = (hertz[1:-1] < spectra.rate / 2).sum()
    bins = mel(np.linspace(0, spectra.rate / 2, spectra.dft.shape[1]))
    own, shares = [], []
    for j in range(count):
        wanted, actual = (
            abs(1 - p * np.exp(2j * np.pi * hertz[j + 1] / rate)) ** 2
            for p, rate in ((0.97, 16000), (spectra.preemphasis, spectra.rate))
        )
        total = (hertz[j + 2] - hertz[j]) / (hertz[2] - hertz[0]) * wanted / actual
        triangle = np.interp(bins, edges[j : j + 3], [0, 1, 0])
        own.append(triangle * total / triangle.sum())
        reach = np.interp(bins, edges[j : j + 3], [j == 0, 1, j == count - 1])
        shares.append(spectra.weights @ reach / total)
    return np.array(own), np.array(shares).T


def views(power, times):
    """Frames x 3 x 64. `times` are the frames' positions, which skip digital silence."""
    smooth = np.log([power[abs(times - t) <= 2].mean(axis=0) for t in times])
    result = np.zeros((len(times), 3, 64))
    for i, t in enumerate(times):
        window = smooth[(times >= t - 160) & (times <= t + 31)]
        for v, reference in enumerate((window.min(axis=0), window.mean(axis=0), window.max())):
            result[i, v, : power.shape[1]] = np.clip(np.log(power[i]) - reference, -20, 20) / 4
    return result


def network(weights, views, times):
    def dense(name, x):
        return x @ weights[name][:-1] + weights[name][-1]

    def branch(name, block, x):
        return dense(f"{name}_out{block}", np.maximum(0, dense(f"{name}_in{block}", x)))

    frames = len(views)
    padded = np.pad(views, ((0, 0), (0, 0), (4, 4)))
    patches = [padded[:, :, 8 * g : 8 * g + 16].reshape(frames, 48) for g in range(8)]
    x = dense("input", np.stack(patches, axis=1)) + weights["positions"]
    for block, dilation in enumerate(DILATIONS):
        timeline = np.zeros((times[-1] + 1 + dilation, 8, 8))  # Negative times wrap into its zeros.
        timeline[times] = x[:, :, :8]
        context = timeline[times - dilation], x, timeline[times + dilation]
        x = x + branch("time", block, np.concatenate(context, axis=2))
        x[:, :, 24:] += branch("across", block, x[:, :, 24:].reshape(frames, 64)).reshape(-1, 8, 8)
    offset, slope = (half.reshape(frames, 64) for half in np.split(dense("output", x), 2, axis=2))
    return -np.logaddexp(0, np.minimum(4 * (offset + slope * views[:, 1]), 20))
