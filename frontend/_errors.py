"""The exception and the warning that bad input causes."""

import warnings


class FrontendError(ValueError):
    """Bad options, audio or files. The message names the culprit and the cause."""


class DataLossError(FrontendError):
    """An archive broke off, or could not be written. Kaldi aborts on these."""


class FrontendWarning(UserWarning):
    """Something was skipped or looks wrong, but the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, FrontendWarning, stacklevel=3)
