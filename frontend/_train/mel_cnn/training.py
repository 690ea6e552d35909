"""The loss and the optimiser of the mel CNN."""

import torch
from torch import Tensor

from frontend._models.archive import Arrays, Header
from frontend._models.mel_cnn import model_file
from frontend._options import Settings
from frontend._plan import mel_cnn_bands as bands
from frontend._plan.analyses import dsp
from frontend._train.audio.clips import Sources
from frontend._train.course import ASSESSED_BATCHES, Course, Errors, for_assessment
from frontend._train.mel_cnn.examples import Batch, Examples
from frontend._train.mel_cnn.inputs import network_inputs
from frontend._train.mel_cnn.network import Network

_FRAMES_PER_STEP = 6144
_LEARNING_RATE = 7e-3
_ADAPTING_RATE = 1.5e-3
_WARM_UP_STEPS = 60
_DECAYING_SHARE = 0.8  # Of the steps, over which the rate falls to zero.
_WEIGHT_DECAY = 0.02
_LARGEST_GRADIENT = 2
# Our bands x bands as wide as a recogniser's usually are.
_WIDE = torch.tensor(dsp.triangles(dsp.mel_edges(20, bands.RATE / 2, 26), bands.CENTRES).T).float()


class Training(Course):
    def __init__(
        self, settings: Settings, start: Arrays | None, sources: Sources, held_out: Sources
    ) -> None:
        super().__init__(settings)
        self._examples = Examples(sources, settings)
        unseen = Examples(held_out, for_assessment(settings))
        self._unseen = [unseen.batch(_FRAMES_PER_STEP) for _ in range(ASSESSED_BATCHES)]
        self.trained = self._network = Network()
        self._rate = _ADAPTING_RATE if start else _LEARNING_RATE
        if start:
            self._network.load(start)
        matrices, rest = self._network.matrices_and_rest()
        self.optimisers = [
            torch.optim.Muon(matrices, weight_decay=_WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0),
        ]

    def train(self, step: int) -> float:
        steps = self.settings["steps"]
        loss = self._loss_on(self._examples.batch(_FRAMES_PER_STEP), self.settings["bfloat16"])
        share = min(1, (step + 1) / _WARM_UP_STEPS, (steps - step) / (_DECAYING_SHARE * steps))
        self.descend(loss, share * self._rate, _LARGEST_GRADIENT)
        return loss.item()

    @torch.no_grad()
    def assess(self) -> Errors:
        losses = [self._loss_on(batch, bfloat16=False) for batch in self._unseen]
        return {"loss": torch.stack(losses).mean().item()}

    def _loss_on(self, batch: Batch, bfloat16: bool) -> Tensor:
        views = torch.from_numpy(network_inputs(batch.noisy, batch.present))
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            log_gain = self._network(views.bfloat16() if bfloat16 else views)
        return _loss(log_gain, *map(torch.from_numpy, batch))

    def pass_over(self, steps: int) -> None:
        """One sequence of random numbers runs through all the batches, so each is made again."""
        for _ in range(steps):
            self._examples.batch(_FRAMES_PER_STEP)

    def save(self, path: str, record: Header) -> None:
        model_file.save(path, self._network.weights(), record)


def _loss(log_gain: Tensor, noisy: Tensor, target: Tensor, present: Tensor) -> Tensor:
    """The squared error in log power, in our bands and in wide ones."""
    wide_noisy, wide_target = (
        x * present @ _WIDE + 1e-20 for x in (noisy * log_gain.exp(), target)
    )
    wide_present = present @ _WIDE > _WIDE.sum(0) / 2
    narrow = _mean_square(log_gain + (noisy / target).log(), present)
    return narrow + _mean_square((wide_noisy / wide_target).log(), wide_present)


def _mean_square(error: Tensor, counted: Tensor) -> Tensor:
    return (error.square().mean(1, keepdim=True) * counted).sum() / counted.sum()
