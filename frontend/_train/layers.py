"""What the networks have in common in torch: named dense layers, and their form in a model file."""

from collections.abc import Mapping

import torch
from torch import nn

from frontend._models.archive import Arrays


class DenseLayers(nn.Module):
    """`layers` gives each one's inputs and outputs, and `positions` the groups and channels."""

    def __init__(self, layers: Mapping[str, tuple[int, int]], positions: tuple[int, int]) -> None:
        super().__init__()
        self.positions = nn.Parameter(0.1 * torch.randn(positions))
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in layers.items()})

    def matrices_and_rest(self) -> tuple[list[nn.Parameter], list[nn.Parameter]]:
        named = list(self.named_parameters())
        matrices = [p for name, p in named if name.endswith("weight")]
        return matrices, [p for name, p in named if not name.endswith("weight")]

    def load(self, weights: Arrays) -> None:
        """A layer that they lack stays as it is."""
        state = {"positions": weights["positions"]}
        for name in self.layers.keys() & weights.keys():
            state[f"layers.{name}.weight"] = weights[name][:-1].T
            state[f"layers.{name}.bias"] = weights[name][-1]
        tensors = {name: torch.tensor(array) for name, array in state.items()}
        self.load_state_dict(self.state_dict() | tensors)

    def weights(self) -> Arrays:
        """In the form of the model file."""
        state = self.state_dict()
        rows = {
            name: torch.vstack([state[f"layers.{name}.weight"].T, state[f"layers.{name}.bias"]])
            for name in self.layers
        }
        return {
            name: a.numpy(force=True)
            for name, a in ({"positions": state["positions"]} | rows).items()
        }
