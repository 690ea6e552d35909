"""HCopy's command line."""

import os
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frontend._htk.config import Config, parse_integer
from frontend._htk.errors import HtkError, warn
from frontend._htk.names import Name, read_script

USAGE = """
USAGE: HCopy [options] src [ + src ...] tgt ...

 -C file   Read a config file; may repeat
 -S file   Append the words of a script file to the arguments
 -F fmt    Source format: HTK, WAV, NIST, AIFF, SUNAU8, NOHEAD or ALIEN
 -O fmt    Target format: HTK, or NOHEAD for a waveform
 -s t      Start of the span to keep, in units of 100 ns
 -e t      Its end; 0 is the end of the source, and a negative time counts back from there
 -T n      Trace: 1 lists each copy, 2 its formats and kinds
 -A        Print the command line
 -D        Print the settings
 -V        Print the version

Enhancement options, such as --suppress=mfcc-mmse, may stand anywhere, or in a config as
SUPPRESS = mfcc-mmse. `frontend compute-mfcc-feats --help` lists them.
"""
_LABEL_OPTIONS = "ailmnxGILPX"
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Copy(NamedTuple):
    sources: list[Name]
    target: Name


class Arguments:
    def __init__(self, words: list[str]) -> None:
        self.config = Config()
        self.scripts: list[str] = []
        self.long_options: list[str] = []
        self.switches: set[str] = set()  # Of -A, -D and -V.
        self.source_format: str | None = None
        self.target_format: str | None = None
        self.start = self.end = 0.0
        if path := os.environ.get("HCONFIG"):
            self.config.read(path)
        rest, script = self._take_global_options(deque(words))
        self.trace: int = self.config.get("TRACE", int, ("HCOPY",), 0)
        self._take_leading_options(rest)
        for word in rest:
            if word.startswith("-") or (_NUMBER.fullmatch(word)):
                raise HtkError(1019, f"expected a file name, but found {word}; options come first")
        self.files = [*rest, *script]

    def copies(self) -> Iterator[Copy]:
        extended = self.config.get("EXTENDFILENAMES", bool, ("HSHELL",), True)

        def name(word: str, *, is_target: bool = False) -> Name:
            return Name.parse(word, is_target=is_target) if extended else Name(word, word)

        words = deque(self.files)
        if len(words) < 2:
            raise HtkError(1019, "expected a source and a target")
        while len(words) > 1:
            sources = [name(words.popleft())]
            while len(words) > 1 and words[0] == "+":
                words.popleft()
                sources.append(name(words.popleft()))
            if not words or "+" in (words[0], *(source.path for source in sources)):
                raise HtkError(1019, f"expected `+ source` or a target after {sources[-1].logical}")
            target = name(words.popleft(), is_target=True)
            if target.logical != target.path:
                warn(1019, f"{target.logical}={target.path} is an extended name for {target.path}")
            yield Copy(sources, target)
        if words:
            warn(1019, f"{words[0]} has no target, and was not copied")

    def _take_global_options(self, words: deque[str]) -> tuple[deque[str], list[str]]:
        """These may stand anywhere. Returns the other words, and those of the scripts."""
        rest: deque[str] = deque()
        script: list[str] = []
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
                self.long_options.append(word)
            else:
                rest.append(word)
        return rest, script

    def _take_leading_options(self, words: deque[str]) -> None:
        while words and words[0].startswith("-"):
            option = words.popleft()
            if option == "-F":
                self.source_format = _value(words, option)
            elif option == "-O":
                self.target_format = _value(words, option)
            elif option == "-s":
                self.start = _time(_value(words, option), option)
            elif option == "-e":
                self.end = _time(_value(words, option), option)
            elif option == "-T":
                self.trace, rest = parse_integer(_value(words, option)) or (-1, "")
                if rest or not 0 <= self.trace <= 16:
                    raise HtkError(1019, "-T takes a number from 0 to 16")
            elif len(option) == 2 and option[1] in _LABEL_OPTIONS:
                raise HtkError(1019, f"{option} concerns labels, which are not implemented")
            else:
                raise HtkError(1019, f"unknown option {option}")
        if self.start < 0:
            raise HtkError(1019, "-s takes a time of 0 or more")


def _value(words: deque[str], option: str) -> str:
    if not words:
        raise HtkError(1019, f"{option} needs a value")
    return words.popleft()


def _time(text: str, option: str) -> float:
    if not _NUMBER.fullmatch(text) or abs(float(text)) > 1e30:
        raise HtkError(1019, f"{option} takes a time in units of 100 ns, not {text}")
    return float(np.float32(text))  # HTK's precision decides which frame a long span ends on.
