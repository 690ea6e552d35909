"""The exception and the warning that bad input causes."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class FrontendError(ValueError):
    """Bad options, audio or files. The message names the culprit and the cause."""


class DataLossError(FrontendError):
    """An archive broke off, or could not be written. Kaldi aborts on these."""


class FrontendWarning(UserWarning):
    """Something was skipped or looks wrong, but the work went on."""


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(message, FrontendWarning, stacklevel=3)
    else:
        collected.append(message)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keeps this thread's warnings instead of showing them, which catch_warnings cannot do."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def require_extra(package: str, extra: str) -> None:
    from importlib.util import find_spec

    if not find_spec(package):
        raise FrontendError(
            f'this needs {package}; in a clone of frontend, run: pip install ".[{extra}]"'
        )
