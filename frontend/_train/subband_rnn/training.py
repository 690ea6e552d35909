"""The course of training for subband_rnn."""

import copy
import ctypes
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from frontend._errors import FrontendError
from frontend._models.archive import Arrays, Header
from frontend._models.subband_rnn import design, model_file
from frontend._options import Settings
from frontend._train.audio.clips import Sources
from frontend._train.course import ASSESSED_BATCHES, Course, Errors, for_assessment
from frontend._train.subband_rnn import feed
from frontend._train.subband_rnn.anchor import Anchor
from frontend._train.subband_rnn.graphs import Replayed
from frontend._train.subband_rnn.loss import Loss
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.speech_examples import SpeechExamples
from frontend._train.subband_rnn.views import Views
from frontend._train.subband_rnn.voice_examples import VoiceExamples

_WARM_UP_STEPS = 50
_WEIGHT_DECAY = 0.06
_LARGEST_GRADIENT = 0.5
_AVERAGED_STEPS = 400
_VOICE_WEIGHT = 0.25  # Of the error in detecting a voice, in the loss.
_LOST_WEIGHT = 0.15  # Of the voice that is lost.


class Training(Course):
    """What is saved is a running average of the weights, so a run may end at a high rate."""

    def __init__(
        self, settings: Settings, start: Arrays | None, sources: Sources, held_out: Sources
    ) -> None:
        super().__init__(settings)
        _reuse_large_blocks()
        self._device = device = torch.device(settings["device"])
        if on_gpu := device.type == "cuda":
            if not torch.cuda.is_available():
                raise FrontendError("--device is cuda, but torch finds no GPU")
            torch.set_float32_matmul_precision("high")
        self._timing, is_voice = model_file.BUILT_IN[settings["preset"]]
        timing = design.TIMINGS[self._timing]
        self._views = Views(timing.levels_ahead).to(device)
        self._network = Network(timing, is_voice=is_voice).to(device)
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
        self._anchor = None
        if settings.get("anchor_weight"):
            other = model_file.load(model_file.built_in(settings["anchor"]))
            self._anchor = Anchor(other, bfloat16=settings["bfloat16"]).to(device)
        self._learn: Callable[..., Tensor] = Replayed(self._update) if on_gpu else self._update
        examples = VoiceExamples if is_voice else SpeechExamples
        self._examples = examples(sources, settings)
        unseen = examples(held_out, for_assessment(settings))
        self._unseen = list(feed.steps(unseen, range(ASSESSED_BATCHES), device))
        self.pass_over(0)

    def train(self, step: int) -> float:
        return self._learn(*next(self._feed), self._rates(step)).item()

    @torch.no_grad()
    def assess(self) -> Errors:
        found = []
        for noisy, target, present, level, voiced in self._unseen:
            gains, voice = self._average(self._views(_power(noisy) * level, present[0]))
            errors = {"loss": self._loss(gains, noisy, target)}
            errors |= self._loss.others(gains, noisy, target)
            if voice is not None:
                errors["detection error"] = binary_cross_entropy_with_logits(voice, voiced)
            found.append(errors)
        return {name: torch.stack([e[name] for e in found]).mean().item() for name in found[0]}

    def pass_over(self, steps: int) -> None:
        self._feed = feed.steps(self._examples, range(steps, self.settings["steps"]), self._device)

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
        if voice is not None:
            error = error + _VOICE_WEIGHT * binary_cross_entropy_with_logits(voice, voiced)
            error = error + _LOST_WEIGHT * self._loss.lost_voice(gains, noisy, target, voiced)
        if self._anchor:
            apart = self._anchor(gains, power, present, voiced)
            error = error + self.settings["anchor_weight"] * apart
        rate, new_share = rates
        self.descend(error, rate, _LARGEST_GRADIENT)
        with torch.no_grad():
            for mean, new in zip(
                self._average.parameters(), self._network.parameters(), strict=True
            ):
                mean.lerp_(new.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT), new_share)
        return error.detach()

    def save(self, path: str, record: Header) -> None:
        losses = {name: record[name] for name in model_file.LOSSES if name in record}
        weights = self._average.weights()
        model_file.save(path, model_file.Model(self._timing, weights, record, losses))


def _power(spectra: Tensor) -> Tensor:
    return spectra.real.square() + spectra.imag.square()


def _reuse_large_blocks() -> None:
    """By default glibc maps each tensor afresh, and the page faults take a quarter of the time."""
    trim_threshold, mmap_threshold = -1, -3
    set_option = getattr(ctypes.CDLL(None), "mallopt", None)
    # Setting either stops glibc from adapting both, so the one is set only if the other is taken.
    # Up to 2.34, it takes none above 32 MiB.
    if set_option and any(set_option(mmap_threshold, size) for size in (1 << 30, 1 << 25)):
        set_option(trim_threshold, 1 << 30)
