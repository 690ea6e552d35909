"""Errors and warnings with HTK's numbers, on which scripts and exit statuses depend."""

import warnings

from frontend._errors import FrontendError, FrontendWarning


class HtkError(FrontendError):
    """HTK reports an error once for each layer that it passes through, innermost first."""

    __module__ = "frontend._htk.errors"  # The name that pickles have always held.

    def __init__(self, number: int, text: str) -> None:
        super().__init__(number, text)
        self.layers = [(number, text)]

    def __str__(self) -> str:
        return self.layers[0][1]

    def within(self, *layers: tuple[int, str]) -> "HtkError":
        self.layers += layers
        return self


class HtkWarning(FrontendWarning):
    number = 1000


def warn(number: int, text: str) -> None:
    warning = HtkWarning(text)
    warning.number = number
    warnings.warn(warning, stacklevel=3)
