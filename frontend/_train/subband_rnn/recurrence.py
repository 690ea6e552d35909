"""h[t] = kept[t] h[t - 1] + added[t] along the first axis, without a step for each frame."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor


def _scan(kept: Tensor, h: Tensor) -> Tensor:
    """In place. The odd frames follow a recurrence of half the length, and give the even ones."""
    if len(h) > 1:
        odd, odd_kept, later_even = h[1::2], kept[1::2], h[2::2]
        odd.addcmul_(odd_kept, h[:-1:2])
        _scan(odd_kept * kept[:-1:2], odd)
        later_even.addcmul_(kept[2::2], odd[: len(later_even)])
    return h


class _Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, kept: Tensor, added: Tensor) -> Tensor:
        result = _scan(kept, added.clone(memory_format=torch.contiguous_format))
        context.save_for_backward(kept, result)
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        """The gradient follows the same recurrence, backwards in time."""
        kept, result = context.saved_tensors
        next_kept = kept[-torch.arange(len(kept), device=kept.device)]
        of_added = _scan(next_kept, gradient.flip(0)).flip(0)
        of_kept = torch.zeros_like(of_added)
        torch.mul(of_added[1:], result[:-1], out=of_kept[1:])
        return of_kept, of_added


recur: Callable[[Tensor, Tensor], Tensor] = _Recurrence.apply
