"""The files that a shell command in a list or a specifier seems to read or write."""

import itertools
import os
import re
from collections.abc import Iterator

from frontend._formats.io import commands
from frontend._formats.kaldi.specifiers import is_specifier


def inputs(command: str) -> Iterator[str]:
    """Its specifiers, and the files that exist, as in `dd if=FILE` and `sh -c 'cat FILE'` too."""
    for before, word in itertools.pairwise(["", *commands.words(command)]):
        value = word.partition("=")[2]
        if before == ">":
            continue
        if is_specifier(word) or os.path.isfile(word):
            yield word
        elif is_specifier(value) or os.path.isfile(value):
            yield value
        elif word != command.strip() and re.search(r"[\s<]", word):
            yield from inputs(word)


def outputs(command: str) -> Iterator[str]:
    """The files after `>`, and the specifier that ends it."""
    words = commands.words(command)
    yield from (b for a, b in itertools.pairwise(words) if a == ">" and b != ">")
    if words and is_specifier(words[-1]) and not words[-1].endswith(":-"):
        yield words[-1]
