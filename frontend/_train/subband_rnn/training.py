"""A run of training, which leaves checkpoints and can be judged as it goes."""

import math
import os
from collections.abc import Iterator

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from frontend._errors import FrontendError
from frontend._models.archive import Arrays, Header
from frontend._models.subband_rnn import design, model_file
from frontend._options import Settings
from frontend._train.audio.clips import Sources
from frontend._train.subband_rnn import feed
from frontend._train.subband_rnn.anchor import Anchor
from frontend._train.subband_rnn.checkpoint import Checkpoint
from frontend._train.subband_rnn.descent import Descent, prepared_device
from frontend._train.subband_rnn.graphs import replayed
from frontend._train.subband_rnn.loss import Loss
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import Views
from frontend._train.subband_rnn.voice_examples import NearExamples, VoiceExamples

_VOICE_WEIGHT = 0.25  # Of the error in detecting a voice, in the loss.
_DISTANT_WEIGHT = 0.3  # Of that in detecting a distant one, beside it.
# near learns log odds of a voice that are this much too low. A distant talker who passes for one
# interrupts an agent, and that becomes three times as rare, for 1% of a near talker's loud frames.
_NEAR_DOUBT = 1
_LOST_WEIGHT = 0.15  # Of the voice that is lost.
_ASSESSED_BATCHES = 8
_FOR_ASSESSMENT = {"seed": 2**63, "jobs": 1, "batches": 1}  # No --seed is as large.
Errors = dict[str, float]  # By name. Each is above zero, and the lower the better.


class Training:
    def __init__(
        self, settings: Settings, start: Arrays | None, sources: Sources, held_out: Sources
    ) -> None:
        """`settings` are train-gain's, and the folders."""
        self.settings = settings
        torch.manual_seed(settings["seed"])
        self._device = device = prepared_device(settings["device"])
        self._timing = model_file.BUILT_IN[settings["preset"]].timing
        timing = design.TIMINGS[self._timing]
        self._views = Views(timing.levels_ahead).to(device)
        is_near = settings["preset"] == "near"
        layers = design.NEAR_LAYERS if is_near else design.VOICE_LAYERS
        self._network = Network(timing, layers).to(device)
        self._doubt = torch.tensor([_NEAR_DOUBT, 0] if is_near else [0], device=device)
        if start:
            self._network.load(start)
        self._descent = Descent(self._network, settings)
        trained = torch.nn.ModuleList([self._network, self._descent.average])
        self._checkpoint = Checkpoint(settings, trained, self._descent.optimisers)
        self._loss = Loss(settings, device).to(device)
        self._anchor = None
        if settings.get("anchor_weight"):
            other = model_file.load(model_file.built_in(settings["anchor"]))
            self._anchor = Anchor(other, bfloat16=settings["bfloat16"]).to(device)
        self._learn = replayed(self._update, device)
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
            if not math.isfinite(loss := self._learn(*batch, self._descent.rates(step)).item()):
                raise FrontendError(f"training diverged at step {step + 1}; try another --seed")
            if (step + 1) % interval == 0:
                self._checkpoint.save(checkpoint, step + 1)
            yield loss

    @torch.no_grad()
    def assess(self) -> Errors:
        """Those of the weights that would be saved, on mixtures that are never trained on."""
        found = []
        for noisy, target, present, level, voiced in self._unseen:
            gains, voice = self._descent.average(self._views(_power(noisy) * level, present[0]))
            errors = {"loss": self._loss(gains, noisy, target)}
            errors |= self._loss.others(gains, noisy, target)
            errors["detection error"] = _detection_error(voice + self._doubt, voiced)
            found.append(errors)
        return {name: torch.stack([e[name] for e in found]).mean().item() for name in found[0]}

    def _update(self, *batch_and_rates: Tensor) -> Tensor:
        noisy, target, present, level, voiced, rates = batch_and_rates
        power = _power(noisy)
        views = self._views(power * level, present[0])
        with torch.autocast(self._device.type, torch.bfloat16, self.settings["bfloat16"]):
            gains, voice = self._network(views)
        error = self._loss(gains, noisy, target)
        error = error + _VOICE_WEIGHT * _detection_error(voice + self._doubt, voiced)
        error = error + _LOST_WEIGHT * self._loss.lost_voice(gains, noisy, target, voiced)
        if weight := self.settings["leak_weight"]:
            error = error + weight * self._loss.leak(gains, noisy, target, voiced)
        if self._anchor:
            apart = self._anchor(gains, power, present, voiced)
            error = error + self.settings["anchor_weight"] * apart
        self._descent.lower(error, rates)
        return error.detach()

    def save(self, path: str, record: Header) -> None:
        losses = {name: record[name] for name in model_file.LOSSES if name in record}
        weights = self._descent.average.weights()
        model_file.save(path, model_file.Model(self._timing, weights, record, losses))


def _detection_error(log_odds: Tensor, voiced: Tensor) -> Tensor:
    errors = binary_cross_entropy_with_logits(log_odds, voiced, reduction="none").mean((0, 1))
    return errors[0] + _DISTANT_WEIGHT * errors[1:].sum()


def _power(spectra: Tensor) -> Tensor:
    return spectra.real.square() + spectra.imag.square()
