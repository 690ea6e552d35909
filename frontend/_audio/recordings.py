"""Whole recordings in any format that soundfile reads, for options that name one."""

import numpy as np

from frontend._audio.samples import FULL_SCALE, resample
from frontend._errors import FrontendError
from frontend._plan import Floats


def read_recording(path: str) -> tuple[Floats, int]:
    """The first channel on the 16-bit scale, and its rate."""
    import soundfile

    try:
        with open(path, "rb") as file:
            samples, rate = soundfile.read(file, dtype="float32", always_2d=True)
    except OSError as error:
        raise FrontendError(f"cannot read {path}: {error.strerror}") from None
    except soundfile.LibsndfileError as error:
        raise FrontendError(f"cannot read {path}: {error.error_string}") from None
    if not np.isfinite(samples).all():
        raise FrontendError(f"{path} holds NaN or infinity")
    return samples[:, 0] * np.float32(FULL_SCALE), rate


def read_at_rate(path: str, rate: float) -> Floats:
    """Refuses a recording at a lower rate, which has nothing in the upper bands."""
    samples, own_rate = read_recording(path)
    if own_rate < round(rate) * 0.99:
        raise FrontendError(f"{path} is sampled at {own_rate} Hz, but {rate:g} Hz is needed")
    return samples if own_rate == round(rate) else resample(samples, own_rate, round(rate))
