"""The files that a command reads, for the guard on its outputs."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

from frontend._errors import FrontendError
from frontend._formats.guard import Place, Places
from frontend._formats.io.source import Source
from frontend._formats.kaldi import command_words, specifiers
from frontend._formats.kaldi.reader import TableReader, script_entries
from frontend._options import Option, Settings
from frontend._plan.files import named_inputs

_RANGE = r"\[[0-9:,]*\]$"
_STANDARD_INPUT = 0


def files(*paths: str | None) -> Places:
    """Those that are set."""
    return [Place(path) for path in paths if path]


def stream(target: str, *, into_lists: bool = True) -> Iterator[Place]:
    """An input in Kaldi's notation: a file, `-`, or the files that a command names."""
    if target in ("", "-"):
        yield Place(_STANDARD_INPUT, "on standard input")
    elif target.rstrip().endswith("|"):
        for word in command_words.inputs(target):
            if specifiers.is_specifier(word):
                yield from table(word) if into_lists else files(word.partition(":")[2])
            else:
                yield Place(word)
    else:
        yield Place(specifiers.split_offset(re.sub(_RANGE, "", target))[0])


def table(source: str | TableReader[Any]) -> Iterator[Place]:
    """An rspecifier's file, and all that its list names. Its real reader reports any faults.

    A list on a pipe can be read only once, so it is looked into only through its open reader.
    """
    with contextlib.suppress(FrontendError):
        is_script, target, _ = (
            specifiers.parse_rspecifier(source) if isinstance(source, str) else source.specifier
        )
        yield from stream(target)
        if is_script and os.path.isfile(target):
            yield from _listed(Source.file(target))
        elif is_script and isinstance(source, TableReader):
            yield from _listed(source.read_ahead())


def entry(key: str, target: str) -> Places:
    """What one line of a list names."""
    return [place._replace(role=f"for {key}") for place in stream(target, into_lists=False)]


def named(known: Iterable[Option], given: Settings, *paths: str | None) -> Iterator[Place]:
    """The models, recordings and tables that these options name, and files such as configs."""
    yield from files(*paths)
    for kind, name in named_inputs(known, given):
        yield from table(name) if kind == "table" else files(name)


def _listed(listing: Source) -> Iterator[Place]:
    with listing:
        for key, target in script_entries(listing, refuse=lambda _: None):
            yield from entry(key, target)
