"""Jordan et al., "Muon: an optimizer for hidden layers in neural networks", in float32.

torch's own works in bfloat16, which most processors only emulate.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC = 3.4445, -4.775, 2.0315
_ITERATIONS = 5
_ADAM_SIZE = 0.2  # Steps get the size that Adam's would have, so that the two share a rate.


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        alike = defaultdict(list)
        for matrix in group["params"]:
            alike[matrix.shape].append(matrix)
        for shape, matrices in alike.items():
            directions = _orthogonalise(torch.stack(list(map(self._with_momentum, matrices))))
            steps = directions * (group["lr"] * _ADAM_SIZE * max(shape) ** 0.5)
            kept = 1 - group["lr"] * group["weight_decay"]
            for matrix, step in zip(matrices, steps, strict=True):
                matrix.mul_(kept).sub_(step)

    def _with_momentum(self, matrix: Any) -> Tensor:
        if not (state := self.state[matrix]):
            state["momentum"] = torch.zeros_like(matrix)
        return matrix.grad.lerp(state["momentum"].lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)


def _orthogonalise(x: Tensor) -> Tensor:
    """Brings every singular value of each matrix near 1, by Newton and Schulz's iteration."""
    if x.shape[1] > x.shape[2]:
        return _orthogonalise(x.mT).mT
    a, b, c = _QUINTIC
    x = x / (x.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(_ITERATIONS):
        gram = x @ x.mT
        x = x.baddbmm(gram.baddbmm(gram, gram, beta=b, alpha=c), x, beta=a)
    return x
