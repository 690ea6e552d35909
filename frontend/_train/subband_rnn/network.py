"""The network in torch. cpp/suppress/subband_rnn runs the same one on a stream.

Tensors are frames x examples x groups x channels. On a processor, copies cost as much as products,
so the joining of the context, which autograd would do with many, has a gradient written by hand.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import hardtanh, hardtanh_, pad

from frontend._models.archive import Arrays
from frontend._models.subband_rnn import design
from frontend._models.subband_rnn.design import CHANNELS, GROUP_BANDS, GROUPS, MARGIN, SHARED
from frontend._train.subband_rnn.recurrence import recur

_TIME, _GROUP = 0, 2


class Estimate(NamedTuple):
    gains: Tensor  # Frames x examples x bands, in amplitude.
    voice: Tensor  # Frames x examples x outputs: the log odds of a voice, and of a distant one.


class Network(nn.Module):
    def __init__(
        self, timing: design.Timing, layers: dict[str, tuple[int, int]] = design.VOICE_LAYERS
    ) -> None:
        super().__init__()
        self._taps = timing.taps
        self.positions = nn.Parameter(0.1 * torch.randn(GROUPS, CHANNELS))
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in layers.items()})
        for name, parameter in self.layers.named_parameters():
            if name.startswith(("project", "output")):  # So each block starts near the identity.
                parameter.data *= 0.3
            elif name.startswith("remember") and name.endswith("bias"):  # Memories of every length.
                parameter.data[: design.MEMORY] = torch.linspace(-3, 1, design.MEMORY)

    def matrices_and_rest(self) -> tuple[list[nn.Parameter], list[nn.Parameter]]:
        named = list(self.named_parameters())
        matrices = [p for name, p in named if name.endswith("weight")]
        return matrices, [p for name, p in named if not name.endswith("weight")]

    def load(self, weights: Arrays) -> None:
        """A layer that they lack stays as it is."""
        state = {"positions": weights["positions"]}
        for name in self.layers.keys() & weights.keys():
            state[f"layers.{name}.weight"] = weights[name][:-1].T
            state[f"layers.{name}.bias"] = weights[name][-1]
        tensors = {name: torch.tensor(array) for name, array in state.items()}
        self.load_state_dict(self.state_dict() | tensors)

    def weights(self) -> Arrays:
        """In the form of the model file."""
        state = self.state_dict()
        rows = {
            name: torch.vstack([state[f"layers.{name}.weight"].T, state[f"layers.{name}.bias"]])
            for name in self.layers
        }
        return {
            name: a.numpy(force=True)
            for name, a in ({"positions": state["positions"]} | rows).items()
        }

    def forward(self, views: Tensor) -> Estimate:
        """From frames x examples x views x bands."""
        x = self.channels(views)
        offset, *slopes = (part.flatten(2) for part in self.layers["output"](x).chunk(3, -1))
        output = offset + slopes[0] * views[:, :, 0] + slopes[1] * views[:, :, 1]
        gains = torch.sigmoid((design.OUTPUT_SCALE * output).clamp(min=design.LEAST_OUTPUT))
        return Estimate(gains, self.detect(x.flatten(2)))

    def channels(self, views: Tensor) -> Tensor:
        """What the last block gives, from which both the gains and the voice are found."""
        patches = pad(views, (MARGIN, MARGIN)).unfold(-1, GROUP_BANDS + 2 * MARGIN, GROUP_BANDS)
        x = self.layers["input"](patches.transpose(2, 3).flatten(3)) + self.positions
        for block in range(design.BLOCKS):
            x = x + self._change(block, _saturated(x))
        return _saturated(x)

    def detect(self, channels: Tensor) -> Tensor:
        """The log odds of a voice, from the channels of all groups on the last axis."""
        heard = self.layers["listen"](channels).relu()
        outputs = (self.layers[name] for name in ("voice", "distant") if name in self.layers)
        return torch.cat([layer(heard) for layer in outputs], -1).float()

    def _change(self, block: int, x: Tensor) -> Tensor:
        def dense(name: str, inputs: Tensor) -> Tensor:
            return self.layers[f"{name}{block}"](inputs)

        summary = _rectified(dense("summarise", x[..., -SHARED:].flatten(2)))
        summary = _saturated(dense("distribute", summary))
        # Under autocast, a slow memory's updates would be lost to rounding.
        gate, news = dense("remember", x).to(x.dtype).chunk(2, -1)
        update = design.LEAST_UPDATE + (1 - design.LEAST_UPDATE) * gate.contiguous().sigmoid()
        memory = _saturated(recur(1 - update, update * news))
        shifts = [_Shift(_TIME, tap, 0) for tap in self._taps[block]]
        shifts += [_Shift(_GROUP, step, SHARED) for step in (-1, 1)]
        context = _join(x, shifts, summary.view(*x.shape[:3], SHARED), memory)
        hidden = _rectified(dense("expand", context.flatten(0, 2)))
        return dense("project", hidden).view(x.shape)


def _saturated(x: Tensor) -> Tensor:
    """As the core's layers take it."""
    return hardtanh(x, -design.LARGEST_INPUT, design.LARGEST_INPUT)


def _rectified(x: Tensor) -> Tensor:
    return hardtanh_(x, 0, design.LARGEST_INPUT)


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
