"""An option: one row of the tables that feed Python keywords, flags, config keys and help."""

import contextlib
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

import numpy as np

from frontend._errors import FrontendError

Settings = dict[str, Any]
# Settings are stored, and read again in other folders. With this, no file there can pass for ours.
BUILT_IN = "built-in:"

_spelling: ContextVar[str | None] = ContextVar("spelling", default=None)
_BOOLEANS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_SPELLINGS = {int: r"[+-]?[0-9]{1,30}", float: r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"}
_NUMBERS: dict[type, type] = {int: Integral, float: Real}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


class Option(NamedTuple):
    name: str  # As a Python keyword.
    type: type
    default: Any  # None if the option is off, or follows from others, until it is set.
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    seconds: bool = False  # A duration, which the core receives as a number of frames.
    reads: Literal["file", "table"] | None = None  # What its value names...
    keywords: tuple[str, ...] = ()  # ...unless it is one of these.
    built_in: tuple[str, ...] = ()  # Names of files of ours, which a user's own file beats.
    is_detail: bool = False  # Few need it, so --help leaves it to --help-all.
    purposes: Mapping[str, str] = {}  # Of its choices, if the help gives each a line.

    def names(self, value: object) -> Literal["file", "table"] | None:
        """The kind of input that this value names, if any."""
        is_ours = value in self.keywords or value in [BUILT_IN + name for name in self.built_in]
        return None if value is None or is_ours else self.reads

    def parse(self, text: str) -> Any:
        """The value of a flag or of a config line, unchecked."""
        if self.type is str or text in self.keywords:
            return text
        if self.type is bool and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        if self.type is not bool and re.fullmatch(_SPELLINGS[self.type], text):
            return self.type(text)
        raise self._refusal(text, _KINDS[self.type])

    def check(self, value: object) -> Any:
        """The value in the option's own type, if it is allowed."""
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str) and (self.type is str or value in self.keywords):
            if self.choices and value not in self.choices:
                raise self._refusal(value, f"one of {', '.join(self.choices)}")
            if value in self.built_in and not os.path.isfile(value):
                return BUILT_IN + value
            return value
        if isinstance(value, bool | np.bool_):
            if self.type is bool:
                return bool(value)
        elif isinstance(value, _NUMBERS.get(self.type, ())):
            number = self.type(value)
            if not (self.low <= number <= self.high and math.isfinite(number)):
                raise self._refusal(value, self.range or "finite")
            return number
        raise self._refusal(value, _KINDS[self.type])

    @property
    def range(self) -> str:
        if self.high < math.inf:
            return f"from {spell(self.low)} to {spell(self.high)}"
        return f"at least {spell(self.low)}" if self.low > -math.inf else ""

    def _refusal(self, value: object, wanted: str) -> FrontendError:
        return FrontendError(f"{flag(self.name)} is {value!r}, but must be {wanted}")


def flag(name: str, value: object = None) -> str:
    """For messages: an option, and perhaps a value, as their reader writes them."""
    if _spelling.get() == "keywords":
        text = repr(value) if isinstance(value, str | bool) else spell(value)
    else:
        name, text = "--" + name.replace("_", "-"), spell(value)
    return name if value is None else f"{name}={text}"


@contextlib.contextmanager
def spelled_as(spelling: Literal["flags", "keywords"]) -> Iterator[None]:
    """How `flag` writes options. The outermost use decides, since commands call the classes."""
    token = _spelling.set(_spelling.get() or spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def spell(value: object) -> str:
    """A value as a flag would give it."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def as_flags(settings: Mapping[str, object]) -> list[str]:
    return [flag(name, value) for name, value in settings.items() if value is not None]


def by_name(options: Iterable[Option]) -> dict[str, Option]:
    return {option.name: option for option in options}


def details(*options: Option) -> tuple[Option, ...]:
    return tuple(option._replace(is_detail=True) for option in options)


def unknown_option(name: str, known: Iterable[str]) -> FrontendError:
    from difflib import get_close_matches

    hints = [f"; did you mean {flag(close)}?" for close in get_close_matches(name, list(known), 1)]
    return FrontendError(f"unknown option {flag(name)}{''.join(hints)}")


def refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise unknown_option(min(unknown), known)


def refuse_idle(names: Collection[str], where: str) -> None:
    """For options that were given, but that nothing would use. `where` ends the message."""
    if names:
        raise FrontendError(f"{flag(min(names))} has no effect {where}")


def pick(options: Iterable[Option], given: Mapping[str, object]) -> Settings:
    """Those of the given values that belong to these options, checked. None counts as not given."""
    return {o.name: o.check(given[o.name]) for o in options if given.get(o.name) is not None}


def with_defaults(options: Iterable[Option], given: Mapping[str, object]) -> Settings:
    return {
        o.name: o.default if given.get(o.name) is None else o.check(given[o.name]) for o in options
    }
