"""Audio at the rate that an analysis needs."""

from typing import Any

from numpy.typing import NDArray

from frontend import _limits
from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.audio.recordings import read_recording
from frontend._plan import Part, Plan, make_engine

# As in Kaldi.
_CUTOFF_PER_RATE = 0.495
_ZERO_CROSSINGS = 6
# Kaldi's short filter lets much fold back, which does not matter to features, but can be heard.
_FOR_LISTENING = 0.47, 48


def resample(samples: NDArray[Any], from_rate: float, to_rate: float) -> Floats:
    engine = make_engine(Plan([resampler(from_rate, to_rate)]))
    return engine.open().push(samples, 1.0, True)["audio"].ravel()


def resampler(from_rate: float, to_rate: float, *, for_listening: bool = False) -> Part:
    low, high = sorted((int(from_rate), int(to_rate)))
    if high > min(low * _limits.RESAMPLING_RATIO, _limits.SAMPLE_RATE):
        raise FrontendError(
            f"cannot resample from {from_rate:g} to {to_rate:g} Hz: the limits are a ratio of "
            f"{_limits.RESAMPLING_RATIO} and a rate of {_limits.SAMPLE_RATE}"
        )
    cutoff, crossings = _FOR_LISTENING if for_listening else (_CUTOFF_PER_RATE, _ZERO_CROSSINGS)
    return stage(int(from_rate), int(to_rate), cutoff * low, crossings)


def stage(from_rate: int, to_rate: int, cutoff: float, zero_crossings: int) -> Part:
    rates = {"from_rate": from_rate, "to_rate": to_rate}
    return {"name": "resample", **rates, "cutoff": cutoff, "zero_crossings": zero_crossings}


def read_at_rate(path: str, rate: float) -> Floats:
    """Refuses a recording at a lower rate, which has nothing in the upper bands."""
    samples, own_rate = read_recording(path)
    if own_rate < round(rate) * 0.99:
        raise FrontendError(f"{path} is sampled at {own_rate} Hz, but {rate:g} Hz is needed")
    return samples if own_rate == round(rate) else resample(samples, own_rate, round(rate))
