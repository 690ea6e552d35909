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


def require_extra(package: str, extra: str) -> None:
    from importlib.util import find_spec

    if not find_spec(package):
        raise FrontendError(
            f'this needs {package}; in a clone of frontend, run: pip install ".[{extra}]"'
        )
