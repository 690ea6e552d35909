"""HCopy's command line."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frontend._cli.drop_ins.htk_tool import NUMBER, STANDARD_USAGE, ToolArguments
from frontend._formats.htk.errors import HtkError, warn
from frontend._formats.htk.names import Name

_USAGE = """
USAGE: HCopy [options] src [ + src ...] tgt ...

 -C file   Read a config file; may repeat
 -S file   Append the words of a script file to the arguments
 -F fmt    Source format: HTK, WAV, NIST, TIMIT, AIFF, SUNAU8, NOHEAD or ALIEN
 -O fmt    Target format: HTK, or NOHEAD for a waveform
 -s t      Start of the span to keep, in units of 100 ns
 -e t      Its end; 0 is the end of the source, and a negative time counts back from there
 -m t      A margin to add at both ends of it
 -T n      Trace: 1 lists each copy, 2 its formats and kinds
 -t n      Wrap that list after n columns
"""
_LABEL_OPTIONS = "ailnxGILPX"


class Copy(NamedTuple):
    sources: list[Name]
    target: Name


class Arguments(ToolArguments):
    TOOL, USAGE, FIRST_ERROR = "HCopy", _USAGE + STANDARD_USAGE, 1000

    def __init__(self, words: list[str]) -> None:
        self.target_format: str | None = None
        self.start = self.end = self.margin = 0.0
        self.trace_columns = 70
        super().__init__(words)
        if self.start < 0:
            raise HtkError(1019, "-s takes a time of 0 or more")

    def copies(self) -> Iterator[Copy]:
        words = deque(self.files)
        if len(words) < 2:
            raise HtkError(1019, "expected a source and a target")
        while len(words) > 1:
            sources = [self.name(words.popleft())]
            while len(words) > 1 and words[0] == "+":
                words.popleft()
                sources.append(self.name(words.popleft()))
            if not words or "+" in (words[0], *(source.path for source in sources)):
                raise HtkError(1019, f"expected `+ source` or a target after {sources[-1].logical}")
            target = self.name(words.popleft(), is_target=True)
            if target.logical != target.path:
                warn(1019, f"{target.logical}={target.path} is an extended name for {target.path}")
            yield Copy(sources, target)
        if words:
            warn(1019, f"{words[0]} has no target, and was not copied")

    def _take_option(self, option: str) -> None:
        if option == "-O":
            self.target_format = self._value(option)
        elif option == "-s":
            self.start = self._time(option)
        elif option == "-e":
            self.end = self._time(option)
        elif option == "-m":
            self.margin = self._time(option)
        elif option == "-T":
            self.trace = self._integer(option, 0, 16)
        elif option == "-t":
            self.trace_columns = self._integer(option, 10, 100000)
        elif len(option) == 2 and option[1] in _LABEL_OPTIONS:
            raise HtkError(1019, f"{option} concerns labels, which are not implemented")
        else:
            super()._take_option(option)

    def _time(self, option: str) -> float:
        if not NUMBER.fullmatch(text := self._value(option)) or abs(float(text)) > 1e30:
            raise HtkError(1019, f"{option} takes a time in units of 100 ns, not {text}")
        return float(np.float32(text))  # HTK's precision decides which frame a long span ends on.
