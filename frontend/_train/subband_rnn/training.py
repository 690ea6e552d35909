"""The course of training for the second network."""

import copy
import ctypes

import numpy as np
import torch

from frontend._enhance.subband_rnn import design, model_file
from frontend._io.model_archive import Arrays, Header
from frontend._options import Settings
from frontend._train.course import Course
from frontend._train.subband_rnn import loss
from frontend._train.subband_rnn.examples import Examples, level_steps
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import network_inputs

_WARM_UP_STEPS = 50
_WEIGHT_DECAY = 0.06
_LARGEST_GRADIENT = 0.5
_AVERAGED_STEPS = 400


class Training(Course):
    """What is saved is a running average of the weights, so a run may end at a high rate."""

    def __init__(self, settings: Settings, start: Arrays | None) -> None:
        super().__init__(settings)
        _reuse_large_blocks()
        self._timing = "live" if settings["preset"] == "live" else "lookahead"
        self._examples = Examples(
            *(settings[name] for name in ("speech", "noise", "seed", "residual_db", "noise_only"))
        )
        self._network = Network(design.TIMINGS[self._timing])
        if start:
            self._network.load(start)
        self._average = copy.deepcopy(self._network).requires_grad_(False)
        self.trained = torch.nn.ModuleList([self._network, self._average])
        matrices, rest = self._network.matrices_and_rest()
        self.optimisers = [
            Muon(matrices, _WEIGHT_DECAY),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0),
        ]

    def train(self, step: int) -> float:
        s = self.settings
        noisy, target, present = self._examples.batch(step)
        power = np.square(noisy.real) + np.square(noisy.imag)
        # Only the network sees these, so that a quiet part counts as much in the loss.
        rng = np.random.default_rng([s["seed"], 4, step])
        power *= level_steps(rng, len(power), len(present), s["level_steps"])
        views = network_inputs(power, present, design.TIMINGS[self._timing].levels_ahead)
        gains = self._network(torch.from_numpy(views))
        error = loss.of_gains(
            gains, torch.from_numpy(noisy), torch.from_numpy(target), s["caution"]
        )

        left = (s["steps"] - step) / max(s["decay"] * s["steps"], 1)
        rate = s["learning_rate"] * min(1, (step + 1) / _WARM_UP_STEPS, left)
        self.descend(error, step, rate, _LARGEST_GRADIENT)
        with torch.no_grad():
            for mean, new in zip(
                self._average.parameters(), self._network.parameters(), strict=True
            ):
                new.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT)
                mean.lerp_(new, 1 / min(1 + step / 20, _AVERAGED_STEPS))
        return error.item()

    def pass_over(self, steps: int) -> None:
        """A batch depends on no earlier one."""

    def save(self, path: str, record: Header) -> None:
        model_file.save(path, model_file.Model(self._timing, self._average.weights(), record))


def _reuse_large_blocks() -> None:
    """By default glibc maps each tensor afresh, and the page faults take a quarter of the time."""
    trim_threshold, mmap_threshold = -1, -3
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(trim_threshold, 1 << 30)
        set_option(mmap_threshold, 1 << 30)
