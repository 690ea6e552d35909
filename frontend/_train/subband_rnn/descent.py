"""How a network's weights are updated, whatever it is learning."""

import copy
import ctypes

import torch
from torch import Tensor

from frontend import _system
from frontend._errors import FrontendError
from frontend._models.subband_rnn import design
from frontend._options import Settings
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network

_WARM_UP_STEPS = 50
_WEIGHT_DECAY = 0.06
_LARGEST_GRADIENT = 0.5
_AVERAGED_STEPS = 400


class Descent:
    """What is to be saved is a running average of the weights, so a run may end at a high rate."""

    def __init__(self, network: Network, settings: Settings) -> None:
        """`settings` has train-gain's steps, learning_rate and decay."""
        self._network, self._settings = network, settings
        self._device = network.positions.device
        self.average = copy.deepcopy(network).requires_grad_(False)
        matrices, rest = network.matrices_and_rest()
        on_gpu = self._device.type == "cuda"
        self.optimisers = [
            Muon(matrices, _WEIGHT_DECAY),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0, capturable=on_gpu),
        ]

    def rates(self, step: int) -> Tensor:
        """That of learning, and the new weights' share of the average."""
        s = self._settings
        left = (s["steps"] - step) / max(s["decay"] * s["steps"], 1)
        rate = s["learning_rate"] * min(1, (step + 1) / _WARM_UP_STEPS, left)
        return torch.tensor([rate, 1 / min(1 + step / 20, _AVERAGED_STEPS)], device=self._device)

    def lower(self, error: Tensor, rates: Tensor) -> None:
        rate, new_share = rates
        self._network.zero_grad()
        torch.autograd.backward(error)
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), _LARGEST_GRADIENT)
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        pairs = zip(self.average.parameters(), self._network.parameters(), strict=True)
        with torch.no_grad():
            for mean, new in pairs:
                mean.lerp_(new.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT), new_share)


def prepared_device(name: str) -> torch.device:
    torch.set_num_threads(1)  # The layers are too small to share out, and sums keep one order.
    _reuse_large_blocks()
    if name == "cuda":
        if not torch.cuda.is_available():
            raise FrontendError("--device is cuda, but torch finds no GPU")
        torch.set_float32_matmul_precision("high")
    return torch.device(name)


def _reuse_large_blocks() -> None:
    """By default glibc maps each tensor afresh, and the page faults take a quarter of the time."""
    trim_threshold, mmap_threshold = -1, -3
    set_option = _system.IS_POSIX and getattr(ctypes.CDLL(None), "mallopt", None)
    # Setting either stops glibc from adapting both, so the one is set only if the other is taken.
    # Up to 2.34, it takes none above 32 MiB.
    if set_option and any(set_option(mmap_threshold, size) for size in (1 << 30, 1 << 25)):
        set_option(trim_threshold, 1 << 30)
