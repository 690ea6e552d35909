"""What HTK's tools share: the options that may stand anywhere, and the form of their messages."""

import contextlib
import os
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from typing import ClassVar, TypeVar

from frontend import __version__, _system
from frontend._cli.drop_ins.launch_cache import note_warning
from frontend._cli.invocation import Invocation, to_stderr
from frontend._errors import FrontendError
from frontend._formats.htk.config import Config, parse_integer
from frontend._formats.htk.errors import HtkError
from frontend._formats.htk.names import Name, read_script
from frontend._formats.io.sink import Sink
from frontend._formats.kaldi.syntax import parse_flags
from frontend._options import by_name, enhancement

STANDARD_USAGE = """\
 -A        Print the command line
 -D        Print the settings
 -V        Print the version

Enhancement options, such as --preset=voice, may stand anywhere, or in a config as
PRESET = voice. `frontend shims --help-all` lists them.
"""
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class ToolArguments:
    TOOL: ClassVar[str]
    USAGE: ClassVar[str]
    # Each tool has a hundred error numbers, which mean alike. The code uses HCopy's, from 1000.
    FIRST_ERROR: ClassVar[int]

    def __init__(self, words: list[str]) -> None:
        self.config = Config()
        self.scripts: list[str] = []
        self.switches: set[str] = set()  # Those that were given, of the options without a value.
        self.source_format: str | None = None
        if path := os.environ.get("HCONFIG"):
            self.config.read(path)
        self._words, script, long_options = self._take_global_options(deque(words))
        self.trace: int = self.config.get("TRACE", int, (self.TOOL.upper(),), 0)
        while self._words and self._words[0].startswith("-"):
            if (option := self._words.popleft()) == "-F":
                self.source_format = self._value(option)
            else:
                self._take_option(option)
        for word in self._words:
            if word.startswith("-") or NUMBER.fullmatch(word):
                raise HtkError(1019, f"expected a file name, but found {word}; options come first")
        self.files = [*self._words, *script]
        with numbered(1019):
            self.enhancement = self.config.extensions(enhancement.OPTIONS)
            self.enhancement |= parse_flags(long_options, by_name(enhancement.OPTIONS))

    def name(self, word: str, *, is_target: bool = False) -> Name:
        extended = self.config.get("EXTENDFILENAMES", bool, ("HSHELL",), True)
        return Name.parse(word, is_target=is_target) if extended else Name(word, word)

    def _take_option(self, option: str) -> None:
        raise HtkError(1019, f"unknown option {option}")

    def _value(self, option: str) -> str:
        return _value(self._words, option)

    def _integer(self, option: str, low: int, high: int) -> int:
        number, rest = parse_integer(self._value(option)) or (low - 1, "")
        if rest or not low <= number <= high:
            raise HtkError(1019, f"{option} takes a number from {low} to {high}")
        return number

    def _take_global_options(self, words: deque[str]) -> tuple[deque[str], list[str], list[str]]:
        """Returns the other words, those of the scripts, and the long options."""
        rest: deque[str] = deque()
        script, long_options = [], []
        while words:
            word = words.popleft()
            if word == "-C":
                self.config.read(_value(words, word))
            elif word == "-S":
                self.scripts.append(_value(words, word))
                script += read_script(self.scripts[-1])
            elif word in ("-A", "-D", "-V"):
                self.switches.add(word)
            elif word.startswith("--"):
                long_options.append(word)
            else:
                rest.append(word)
        return rest, script, long_options


Arguments = TypeVar("Arguments", bound=ToolArguments)


def run(invocation: Invocation, syntax: type[Arguments], work: Callable[[Arguments], None]) -> int:
    if not invocation.arguments or "--help" in invocation.arguments:
        say(syntax.USAGE)
        return 0

    def own(number: int) -> int:
        return number - 1000 + syntax.FIRST_ERROR if number < 1100 else number

    def show_warning(message: Warning | str, *details: object, **more: object) -> None:
        note_warning(str(message))
        say(f" WARNING [-{own(getattr(message, 'number', 1000))}]  {message} in {syntax.TOOL}\n")

    warnings.showwarning = show_warning
    try:
        _run(invocation.arguments, syntax, work)
    except HtkError as error:
        lines = "".join(f"  ERROR [+{own(number)}]  {text}\n" for number, text in error.layers)
        to_stderr(f"{lines} FATAL ERROR - Terminating program {syntax.TOOL}\n")
        return own(error.layers[-1][0]) % 256
    return 0


def _run(words: list[str], syntax: type[Arguments], work: Callable[[Arguments], None]) -> None:
    if "-A" in words:
        say("".join(f"{word} " for word in (syntax.TOOL, *words)) + "\n")
    arguments = syntax(words)
    if "-V" in arguments.switches:
        say(f"\nHTK Version Information\n{syntax.TOOL:<11}frontend {__version__}, as HTK 3.4.1\n\n")
    if "-D" in arguments.switches:
        say(f"\n{arguments.config.listing()}\n")
    if arguments.switches & {"-A", "-D", "-V"} and not arguments.files:
        return
    work(arguments)
    if "-D" in arguments.switches:
        say(f"\n{arguments.config.listing()}\n")


def say(text: str) -> None:
    Sink.standard_output().write(_system.encode(text))


@contextlib.contextmanager
def numbered(number: int, prefix: str = "") -> Iterator[None]:
    """Gives an HTK number to errors that have none."""
    try:
        yield
    except HtkError:
        raise
    except FrontendError as error:
        raise HtkError(number, f"{prefix}{error}") from None


def _value(words: deque[str], option: str) -> str:
    if not words:
        raise HtkError(1019, f"{option} needs a value")
    return words.popleft()
