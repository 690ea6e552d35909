"""What ETSI's programs share: their command lines, their messages and their files."""

import warnings
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from frontend._arrays import Floats
from frontend._cli.drop_ins.launch_cache import note_warning
from frontend._cli.invocation import Invocation, to_stderr
from frontend._errors import FrontendError, warn
from frontend._formats import guard
from frontend._formats.htk import files
from frontend._formats.htk.kinds import Kind
from frontend._formats.htk.names import read_script, read_script_lines
from frontend._formats.io import places
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import read_text
from frontend._options import Settings

_FRAME_PERIOD = 100000


class Names(NamedTuple):
    source: str
    target: str
    flags: str | None = None  # A file of speech flags.


class Syntax(NamedTuple):
    usage: str
    switches: Collection[str]
    choices: Mapping[str, Collection[str]] = {}
    takes_flags: bool = False


class Arguments:
    def __init__(self, arguments: list[str], syntax: Syntax) -> None:
        self.values: dict[str, str] = {}
        self.switches: set[str] = set()
        self.long_options: list[str] = []
        self.names: list[Names] = []
        self.scripts: list[str] = []
        add = self._add_line if syntax.takes_flags else self._add_pairs
        names = []
        words = deque(arguments)
        while words:
            word = words.popleft()
            if word in ("-S", *syntax.choices) and not words:
                raise FrontendError(f"{word} needs a value")
            if word == "-S":
                self.scripts.append(path := words.popleft())
                for line in read_script_lines(path) if syntax.takes_flags else [read_script(path)]:
                    add(line, path)
            elif word in syntax.choices:
                self.values[word] = words.popleft()
                if self.values[word] not in syntax.choices[word]:
                    raise FrontendError(f"{word} takes one of {', '.join(syntax.choices[word])}")
            elif word in syntax.switches:
                self.switches.add(word)
            elif word.startswith("--"):
                self.long_options.append(word)
            elif word.startswith("-"):
                warn(f"ignoring the unknown option {word}")
            else:
                names.append(word)
        if len(names) > 2 + syntax.takes_flags or not (names or self.names):
            raise FrontendError("expected an input and an output, or -S with a list of them")
        if names:
            add(names, "the command line")

    def _add_pairs(self, names: list[str], origin: str) -> None:
        if len(names) % 2:
            raise FrontendError(
                f"{origin} has an odd number of names, so {names[-1]} has no output"
            )
        self.names += map(Names, names[::2], names[1::2])

    def _add_line(self, names: list[str], origin: str) -> None:
        if len(names) not in (2, 3):
            raise FrontendError(
                f"{origin} has {len(names)} name(s) from {names[0]} on; expected an input, an "
                "output and perhaps a file of flags"
            )
        self.names.append(Names(*names))


def run(invocation: Invocation, syntax: Syntax, work: Callable[[Arguments], None]) -> int:
    if not invocation.arguments or {"--help", "-h"} & set(invocation.arguments):
        to_stderr(syntax.usage)
        return 0 if invocation.arguments else 1

    def show_warning(message: Warning | str, *details: object, **more: object) -> None:
        note_warning(str(message))
        to_stderr(f"WARNING: {message}\n")

    warnings.showwarning = show_warning
    try:
        work(Arguments(invocation.arguments, syntax))
    except FrontendError as error:
        to_stderr(f"ERROR: {error}\n")
        return 1
    return 0


def outputs(paths: Iterable[str | None], kind: str) -> list[guard.Places]:
    """For the guard. A list may name one several times."""
    distinct = {places.intended(path): path for path in paths if path}
    return [guard.file(path, kind) for path in distinct.values()]


def write_features(path: str, features: Floats, kind: Kind, *, has_header: bool = True) -> None:
    header, *data = files.encode(path, features, kind, _FRAME_PERIOD, "<")
    write_whole(path, header if has_header else b"", *data)


def for_launcher(kind: Kind, *, has_header: bool = True) -> Settings:
    """How to write such a file, and to print nothing."""
    form = {"kind": kind.code, "period": _FRAME_PERIOD, "big_endian": False}
    return {**form, "has_header": has_header, "log": ""}


def write_flags(path: str, flags: Floats) -> None:
    write_whole(path, np.where(flags != 0, b"1\n", b"0\n").tobytes())


def read_flags(path: str) -> Floats:
    words = read_text(path).split()
    if not {"0", "1"}.issuperset(words):
        raise FrontendError(f"{path} is not a file of speech flags, which are each 0 or 1")
    return np.array(words, np.float32)
