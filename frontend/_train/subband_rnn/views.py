"""What the network is shown. cpp/suppress/subband_rnn/views.h does the same for a stream."""

import numpy as np
from scipy.signal import lfilter

from frontend._arrays import Floats
from frontend._enhance.subband_rnn import design


def network_inputs(bin_power: Floats, present: Floats, levels_ahead: int) -> Floats:
    """From frames x examples x bins, to frames x examples x views x bands."""
    sums = np.add.reduceat(bin_power[..., : design.HOP], design.BAND_STARTS, axis=2)
    power = sums * (present / design.BAND_WIDTHS).astype(np.float32)
    power = np.maximum(power, design.RANGE * power.max(axis=2, keepdims=True) + 1e-30)
    log_power = np.log(power)
    # The levels start again from the second frame.
    parts = (_levels(power[part], log_power[part]) for part in (slice(1), slice(1, None)))
    levels = np.concatenate(list(parts))
    ahead = np.minimum(np.arange(len(power)) + levels_ahead, len(power) - 1)
    offsets, scales = np.array([design.VIEW_OFFSETS, design.VIEW_SCALES], np.float32)[..., None]
    views = (log_power[:, :, None] - levels[ahead] + offsets) * scales
    return views.clip(-design.LARGEST_VIEW, design.LARGEST_VIEW) * present[:, None]


def _levels(power: Floats, log_power: Floats) -> Floats:
    """Each band's mean and floor, and the peak of all. A ramp makes drift a running extreme."""
    ramp = design.DRIFT * np.arange(len(power), dtype=np.float32)[:, None, None]
    floor = np.minimum.accumulate(np.log(_mean(power, design.SMOOTHING)) - ramp) + ramp
    peak = np.maximum.accumulate(log_power.max(axis=2, keepdims=True) + ramp) - ramp
    return np.stack(np.broadcast_arrays(_mean(log_power, design.MEAN_MEMORY), floor, peak), axis=2)


def _mean(values: Floats, memory: float) -> Floats:
    taps = np.ones(1, np.float32), np.array([1, -memory], np.float32)
    return lfilter(*taps, values, axis=0) / lfilter(*taps, np.ones_like(values[:, :1, :1]), axis=0)
