"""Kaldi's analysis without dither, a frame at a time."""

from dataclasses import dataclass, replace

import numpy as np

EPSILON = 2.0**-23


@dataclass
class Spectra:
    dft: np.ndarray  # frames x bins
    weights: np.ndarray  # bands x bins
    log_energy: np.ndarray
    silent: np.ndarray
    index: np.ndarray  # Each frame's position in the utterance.
    use_power: bool
    rate: int
    preemphasis: float = 0.97

    @property
    def power(self):
        return np.abs(self.dft) ** 2

    @property
    def band_power(self):
        return self.power @ self.weights.T

    @property
    def bands(self):
        return self.band_power if self.use_power else np.abs(self.dft) @ self.weights.T

    def sounding(self):
        fields = ("dft", "log_energy", "silent", "index")
        return replace(self, **{name: getattr(self, name)[~self.silent] for name in fields})

    def band_log_gain(self, bin_gain):
        """The log gain in power of each band, given a gain on each bin's magnitude."""
        ratio = replace(self, dft=bin_gain * self.dft).bands / self.bands
        return np.log(ratio) * (1 if self.use_power else 2)


def mel(hertz):
    return 1127 * np.log(1 + hertz / 700)


def analyse(samples, sample_frequency=16000, num_mel_bins=23, use_power=True):
    length, shift = sample_frequency // 40, sample_frequency // 100
    size = 2 ** int(np.ceil(np.log2(length)))
    window = (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / (length - 1))) ** 0.85
    dft, log_energy, silent = [], [], []
    for start in range(0, len(samples) - length + 1, shift):
        x = samples[start : start + length].astype(np.float64)
        silent.append((x == x[0]).all())
        x = x - x.mean()
        log_energy.append(np.log(max(x @ x, EPSILON)))
        dft.append(np.fft.rfft((x - 0.97 * np.r_[x[0], x[:-1]]) * window, size))

    if silent[0]:  # The two frames that overlap an opening silence count as part of it.
        first_sound = silent.index(False)
        silent[first_sound : first_sound + 2] = True, True

    edges = np.linspace(mel(20), mel(sample_frequency / 2), num_mel_bins + 2)
    bins = mel(np.arange(size // 2 + 1) * sample_frequency / size)
    weights = [np.interp(bins, edges[m : m + 3], [0, 1, 0]) for m in range(num_mel_bins)]
    arrays = map(np.array, (dft, weights, log_energy, silent, range(len(dft))))
    return Spectra(*arrays, use_power, sample_frequency)
