"""The course of training for the second network."""

import copy
import ctypes
from collections.abc import Callable

import torch
from torch import Tensor

from frontend._enhance.subband_rnn import design, model_file
from frontend._errors import FrontendError
from frontend._io.model_archive import Arrays, Header
from frontend._options import Settings
from frontend._train.course import Course
from frontend._train.subband_rnn import feed
from frontend._train.subband_rnn.examples import Examples
from frontend._train.subband_rnn.graphs import Replayed
from frontend._train.subband_rnn.loss import Loss
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import Views

_WARM_UP_STEPS = 50
_WEIGHT_DECAY = 0.06
_LARGEST_GRADIENT = 0.5
_AVERAGED_STEPS = 400


class Training(Course):
    """What is saved is a running average of the weights, so a run may end at a high rate."""

    def __init__(self, settings: Settings, start: Arrays | None) -> None:
        super().__init__(settings)
        _reuse_large_blocks()
        self._device = device = torch.device(settings["device"])
        if on_gpu := device.type == "cuda":
            if not torch.cuda.is_available():
                raise FrontendError("--device is cuda, but torch finds no GPU")
            torch.set_float32_matmul_precision("high")
        self._timing = "live" if settings["preset"] == "live" else "lookahead"
        timing = design.TIMINGS[self._timing]
        self._views = Views(timing.levels_ahead).to(device)
        self._network = Network(timing).to(device)
        if start:
            self._network.load(start)
        self._average = copy.deepcopy(self._network).requires_grad_(False)
        self.trained = torch.nn.ModuleList([self._network, self._average])
        matrices, rest = self._network.matrices_and_rest()
        self.optimisers = [
            Muon(matrices, _WEIGHT_DECAY),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0, capturable=on_gpu),
        ]
        self._loss = Loss(settings, device).to(device)
        self._learn: Callable[..., Tensor] = Replayed(self._update) if on_gpu else self._update
        self._examples = Examples(settings)
        self.pass_over(0)

    def train(self, step: int) -> float:
        return self._learn(*next(self._feed), self._rates(step)).item()

    def pass_over(self, steps: int) -> None:
        self._feed = feed.steps(self._examples, range(steps, self.settings["steps"]), self._device)

    def _rates(self, step: int) -> Tensor:
        """That of learning, and the new weights' share of the average."""
        s = self.settings
        left = (s["steps"] - step) / max(s["decay"] * s["steps"], 1)
        rate = s["learning_rate"] * min(1, (step + 1) / _WARM_UP_STEPS, left)
        return torch.tensor([rate, 1 / min(1 + step / 20, _AVERAGED_STEPS)], device=self._device)

    def _update(
        self, noisy: Tensor, target: Tensor, present: Tensor, level: Tensor, rates: Tensor
    ) -> Tensor:
        power = (noisy.real.square() + noisy.imag.square()) * level
        views = self._views(power, present[0])
        with torch.autocast(self._device.type, torch.bfloat16, self.settings["bfloat16"]):
            gains = self._network(views)
        error = self._loss(gains, noisy, target)
        rate, new_share = rates
        self.descend(error, rate, _LARGEST_GRADIENT)
        with torch.no_grad():
            for mean, new in zip(
                self._average.parameters(), self._network.parameters(), strict=True
            ):
                mean.lerp_(new.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT), new_share)
        return error.detach()

    def save(self, path: str, record: Header) -> None:
        model_file.save(path, model_file.Model(self._timing, self._average.weights(), record))


def _reuse_large_blocks() -> None:
    """By default glibc maps each tensor afresh, and the page faults take a quarter of the time."""
    trim_threshold, mmap_threshold = -1, -3
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(trim_threshold, 1 << 30)
        set_option(mmap_threshold, 1 << 30)
