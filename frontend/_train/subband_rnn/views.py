"""What the network is shown. cpp/suppress/subband_rnn/views.h does the same for a stream."""

import numpy as np
import torch
from torch import Tensor, nn

from frontend._models.subband_rnn import design
from frontend._train.subband_rnn.recurrence import recur

# Bands x bins: 1 where the band holds the bin.
MEMBERS = np.repeat(np.eye(design.BANDS, dtype=np.float32), design.BAND_WIDTHS, axis=1)


class Views(nn.Module):
    def __init__(self, levels_ahead: int) -> None:
        super().__init__()
        self._levels_ahead = levels_ahead
        self._means = nn.Buffer(torch.tensor(MEMBERS.T / design.BAND_WIDTHS).float())
        self._offsets = nn.Buffer(torch.tensor(design.VIEW_OFFSETS)[:, None])
        self._scales = nn.Buffer(torch.tensor(design.VIEW_SCALES)[:, None])

    def forward(self, bin_power: Tensor, present: Tensor) -> Tensor:
        """From frames x examples x bins, to frames x examples x views x bands."""
        power = bin_power[..., : design.HOP] @ self._means * present
        power = power.maximum(design.RANGE * power.amax(2, keepdim=True) + 1e-30)
        log_power = power.log()
        # The levels start again from the second frame.
        levels = torch.cat([_levels(power[at], log_power[at]) for at in (slice(1), slice(1, None))])
        ahead = torch.arange(len(power), device=power.device) + self._levels_ahead
        views = log_power[:, :, None] - levels[ahead.clamp(max=len(power) - 1)]
        views = (views + self._offsets) * self._scales
        return views.clamp(-design.LARGEST_VIEW, design.LARGEST_VIEW) * present[:, None]


def _levels(power: Tensor, log_power: Tensor) -> Tensor:
    """Each band's mean and floor, and the peak of all. A ramp makes drift a running extreme."""
    ramp = design.DRIFT * torch.arange(len(power), device=power.device)[:, None, None]
    floor = (_mean(power, design.SMOOTHING).log() - ramp).cummin(0).values + ramp
    peak = (log_power.amax(2, keepdim=True) + ramp).cummax(0).values - ramp
    return torch.stack([_mean(log_power, design.MEAN_MEMORY), floor, peak.expand_as(floor)], 2)


def _mean(values: Tensor, memory: float) -> Tensor:
    kept = torch.full_like(values[:, :1, :1], memory)
    return recur(kept, values) * ((1 - memory) / (1 - kept.cumprod(0)))
