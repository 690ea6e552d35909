"""Speech plus noise at a stated SNR, in the manner of the Aurora corpora."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import firwin2, oaconvolve

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._evaluate.speech_level import BLOCK, active_power
from frontend._formats.kaldi.keys import to_bytes
from frontend._plan.analyses.resampling import read_at_rate

# Gains in dB at frequencies in Hz. They are like ITU-T's G.712 and modified IRS, but are not those.
CHANNELS = {
    "telephone": {0: -60, 150: -25, 300: 0, 3400: 0, 3800: -25, 4000: -60},
    "slope": {0: -60, 150: -30, 300: -12, 500: -7, 1000: -3, 2000: 1, 3000: 4, 3400: 4, 4000: -30},
}
_FILTER_SECONDS = 0.032
_LARGEST_SAMPLE = 32767


class Noise:
    """The part of a recording between two fractions of its length, at any sample rate."""

    def __init__(self, path: Path, span: tuple[float, float]) -> None:
        self.path = path
        self._span = span
        self._at_rate = cache(self._load)

    def stretch(self, count: int, rate: float, rng: np.random.Generator) -> tuple[Doubles, float]:
        """A random stretch, looped only if it must be, and where it starts in seconds."""
        samples, offset = self._at_rate(rate)
        start = int(
            rng.integers(len(samples) - count + 1 if count <= len(samples) else len(samples))
        )
        stretch = samples[start : start + count]
        if len(stretch) < count:
            stretch = np.resize(np.roll(samples, -start), count)
        return stretch.astype(np.float64), (offset + start) / rate

    def _load(self, rate: float) -> tuple[Floats, int]:
        samples = read_at_rate(str(self.path), rate)
        first, end = (round(fraction * len(samples)) for fraction in self._span)
        if first >= end:
            raise FrontendError(f"{self.path} has no samples to use")
        return samples[first:end], first


class Mixture(NamedTuple):
    noisy: NDArray[np.int16]
    clean: NDArray[np.int16]  # As it entered the sum: filtered, and scaled by the same gain.
    level_db: float  # The speech's active level before that gain, against full scale.
    gain: float  # Below 1 only where the sum would have clipped.
    noise_start: float


def generator(seed: int, key: str) -> np.random.Generator:
    """Depends on nothing else, so that a list can be split or reordered."""
    return np.random.default_rng([seed, *hashlib.sha256(to_bytes(key)).digest()[:16]])


def mix(
    speech: NDArray[Any],
    rate: float,
    noise: Noise | None,
    snr_db: float,
    channel: str | None,
    rng: np.random.Generator,
) -> Mixture:
    """The SNR is the speech's active level over the noise's mean power, after the channel."""
    clean = _through(channel, speech, rate)
    # Silence has no level, which matters only if noise is to be set against it.
    speech_power = active_power(clean, rate) if noise or clean.any() else 0.0
    noisy, start = clean, 0.0
    if noise:
        noisy, start = noise.stretch(len(speech), rate, rng)
        noisy = _through(channel, noisy, rate)
        if not (noise_power := np.square(noisy).mean()):
            raise FrontendError(f"{noise.path} is silent from {start:.2f} s on")
        noisy *= np.sqrt(speech_power / noise_power * 10 ** (-snr_db / 10))
        noisy += clean
    peak = max(max(float(x.max()), -1 - float(x.min())) for x in (noisy, clean))
    gain = 1.0 if peak <= _LARGEST_SAMPLE else _LARGEST_SAMPLE / (1 + peak)
    level_db = 10 * float(np.log10(speech_power / 32768**2)) if speech_power else -np.inf
    return Mixture(_to_pcm(noisy, gain), _to_pcm(clean, gain), level_db, gain, start)


def _to_pcm(samples: NDArray[Any], gain: float) -> NDArray[np.int16]:
    pcm = np.empty(len(samples), np.int16)
    for start in range(0, len(samples), BLOCK):
        block = slice(start, start + BLOCK)
        pcm[block] = np.round(np.multiply(samples[block], gain, dtype=np.float64))
    return pcm


def _through(channel: str | None, samples: NDArray[Any], rate: float) -> NDArray[Any]:
    """The filter is symmetric and centred, so that nothing moves in time."""
    if not channel:
        return samples
    return oaconvolve(np.asarray(samples, np.float64), _taps(channel, rate), "same")


@cache
def _taps(channel: str, rate: float) -> Doubles:
    response = CHANNELS[channel]
    hertz = np.linspace(0, rate / 2, 2049)
    gains = 10 ** (np.interp(hertz, list(response), list(response.values())) / 20)
    return firwin2(2 * round(_FILTER_SECONDS * rate / 2) + 1, hertz, gains, fs=rate)
