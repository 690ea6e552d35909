"""A run of training, which leaves checkpoints and can be judged as it goes."""

import copy
import ctypes
import math
import os
from collections.abc import Callable, Iterator

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from frontend import _system
from frontend._errors import FrontendError
from frontend._models.archive import Arrays, Header
from frontend._models.subband_rnn import design, model_file
from frontend._options import Settings
from frontend._train.audio.clips import Sources
from frontend._train.subband_rnn import feed
from frontend._train.subband_rnn.anchor import Anchor
from frontend._train.subband_rnn.checkpoint import Checkpoint
from frontend._train.subband_rnn.graphs import Replayed
from frontend._train.subband_rnn.loss import Loss
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import Views
from frontend._train.subband_rnn.voice_examples import NearExamples, VoiceExamples

_WARM_UP_STEPS = 50
_WEIGHT_DECAY = 0.06
_LARGEST_GRADIENT = 0.5
_AVERAGED_STEPS = 400
_VOICE_WEIGHT = 0.25  # Of the error in detecting a voice, in the loss.
_DISTANT_WEIGHT = 0.3  # Of that in detecting a distant one, beside it.
_LOST_WEIGHT = 0.15  # Of the voice that is lost.
_ASSESSED_BATCHES = 8
_FOR_ASSESSMENT = {"seed": 2**63, "jobs": 1, "batches": 1}  # No --seed is as large.
Errors = dict[str, float]  # By name. Each is above zero, and the lower the better.


class Training:
    """What is saved is a running average of the weights, so a run may end at a high rate."""

    def __init__(
        self, settings: Settings, start: Arrays | None, sources: Sources, held_out: Sources
    ) -> None:
        """`settings` are train-gain's, and the folders."""
        self.settings = settings
        torch.manual_seed(settings["seed"])
        torch.set_num_threads(1)  # The layers are too small to share out, and sums keep one order.
        reuse_large_blocks()
        self._device = device = torch.device(settings["device"])
        if on_gpu := device.type == "cuda":
            if not torch.cuda.is_available():
                raise FrontendError("--device is cuda, but torch finds no GPU")
            torch.set_float32_matmul_precision("high")
        self._timing = model_file.BUILT_IN[settings["preset"]].timing
        timing = design.TIMINGS[self._timing]
        self._views = Views(timing.levels_ahead).to(device)
        is_near = settings["preset"] == "near"
        layers = design.NEAR_LAYERS if is_near else design.VOICE_LAYERS
        self._network = Network(timing, layers).to(device)
        if start:
            self._network.load(start)
        self._average = copy.deepcopy(self._network).requires_grad_(False)
        matrices, rest = self._network.matrices_and_rest()
        self._optimisers = [
            Muon(matrices, _WEIGHT_DECAY),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0, capturable=on_gpu),
        ]
        trained = torch.nn.ModuleList([self._network, self._average])
        self._checkpoint = Checkpoint(settings, trained, self._optimisers)
        self._loss = Loss(settings, device).to(device)
        self._anchor = None
        if settings.get("anchor_weight"):
            other = model_file.load(model_file.built_in(settings["anchor"]))
            self._anchor = Anchor(other, bfloat16=settings["bfloat16"]).to(device)
        self._learn: Callable[..., Tensor] = Replayed(self._update) if on_gpu else self._update
        examples = NearExamples if is_near else VoiceExamples
        self._examples = examples(sources, settings)
        unseen = examples(held_out, settings | _FOR_ASSESSMENT)
        self._unseen = list(feed.steps(unseen, range(_ASSESSED_BATCHES), device))

    def resume(self, checkpoint: str) -> int:
        """Returns the steps that have been done, which is none if there is no checkpoint."""
        return self._checkpoint.restore(checkpoint) if os.path.lexists(checkpoint) else 0

    def run(self, done: int, checkpoint: str, interval: int) -> Iterator[float]:
        """Yields each remaining step's loss. No mixture is seen twice."""
        remaining = range(done, self.settings["steps"])
        for step, batch in enumerate(feed.steps(self._examples, remaining, self._device), done):
            if not math.isfinite(loss := self._learn(*batch, self._rates(step)).item()):
                raise FrontendError(f"training diverged at step {step + 1}; try another --seed")
            if (step + 1) % interval == 0:
                self._checkpoint.save(checkpoint, step + 1)
            yield loss

    @torch.no_grad()
    def assess(self) -> Errors:
        """Those of the weights that would be saved, on mixtures that are never trained on."""
        found = []
        for noisy, target, present, level, voiced in self._unseen:
            gains, voice = self._average(self._views(_power(noisy) * level, present[0]))
            errors = {"loss": self._loss(gains, noisy, target)}
            errors |= self._loss.others(gains, noisy, target)
            errors["detection error"] = _detection_error(voice, voiced)
            found.append(errors)
        return {name: torch.stack([e[name] for e in found]).mean().item() for name in found[0]}

    def _rates(self, step: int) -> Tensor:
        """That of learning, and the new weights' share of the average."""
        s = self.settings
        left = (s["steps"] - step) / max(s["decay"] * s["steps"], 1)
        rate = s["learning_rate"] * min(1, (step + 1) / _WARM_UP_STEPS, left)
        return torch.tensor([rate, 1 / min(1 + step / 20, _AVERAGED_STEPS)], device=self._device)

    def _update(self, *batch_and_rates: Tensor) -> Tensor:
        noisy, target, present, level, voiced, rates = batch_and_rates
        power = _power(noisy)
        views = self._views(power * level, present[0])
        with torch.autocast(self._device.type, torch.bfloat16, self.settings["bfloat16"]):
            gains, voice = self._network(views)
        error = self._loss(gains, noisy, target)
        error = error + _VOICE_WEIGHT * _detection_error(voice, voiced)
        error = error + _LOST_WEIGHT * self._loss.lost_voice(gains, noisy, target, voiced)
        if weight := self.settings["leak_weight"]:
            error = error + weight * self._loss.leak(gains, noisy, target, voiced)
        if self._anchor:
            apart = self._anchor(gains, power, present, voiced)
            error = error + self.settings["anchor_weight"] * apart
        rate, new_share = rates
        self._descend(error, rate)
        with torch.no_grad():
            for mean, new in zip(
                self._average.parameters(), self._network.parameters(), strict=True
            ):
                mean.lerp_(new.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT), new_share)
        return error.detach()

    def _descend(self, error: Tensor, rate: Tensor) -> None:
        self._network.zero_grad()
        torch.autograd.backward(error)
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), _LARGEST_GRADIENT)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()

    def save(self, path: str, record: Header) -> None:
        losses = {name: record[name] for name in model_file.LOSSES if name in record}
        weights = self._average.weights()
        model_file.save(path, model_file.Model(self._timing, weights, record, losses))


def _detection_error(log_odds: Tensor, voiced: Tensor) -> Tensor:
    errors = binary_cross_entropy_with_logits(log_odds, voiced, reduction="none").mean((0, 1))
    return errors[0] + _DISTANT_WEIGHT * errors[1:].sum()


def _power(spectra: Tensor) -> Tensor:
    return spectra.real.square() + spectra.imag.square()


def reuse_large_blocks() -> None:
    """By default glibc maps each tensor afresh, and the page faults take a quarter of the time."""
    trim_threshold, mmap_threshold = -1, -3
    set_option = _system.IS_POSIX and getattr(ctypes.CDLL(None), "mallopt", None)
    # Setting either stops glibc from adapting both, so the one is set only if the other is taken.
    # Up to 2.34, it takes none above 32 MiB.
    if set_option and any(set_option(mmap_threshold, size) for size in (1 << 30, 1 << 25)):
        set_option(trim_threshold, 1 << 30)
