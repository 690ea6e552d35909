"""HList: HTK's listing of a parameter file or a waveform, as it is stored or as it is loaded."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from frontend._cli.drop_ins import htk_tool
from frontend._cli.drop_ins.htk_coder import Coder
from frontend._cli.drop_ins.htk_tool import STANDARD_USAGE, ToolArguments, numbered, say
from frontend._cli.invocation import Invocation
from frontend._formats.htk.errors import HtkError
from frontend._formats.htk.kinds import Kind
from frontend._formats.htk.names import Name
from frontend._formats.htk.storage import WAVEFORM, Contents
from frontend._options import Settings
from frontend._plan.post import pooling

_USAGE = """
USAGE: HList [options] file ...

 -h        Print the source's header
 -t        Print the target's
 -o        Print what each column is
 -z        Print no values
 -r        Print bare values, a frame to a line
 -s N      Start at frame or sample N, counted from 0
 -e N      End with N
 -i N      Values to a line; 10 by default
 -C file   Read a config file, whose TARGETKIND is what gets listed; may repeat
 -S file   Append the words of a script file to the arguments
 -F fmt    Source format, as for HCopy
"""
_MARGIN = 6  # Columns for a frame's number.
_NARROW = 60  # A header has one field to a line if the bars are shorter than this.
_LARGEST_INDEX = 2**63 - 1


class Arguments(ToolArguments):
    TOOL, USAGE, FIRST_ERROR = "HList", _USAGE + STANDARD_USAGE, 1100

    def __init__(self, words: list[str]) -> None:
        self.first = self.last = -1  # For not given, as HTK prints it.
        self.per_line = 10
        super().__init__(words)

    def _take_option(self, option: str) -> None:
        if option in ("-h", "-t", "-o", "-z", "-r"):
            self.switches.add(option)
        elif option == "-s":
            self.first = self._integer(option, 0, _LARGEST_INDEX)
        elif option == "-e":
            self.last = self._integer(option, self.first, _LARGEST_INDEX)
        elif option == "-i":
            self.per_line = self._integer(option, 1, 100)
        elif option == "-T":
            self.trace = self._integer(option, 0, 63)
        elif option == "-n" and self._value(option) == "1":
            pass  # There is one stream anyway.
        elif option in ("-n", "-d", "-p"):
            raise HtkError(1019, f"{option}: streams, VQ and playback are not implemented")
        else:
            super()._take_option(option)


def run(invocation: Invocation) -> int:
    return htk_tool.run(invocation, Arguments, lambda a: _Lister(a, invocation.built_in).list_all())


class _Lister:
    def __init__(self, arguments: Arguments, built_in: Settings) -> None:
        self._arguments = arguments
        self._coder = Coder(arguments, built_in)
        self._width = 0  # Of the bars.

    def list_all(self) -> None:
        if not self._arguments.files:
            raise HtkError(1019, "expected a file")
        if self._coder.speakers:
            raise HtkError(1019, "files are listed one by one, so --post-utt2spk cannot pool them")
        for name in map(self._arguments.name, self._arguments.files):
            try:
                source = self._coder.loader.load(name)
            except HtkError as error:
                if error.layers[-1][0] == 6210:  # It could not be opened.
                    error.within((1010, f"cannot list {name.path}"))
                raise
            with numbered(1019):
                (done,) = pooling.finish([self._coder.start(name, source)], None)
            target = done.extra._replace(values=done.features)
            if self._coder.wanted.has("N"):
                target = _without_static_level(target)
            for text in self._listing(name, source, target):
                say(text)

    def _listing(self, name: Name, source: Contents, target: Contents) -> Iterator[str]:
        a, is_wave = self._arguments, target.kind == WAVEFORM
        self._width = (7 if is_wave else 8) * (a.per_line + 1)
        if "-h" in a.switches:
            form = self._coder.loader.format.name
            yield self._header(f"Source: {name.logical}", source, "WAV" if form == "WAVE" else form)
        if "-t" in a.switches and not is_wave:
            yield self._header("Target", target, "HTK")
        if "-o" in a.switches and not is_wave:
            names = _column_names(target.kind, target.values.shape[1])
            yield self._bar("Observation Structure") + self._row("x", (f"{n:>8}" for n in names))
        if "-z" not in a.switches or max(a.first, a.last) >= 0:
            first = max(a.first, 0)
            values = target.values[first : None if a.last < 0 else a.last + 1]
            yield from (self._samples if is_wave else self._frames)(values, first)
        yield self._bar("END")

    def _frames(self, values: np.ndarray, first: int) -> Iterator[str]:
        yield self._bar(f"Samples: {first}->{self._arguments.last}")
        for number, frame in enumerate(values, first):
            if "-r" in self._arguments.switches:
                yield "".join(f"{value:e} " for value in frame.tolist()) + "\n"
            else:
                yield self._row(number, (f"{value:8.3f}" for value in frame.tolist()))

    def _samples(self, values: np.ndarray, first: int) -> Iterator[str]:
        yield self._bar(f"Samples: {first}->{first + len(values) - 1}")
        per_line = self._arguments.per_line
        for start in range(0, len(values), per_line):
            label = "" if "-r" in self._arguments.switches else f"{first + start:5}: "
            line = values[start : start + per_line].tolist()
            yield label + "".join(f"{round(value):7}" for value in line) + "\n"

    def _row(self, label: object, items: Iterable[str]) -> str:
        fields, count = list(items), self._arguments.per_line
        lines = ("".join(fields[i : i + count]) for i in range(0, len(fields), count))
        return f"{label}:".ljust(_MARGIN) + ("\n" + " " * _MARGIN).join(lines) + "\n"

    def _header(self, title: str, contents: Contents, file_format: str) -> str:
        values, kind, period = contents
        components = 1 if kind == WAVEFORM else values.shape[1]
        size = components * (2 if kind == WAVEFORM or kind.has("C") else 4)
        gap = "\n" if self._width < _NARROW else ""
        return (
            f"{self._bar(title)}"
            f"  Sample Bytes:  {size:<7}{gap}  Sample Kind:   {kind.as_htk_spells_it()}\n"
            f"  Num Comps:     {components:<7}{gap}  Sample Period: {period / 10:.1f} us\n"
            f"  Num Samples:   {len(values):<7}{gap}  File Format:   {file_format}\n"
        )

    def _bar(self, title: str) -> str:
        if "-r" in self._arguments.switches:
            return ""
        spare = self._width - len(title)
        return f"{'-' * (spare // 2 - 1)} {title} {'-' * (spare - spare // 2 - 1)}\n"


def _without_static_level(contents: Contents) -> Contents:
    values, kind, period = contents
    if not kind.has("D") or not (kind.has("E") or kind.has("0")):
        raise HtkError(6322, f"{kind.plus('N')}: _N needs _D, and _E or _0")
    level = values.shape[1] // (1 + kind.orders) - 1
    return Contents(np.delete(values, level, axis=1), kind.plus("N"), period)


def _column_names(kind: Kind, columns: int) -> Sequence[str]:
    """As HTK names them, which counts third differences on as accelerations."""
    level = "E" if kind.has("E") else "C0" if kind.has("0") else None
    width = (columns + kind.has("N")) // (1 + kind.orders)
    names: list[str] = []
    for prefix, size in (
        (kind.base[:5], width),
        ("Del", width),
        ("Acc", (kind.orders - 1) * width),
    ):
        block = [f"{prefix}-{number}" for number in range(1, size + 1)]
        if level and block:
            block[-1] = prefix + level if names else level
        names += block[:-1] if kind.has("N") and not names else block
    return names[:columns]
