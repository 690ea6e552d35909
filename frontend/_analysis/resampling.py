"""Audio at the rate that an analysis needs."""

from typing import Any

from numpy.typing import NDArray

from frontend import _core, _limits
from frontend._arrays import Floats
from frontend._audio.recordings import read_recording
from frontend._errors import FrontendError

# As in Kaldi.
_CUTOFF_PER_RATE = 0.495
_ZERO_CROSSINGS = 6


def resample(samples: NDArray[Any], from_rate: float, to_rate: float) -> Floats:
    return resampler(from_rate, to_rate).push(samples, True)


def resampler(from_rate: float, to_rate: float) -> _core.Resampler:
    low, high = sorted((int(from_rate), int(to_rate)))
    if high > min(low * _limits.RESAMPLING_RATIO, _limits.SAMPLE_RATE):
        raise FrontendError(
            f"cannot resample from {from_rate:g} to {to_rate:g} Hz: the limits are a ratio of "
            f"{_limits.RESAMPLING_RATIO} and a rate of {_limits.SAMPLE_RATE}"
        )
    return _core.Resampler(int(from_rate), int(to_rate), _CUTOFF_PER_RATE * low, _ZERO_CROSSINGS)


def read_at_rate(path: str, rate: float) -> Floats:
    """Refuses a recording at a lower rate, which has nothing in the upper bands."""
    samples, own_rate = read_recording(path)
    if own_rate < round(rate) * 0.99:
        raise FrontendError(f"{path} is sampled at {own_rate} Hz, but {rate:g} Hz is needed")
    return samples if own_rate == round(rate) else resample(samples, own_rate, round(rate))
