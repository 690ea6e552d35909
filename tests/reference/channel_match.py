"""Knapp and Carter's phase-weighted cross-correlation, and which live channels it links."""

from typing import NamedTuple

import numpy as np

HOP, BINS, BATCH, LEAST_SNR = 256, np.arange(2, 194), 4, 30


class Peak(NamedTuple):
    lag: int  # In samples.
    clarity: float
    crest: float
    frames: float  # How many add to it, in effect.
    sign: float

    @property
    def is_match(self):
        return self.clarity > 8 and self.crest > 4

    @property
    def is_sure(self):
        return self.is_match and (self.clarity > 22 or self.frames > 16)


class Match:
    """Of samples x channels, with no digital silence."""

    def __init__(self, samples, rate):
        self.decimation = max(1, int(rate / 8000 + 0.5))
        self.hop = HOP * self.decimation
        count = len(samples) // (BATCH * self.hop) * BATCH
        runs = samples[: count * self.hop].reshape(-1, self.decimation, samples.shape[1]).mean(1)
        self.spectra = np.zeros((count, 192, samples.shape[1]), complex)
        smooth = 0
        for t in range(1, count):
            frame = runs[(t - 1) * HOP : (t + 1) * HOP] * np.hanning(2 * HOP + 1)[:-1, None]
            spectrum = np.fft.rfft(frame, axis=0)[BINS]
            power = np.abs(spectrum) ** 2
            echo = 4 * smooth
            if t == 1:
                smooth = floor = power
            smooth = 0.6 * smooth + 0.4 * power
            floor = np.minimum(1.05 * floor, smooth)
            self.spectra[t] = spectrum / np.sqrt(power + LEAST_SNR * floor + echo)

    def peak(self, a, b, first, end, offset=0, reach=HOP // 2):
        """Between those frames of `a`, and those of `b` that are `offset` later."""
        frames = np.arange(max(first, 0, -offset), min(end, len(self.spectra) - max(offset, 0)))
        products = self.spectra[frames + offset, :, b] * self.spectra[frames, :, a].conj()
        by_frame = HOP * np.fft.irfft(np.pad(products, ((0, 0), (2, 0))), 2 * HOP)
        by_lag = by_frame.sum(axis=0)
        best = max(range(-reach, reach + 1), key=lambda n: abs(by_lag[n]))
        height = abs(by_lag[best])
        return Peak(
            offset * self.hop + best * self.decimation,
            height / np.sqrt(np.sum(np.abs(products) ** 2) / 2 + 1e-12),
            height / np.sqrt(np.mean(by_lag**2) + 1e-12),
            height**2 / (np.sum(by_frame[:, best] ** 2) + 1e-12),
            np.sign(by_lag[best]),
        )

    def lag(self, a, b, reach):
        """Over the whole recording, and so many frames each way. None if they do not match."""
        peaks = [self.peak(a, b, 0, len(self.spectra), at) for at in range(-reach, reach + 1)]
        sure = [peak for peak in peaks if peak.is_sure]
        return max(sure, key=lambda peak: peak.clarity).lag if sure else None

    def links(self):
        """After each batch, whether the first two channels are linked, and the second's sign."""
        linked_until, trusted_until, sign = 8, 0, 1
        for now in range(BATCH, len(self.spectra) + 1, BATCH):
            whole = self.peak(0, 1, now - 64, now)
            central = [self.peak(0, 1, now - frames, now, reach=4) for frames in (64, 8)]
            likely = [peak for peak in central if peak.clarity > 7 and peak.crest > 4]
            if now >= trusted_until and whole.is_sure:
                linked_until, trusted_until, sign = now + 160, now + 16, whole.sign
            elif now >= trusted_until and likely:
                linked_until, sign = max(linked_until, now + 12), likely[-1].sign
            elif now <= 16 and max(peak.clarity for peak in central) > 5:
                linked_until = max(linked_until, now + 8)
            yield now < linked_until, sign
