"""The network in torch. cpp/suppress/mel_cnn runs the same one on a stream."""

import torch
from torch import Tensor
from torch.nn.functional import pad, relu, softplus

from frontend._models.mel_cnn import design
from frontend._models.mel_cnn.design import CHANNELS, GROUP_BANDS, GROUPS, SHARED
from frontend._train.layers import DenseLayers


class Network(DenseLayers):
    def __init__(self) -> None:
        super().__init__(design.LAYERS, (GROUPS, CHANNELS))
        for name, parameter in self.layers.named_parameters():
            if "out" in name:  # So that each block starts close to the identity.
                parameter.data *= 0.2

    def forward(self, views: Tensor) -> Tensor:
        """From examples x frames x views x bands, to the log gain in power of each band."""
        margin = GROUP_BANDS // 2
        patches = pad(views, (margin, margin)).unfold(-1, 2 * GROUP_BANDS, GROUP_BANDS)
        x = self.layers["input"](patches.transpose(2, 3).flatten(3))
        x = x + self.positions.to(x.dtype)  # Examples x frames x groups x channels.
        for block, dilation in enumerate(design.DILATIONS):
            shifted = pad(x[..., :SHARED], (0, 0, 0, 0, dilation, dilation))
            context = [shifted[:, : -2 * dilation], x, shifted[:, 2 * dilation :]]
            x = x + self._branch("time", block, torch.cat(context, -1))
            across = self._branch("across", block, x[..., -SHARED:].flatten(2))
            x = x + pad(torch.unflatten(across, -1, (GROUPS, SHARED)), (CHANNELS - SHARED, 0))
        offset, slope = (half.flatten(2).float() for half in self.layers["output"](x).chunk(2, -1))
        output = design.OUTPUT_SCALE * (offset + slope * views[:, :, 1])
        return -softplus(output.clamp(max=design.LARGEST_OUTPUT))

    def _branch(self, name: str, block: int, x: Tensor) -> Tensor:
        return self.layers[f"{name}_out{block}"](relu(self.layers[f"{name}_in{block}"](x)))
