"""What the network is shown. cpp/suppress/mel_cnn/views.h does the same for a stream."""

import numpy as np

from frontend._arrays import Floats
from frontend._models.mel_cnn.design import AHEAD, BEHIND, INPUT_RANGE, INPUT_SCALE, SMOOTHING


def network_inputs(power: Floats, present: Floats) -> Floats:
    """From examples x frames x bands, to examples x frames x views x bands."""
    log_power = np.log(power)
    smooth = np.log(_mean(power, SMOOTHING, SMOOTHING))
    floor = _slide(np.minimum, smooth, BEHIND, AHEAD, np.inf)
    mean = _mean(smooth, BEHIND, AHEAD)
    loudest = np.where(present > 0, smooth, -np.inf).max(axis=2, keepdims=True)
    peak = _slide(np.maximum, loudest, BEHIND, AHEAD, -np.inf)
    views = np.stack([log_power - floor, log_power - mean, log_power - peak], axis=2)
    return np.clip(views, -INPUT_RANGE, INPUT_RANGE) * (INPUT_SCALE * present[:, :, None])


def _mean(values: Floats, behind: int, ahead: int) -> Floats:
    counts = _slide(np.add, np.ones_like(values[:1, :, :1]), behind, ahead, 0)
    return _slide(np.add, values, behind, ahead, 0) / counts


def _slide(combine: np.ufunc, values: Floats, behind: int, ahead: int, neutral: float) -> Floats:
    """Combines each window of frames, from runs whose lengths are the bits of its length."""
    frames, length = values.shape[1], behind + 1 + ahead
    runs = np.pad(values, ((0, 0), (behind, ahead), (0, 0)), constant_values=neutral)
    result = np.full_like(values, neutral)
    for bit in range(length.bit_length()):
        if length >> bit & 1:
            combine(result, runs[:, length % (1 << bit) :][:, :frames], out=result)
        runs = combine(runs[:, : -(1 << bit)], runs[:, 1 << bit :])
    return result
