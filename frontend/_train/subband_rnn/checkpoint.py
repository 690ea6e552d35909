"""The state of a run of training, from which it resumes with the same bits."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import torch
from torch import nn
from torch.optim import Optimizer

from frontend._errors import FrontendError
from frontend._models.archive import Arrays, Format, Header
from frontend._options import Settings, flag

_FORMAT = Format("frontend-checkpoint", 1, "a checkpoint of train-gain")


class Checkpoint:
    def __init__(
        self, settings: Settings, trained: nn.Module, optimisers: Sequence[Optimizer]
    ) -> None:
        self._settings, self._trained, self._optimisers = settings, trained, optimisers

    def save(self, path: str, steps_done: int) -> None:
        state = {f"trained/{name}": x for name, x in self._trained.state_dict().items()}
        for number, optimiser in enumerate(self._optimisers):
            for index, values in optimiser.state_dict()["state"].items():
                state |= {f"{number}/{index}/{name}": x for name, x in values.items()}
        arrays = {name: x.numpy(force=True) for name, x in state.items()}
        _FORMAT.save(path, {"settings": self._settings, "done": steps_done}, arrays)

    def restore(self, path: str) -> int:
        """Returns the steps that had been done."""
        return _FORMAT.load(path, self._restore)

    def _restore(self, header: Header, arrays: Arrays) -> int:
        for name, value in self._settings.items():
            if header["settings"].get(name) != value:
                raise FrontendError(
                    f"it is from a run with another {flag(name)}; delete it to start afresh"
                )
        weights = {}
        states = [defaultdict[int, dict[str, Any]](dict) for _ in self._optimisers]
        for name, array in arrays.items():
            owner, *path = name.split("/")
            if owner == "trained":
                weights[path[0]] = torch.tensor(array)
            else:
                states[int(owner)][int(path[0])][path[1]] = torch.tensor(array)
        self._trained.load_state_dict(weights)
        for optimiser, state in zip(self._optimisers, states, strict=True):
            optimiser.load_state_dict(optimiser.state_dict() | {"state": dict(state)})
        return int(header["done"])
