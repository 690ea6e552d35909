"""Script files, and extended names such as `logical=actual[first,last]`."""

import os
import re
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._formats.htk.errors import HtkError
from frontend._formats.io.source import read_text

_WORD = re.compile(r""""([^"]*)"|'([^']*)'|([^ \t\n\f\v]+)""")
_EXTENDED = re.compile(r"(?:([^=]+)=)?(.+?)(?:\[([0-9]{1,18}),(-?[0-9]{1,18})\])?", re.DOTALL)


class Name(NamedTuple):
    logical: str
    path: str
    span: tuple[int, int] | None = None  # The first and last sample or frame; -1 is the end.

    @classmethod
    def parse(cls, word: str, *, is_target: bool = False) -> "Name":
        """An `=` belongs to a source that exists under that name, or a target whose folder does."""
        if not (match := _EXTENDED.fullmatch(word)):
            return cls(word, word)
        logical, path, first, last = match.groups()
        whole = f"{logical}={path}"
        if logical and os.path.exists(os.path.dirname(whole) if is_target else whole):
            logical, path = None, whole
        return cls(logical or path, path, (int(first), int(last)) if first else None)

    @property
    def key(self) -> str:
        """What random numbers and table look-ups go by: the name without folder or extension."""
        return os.path.splitext(os.path.basename(self.logical))[0]


def read_script(path: str) -> list[str]:
    return _words(path, _read(path))


def read_script_lines(path: str) -> list[list[str]]:
    """The words of each line that has any."""
    return [words for line in _read(path).split("\n") if (words := _words(path, line))]


def _read(path: str) -> str:
    try:
        return read_text(path)
    except FrontendError as error:
        raise HtkError(5010, str(error)).within((1000, "cannot read the script file")) from None


def _words(path: str, text: str) -> list[str]:
    words = []
    for double, single, bare in _WORD.findall(text):
        if bare.startswith(("'", '"')):
            raise HtkError(5051, f"{path}: the quote in {bare} is never closed")
        words.append(double or single or bare)
    return words
