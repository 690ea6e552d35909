"""The way back to a caller's tensors. A caller who has any has loaded torch, so we never do."""

import sys
from typing import Any

from numpy.typing import NDArray

from frontend._errors import FrontendError


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def refuse_gradient(value: Any, what: str) -> None:
    """A tensor that came back without its gradient would stop a model's training in silence."""
    if is_tensor(value) and value.requires_grad and sys.modules["torch"].is_grad_enabled():
        raise FrontendError(
            f"{what} requires a gradient, but frontend computes none; detach it, or call under "
            "torch.no_grad()"
        )


def like(model: Any, array: NDArray[Any], *, same_type: bool = False) -> Any:
    """The array, as a tensor on the model's device if the model is a tensor."""
    if not is_tensor(model):
        return array
    return (
        sys.modules["torch"].from_numpy(array).to(model.device, model.dtype if same_type else None)
    )
