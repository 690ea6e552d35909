"""Names for the two kinds of real array, and the way in for a caller's arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]


def as_array(value: Any, what: str) -> NDArray[Any]:
    """From a tensor too. bfloat16, which NumPy lacks, becomes float32."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "V":
        return np.asarray(value)
    is_bfloat = str(getattr(value, "dtype", "")).endswith("bfloat16")
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        value = value.float() if is_bfloat else value
    try:
        return np.asarray(value, np.float32 if is_bfloat else None)
    except ValueError:
        raise FrontendError(f"{what} must be one array, not rows of unequal lengths") from None
    except TypeError as error:
        raise FrontendError(f"{what} cannot be made an array: {error}") from None
