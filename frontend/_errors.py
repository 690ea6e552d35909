"""The exception and the warning that bad input causes."""

import contextlib
import warnings
from collections.abc import Collection, Iterator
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


def some_of(names: Collection[str], most: int = 5) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, sorted(names)[:most])) + more


def has_package(package: str) -> bool:
    from importlib.util import find_spec

    return find_spec(package) is not None


def install_command(extra: str) -> str:
    return f'in a clone of frontend, run: pip install ".[{extra}]"'


def require_extra(package: str, extra: str) -> None:
    if not has_package(package):
        raise FrontendError(f"this needs {package}; {install_command(extra)}")
