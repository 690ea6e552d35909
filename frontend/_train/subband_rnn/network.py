"""The network in torch. cpp/suppress/subband_rnn runs the same one on a stream.

Tensors are frames x examples x groups x channels. On a processor, copies cost as much as products,
so the joining of the context, which autograd would do with many, has a gradient written by hand.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import hardtanh, hardtanh_, pad

from frontend._models.subband_rnn import design
from frontend._models.subband_rnn.design import CHANNELS, GROUP_BANDS, GROUPS, MARGIN, SHARED
from frontend._train.layers import DenseLayers
from frontend._train.subband_rnn.recurrence import recur

_TIME, _GROUP = 0, 2


class Estimate(NamedTuple):
    gains: Tensor  # Frames x examples x bands, in amplitude.
    voice: Tensor | None  # Frames x examples x 1: the log odds that a voice sounds.


class Network(DenseLayers):
    def __init__(self, timing: design.Timing, *, is_voice: bool = False) -> None:
        super().__init__(design.VOICE_LAYERS if is_voice else design.LAYERS, (GROUPS, CHANNELS))
        self._taps, self._is_voice = timing.taps, is_voice
        for name, parameter in self.layers.named_parameters():
            if name.startswith(("project", "output")):  # So each block starts near the identity.
                parameter.data *= 0.3
            elif name.startswith("remember") and name.endswith("bias"):  # Memories of every length.
                parameter.data[: design.MEMORY] = torch.linspace(-3, 1, design.MEMORY)

    def forward(self, views: Tensor) -> Estimate:
        """From frames x examples x views x bands."""
        x = self.channels(views)
        offset, *slopes = (part.flatten(2) for part in self.layers["output"](x).chunk(3, -1))
        output = offset + slopes[0] * views[:, :, 0] + slopes[1] * views[:, :, 1]
        gains = torch.sigmoid((design.OUTPUT_SCALE * output).clamp(min=design.LEAST_OUTPUT))
        return Estimate(gains, self.detect(x.flatten(2)) if self._is_voice else None)

    def channels(self, views: Tensor) -> Tensor:
        """What the last block gives, from which both the gains and the voice are found."""
        patches = pad(views, (MARGIN, MARGIN)).unfold(-1, GROUP_BANDS + 2 * MARGIN, GROUP_BANDS)
        x = self.layers["input"](patches.transpose(2, 3).flatten(3)) + self.positions
        for block in range(design.BLOCKS):
            x = x + self._change(block, self._saturated(x))
        return self._saturated(x)

    def detect(self, channels: Tensor) -> Tensor:
        """The log odds of a voice, from the channels of all groups on the last axis."""
        log_odds: Tensor = self.layers["voice"](self.layers["listen"](channels).relu())
        return log_odds.float()

    def _saturated(self, x: Tensor) -> Tensor:
        """As the core's layers take it. The other presets train without, as they always have."""
        return hardtanh(x, -design.LARGEST_INPUT, design.LARGEST_INPUT) if self._is_voice else x

    def _rectified(self, x: Tensor) -> Tensor:
        return hardtanh_(x, 0, design.LARGEST_INPUT) if self._is_voice else x.relu_()

    def _change(self, block: int, x: Tensor) -> Tensor:
        def dense(name: str, inputs: Tensor) -> Tensor:
            return self.layers[f"{name}{block}"](inputs)

        summary = self._rectified(dense("summarise", x[..., -SHARED:].flatten(2)))
        summary = self._saturated(dense("distribute", summary))
        # Under autocast, a slow memory's updates would be lost to rounding.
        gate, news = dense("remember", x).to(x.dtype).chunk(2, -1)
        update = design.LEAST_UPDATE + (1 - design.LEAST_UPDATE) * gate.contiguous().sigmoid()
        memory = self._saturated(recur(1 - update, update * news))
        shifts = [_Shift(_TIME, tap, 0) for tap in self._taps[block]]
        shifts += [_Shift(_GROUP, step, SHARED) for step in (-1, 1)]
        context = _join(x, shifts, summary.view(*x.shape[:3], SHARED), memory)
        hidden = self._rectified(dense("expand", context.flatten(0, 2)))
        return dense("project", hidden).view(x.shape)


class _Shift(NamedTuple):
    """SHARED channels from `channel` on, as they are `step` frames or groups further along."""

    axis: int
    step: int
    channel: int

    def ends(self, source: Tensor, shifted: Tensor) -> tuple[Tensor, Tensor]:
        """The parts of the two that correspond."""
        size = source.shape[self.axis]
        length = max(0, size - abs(self.step))
        start, shifted_start = (size - length, 0) if self.step > 0 else (0, size - length)
        return (
            source.narrow(-1, self.channel, SHARED).narrow(self.axis, start, length),
            shifted.narrow(self.axis, shifted_start, length),
        )


class _Context(torch.autograd.Function):
    """Joins x, its shifted parts and the rest along the channels."""

    @staticmethod
    def forward(context: Any, x: Tensor, shifts: Sequence[_Shift], *rest: Tensor) -> Tensor:
        context.shifts = shifts
        context.sizes = [CHANNELS, *[SHARED] * len(shifts), *(part.shape[-1] for part in rest)]
        joined = x.new_empty(*x.shape[:-1], sum(context.sizes))
        own, *parts = joined.split(context.sizes, -1)
        joined[..., CHANNELS : CHANNELS + SHARED * len(shifts)] = 0
        for shift, part in zip(shifts, parts, strict=False):
            source, shifted = shift.ends(x, part)
            shifted.copy_(source)
        for part, source in zip((own, *parts[len(shifts) :]), (x, *rest), strict=True):
            part.copy_(source)
        return joined

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        own, *parts = gradient.split(context.sizes, -1)
        own = own.clone()
        for shift, part in zip(context.shifts, parts, strict=False):
            source, shifted = shift.ends(own, part)
            source.add_(shifted)
        return own, None, *parts[len(context.shifts) :]


_join: Callable[..., Tensor] = _Context.apply
