"""A run of training, which leaves checkpoints and resumes from them with the same bits."""

import math
import os
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn

from frontend._errors import FrontendError
from frontend._models.archive import Arrays, Format, Header
from frontend._options import Settings, flag

_CHECKPOINT = Format("frontend-checkpoint", 1, "a checkpoint of train-gain")
ASSESSED_BATCHES = 8
Errors = dict[str, float]  # By name. Each is above zero, and the lower the better.


def for_assessment(settings: Settings) -> Settings:
    """Of the mixtures that are held out. No --seed is as large, and all runs get the same ones."""
    return settings | {"seed": 2**63, "jobs": 1, "batches": 1}


class Course(ABC):
    """The training of one network. `settings` are train-gain's, and the folders."""

    trained: nn.Module  # All the weights that change.
    optimisers: list[torch.optim.Optimizer]

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        torch.manual_seed(settings["seed"])
        torch.set_num_threads(1)  # The layers are too small to share out, and sums keep one order.

    @abstractmethod
    def train(self, step: int) -> float:
        """Returns the loss. No example is seen twice, so it is a loss on new mixtures."""

    @abstractmethod
    def assess(self) -> Errors:
        """Those of the weights that would be saved, on mixtures that are never trained on."""

    @abstractmethod
    def pass_over(self, steps: int) -> None:
        """Leaves the examples as these steps would."""

    @abstractmethod
    def save(self, path: str, record: Header) -> None: ...

    def resume(self, checkpoint: str) -> int:
        """Returns the steps that have been done, which is none if there is no checkpoint."""
        if not os.path.lexists(checkpoint):
            return 0
        done = _CHECKPOINT.load(checkpoint, self._restore)
        self.pass_over(done)
        return done

    def run(self, done: int, checkpoint: str, interval: int) -> Iterator[float]:
        """Yields each remaining step's loss."""
        for step in range(done, self.settings["steps"]):
            if not math.isfinite(loss := self.train(step)):
                raise FrontendError(f"training diverged at step {step + 1}; try another --seed")
            if (step + 1) % interval == 0:
                header = {"settings": self.settings, "done": step + 1}
                _CHECKPOINT.save(checkpoint, header, self._state())
            yield loss

    def descend(self, loss: Tensor, rate: float | Tensor, largest_norm: float) -> None:
        self.trained.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(self.trained.parameters(), largest_norm)
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()

    def _state(self) -> Arrays:
        state = {f"trained/{name}": x for name, x in self.trained.state_dict().items()}
        for number, optimiser in enumerate(self.optimisers):
            for index, values in optimiser.state_dict()["state"].items():
                state |= {f"{number}/{index}/{name}": x for name, x in values.items()}
        return {name: x.numpy(force=True) for name, x in state.items()}

    def _restore(self, header: Header, arrays: Arrays) -> int:
        for name, value in self.settings.items():
            if header["settings"].get(name) != value:
                raise FrontendError(
                    f"it is from a run with another {flag(name)}; delete it to start afresh"
                )
        weights, states = {}, [defaultdict[int, dict[str, Any]](dict) for _ in self.optimisers]
        for name, array in arrays.items():
            owner, *path = name.split("/")
            if owner == "trained":
                weights[path[0]] = torch.tensor(array)
            else:
                states[int(owner)][int(path[0])][path[1]] = torch.tensor(array)
        self.trained.load_state_dict(weights)
        for optimiser, state in zip(self.optimisers, states, strict=True):
            optimiser.load_state_dict(optimiser.state_dict() | {"state": dict(state)})
        return int(header["done"])
