"""The loss and the optimiser of the learned gain."""

from collections.abc import Iterator

import torch
from torch import Tensor

from frontend._analysis import dsp
from frontend._enhance.mel_cnn import bands
from frontend._errors import FrontendError
from frontend._io.model_archive import Arrays
from frontend._train.mel_cnn.examples import Examples
from frontend._train.mel_cnn.inputs import network_inputs
from frontend._train.mel_cnn.network import Network

_FRAMES_PER_STEP = 6144
_LEARNING_RATE = 7e-3
_ADAPTING_RATE = 1.5e-3
_WARM_UP_STEPS = 60
_DECAYING_SHARE = 0.8  # Of the steps, over which the rate falls to zero.
_WEIGHT_DECAY = 0.02
# Our bands x bands as wide as a recogniser's usually are.
_WIDE = torch.tensor(dsp.triangles(dsp.mel_edges(20, bands.RATE / 2, 26), bands.CENTRES).T).float()


class Training:
    def __init__(self, seed: int, bfloat16: bool, start: Arrays | None) -> None:
        torch.manual_seed(seed)
        torch.set_num_threads(1)  # The layers are too small to share out, and sums keep one order.
        self.network = Network()
        self._bfloat16 = bfloat16
        self._rate = _ADAPTING_RATE if start else _LEARNING_RATE
        if start:
            self.network.load(start)

    def run(self, examples: Examples, steps: int) -> Iterator[float]:
        """Yields each step's loss. No example is seen twice, so it is a loss on new mixtures."""
        optimisers = self._optimisers()
        for step in range(steps):
            share = min(1, (step + 1) / _WARM_UP_STEPS, (steps - step) / (_DECAYING_SHARE * steps))
            batch = examples.batch(_FRAMES_PER_STEP)
            views = torch.from_numpy(network_inputs(batch.noisy, batch.present))
            with torch.autocast("cpu", torch.bfloat16, enabled=self._bfloat16):
                log_gain = self.network(views.bfloat16() if self._bfloat16 else views)
            loss = _loss(log_gain, *map(torch.from_numpy, batch))
            if not loss.isfinite():
                raise FrontendError(f"training diverged at step {step + 1}; try another --seed")
            self.network.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = share * self._rate
                optimiser.step()
            yield loss.item()

    def _optimisers(self) -> list[torch.optim.Optimizer]:
        named = list(self.network.named_parameters())
        matrices = [p for name, p in named if name.endswith("weight")]
        others = [p for name, p in named if not name.endswith("weight")]
        return [
            torch.optim.Muon(matrices, weight_decay=_WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0),
        ]


def _loss(log_gain: Tensor, noisy: Tensor, target: Tensor, present: Tensor) -> Tensor:
    """The squared error in log power, in our bands and in wide ones."""
    wide_noisy, wide_target = (
        x * present @ _WIDE + 1e-20 for x in (noisy * log_gain.exp(), target)
    )
    wide_present = present @ _WIDE > _WIDE.sum(0) / 2
    return _mean_square(log_gain + (noisy / target).log(), present) + _mean_square(
        (wide_noisy / wide_target).log(), wide_present
    )


def _mean_square(error: Tensor, counted: Tensor) -> Tensor:
    return (error.square().mean(1, keepdim=True) * counted).sum() / counted.sum()
