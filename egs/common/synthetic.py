"""Speech-like audio and noise from a seed, so that the demo and the tests need no corpus."""

import numpy as np
from numpy.typing import NDArray

# The first three formants in Hz of five vowels, roughly those of "heed", "head", "hod", "who'd"
# and "heard". A word glides through three of them.
_VOWELS = np.array(
    [[280, 2250, 2950], [540, 1800, 2500], [740, 1100, 2450], [310, 870, 2250], [480, 1350, 1700]]
)
_WORDS = ("023", "320", "133", "400", "224", "201", "014", "142", "103", "431")
_BANDWIDTH = 90.0
_LEVEL = 2000.0  # RMS on the 16-bit scale.


def word(index: int, rate: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """One of ten words, with a random pitch, pace and vocal tract."""
    count = int(rate * rng.uniform(0.3, 0.45))
    progress = np.linspace(0, 1, count)
    pitch = rng.uniform(100, 190) * (1.1 - 0.2 * progress)
    targets = _VOWELS[list(map(int, _WORDS[index]))] * rng.uniform(0.95, 1.05)
    formants = np.array([np.interp(progress, [0.1, 0.5, 0.9], track) for track in targets.T])

    harmonics = np.arange(1, int(0.5 * rate / pitch.max()))[:, None]
    distances = (harmonics * pitch - formants[:, None, :]) / _BANDWIDTH
    amplitudes = (1 / (1 + distances**2)).sum(axis=0) / np.sqrt(harmonics)
    voiced = (amplitudes * np.sin(2 * np.pi * harmonics * np.cumsum(pitch) / rate)).sum(axis=0)
    sound = (voiced / voiced.std() + 0.02 * rng.standard_normal(count)) * np.sin(
        np.pi * progress
    ) ** 0.5
    return np.asarray(_LEVEL * sound / sound.std())


def speech(seconds: float, rate: int, seed: int) -> NDArray[np.float64]:
    """Words and pauses over a faint hiss, opening with a quarter of a second of that hiss."""
    rng = np.random.default_rng(seed)
    count = int(seconds * rate)
    pieces = [np.zeros(rate // 4)]
    while sum(map(len, pieces)) < count:
        pieces += [
            word(int(rng.integers(10)), rate, rng),
            np.zeros(int(rate * rng.uniform(0.05, 0.3))),
        ]
    return np.concatenate(pieces)[:count] + 10 * rng.standard_normal(count)


def noise(count: int, seed: int, slope: float = 0.5) -> NDArray[np.float64]:
    """Steady noise of unit power, whose amplitude falls as frequency ** -slope."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(count))
    shaped = np.fft.irfft(spectrum * np.maximum(np.fft.rfftfreq(count), 0.01) ** -slope, count)
    return np.asarray(shaped / shaped.std())
