"""HTK's config files: `[MODULE:]NAME = value`, with comments and #include."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from frontend import _limits, _system
from frontend._errors import FrontendError
from frontend._formats.htk.errors import HtkError, warn
from frontend._formats.io.source import read_text
from frontend._options import Option, Settings, renamed

_STRING = r"""(?:"(?P<double>(?:\\.|[^"\\])*)"|'(?P<single>(?:\\.|[^'\\])*)'|(?P<bare>(?!["'])(?:\\.|[^\s\\])+))"""  # noqa: E501
_SETTING = re.compile(
    rf"(?:(?P<module>[A-Za-z0-9]+)\s*:\s*)?(?P<name>[A-Za-z0-9_]+)\s*=\s*{_STRING}", re.DOTALL
)
_INCLUDE = re.compile(rf"#include[ \t]+{_STRING}")
_SKIPPED = re.compile(r"\s+|#[^\n]*")
_ESCAPE = re.compile(r"\\([0-3][0-7]{2}|.)", re.DOTALL)
_REAL = re.compile(r"[+-]?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?")
_INTEGER = re.compile(r"([+-]?)(?:0[xX]([0-9a-fA-F]{1,30})|(0[0-7]{0,30})|([0-9]{1,30}))")
PLAIN = ""  # The module of a setting that has no prefix.
_OUR_MODULES = ("FRONTEND", "HPARM", PLAIN)
_TYPE_NAMES = {bool: "T or F", int: "an integer", float: "a number", str: "a string"}


class _Entry(NamedTuple):
    text: str
    path: str


class Config:
    def __init__(self) -> None:
        self._entries: dict[tuple[str, str], _Entry] = {}  # By module and name.
        self._used: set[tuple[str, str]] = set()
        self.paths: list[str] = []  # Of the files that were read.
        self.texts: dict[str, str] = {}  # What each of them held.

    def read(self, path: str) -> None:
        try:
            self._read(path, depth=0)
        except HtkError as error:
            raise error.within(
                (5020, f"cannot read the config file {path}"), (1000, "initialisation failed")
            ) from None

    def get(self, name: str, kind: type, modules: Sequence[str], default: Any = None) -> Any:
        """The value for the first of the modules that has one. PLAIN is last, unless named."""
        entry = self._find(name, modules)
        if entry is None:
            return default
        value = _typed(name, entry)
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise HtkError(
                5072, f"{entry.path}: {name} = {entry.text}, but it must be {_TYPE_NAMES[kind]}"
            )
        return kind(value)

    def text(self, name: str, modules: Sequence[str]) -> str | None:
        entry = self._find(name, modules)
        return entry.text if entry else None

    def prefixed(self, module: str, name: str) -> str | None:
        return self.text(name, (module,)) if (module, name) in self._entries else None

    def extensions(self, options: Iterable[Option]) -> Settings:
        """Our own options, which are spelled as flags are, not by HTK's rules for types."""
        settings = {}
        keys = {config_key(option.name): option for option in (*options, *renamed.STORED)}
        self._warn_of_near_misses(keys)
        for key, option in keys.items():
            if entry := self._find(key, _OUR_MODULES):
                try:
                    settings[option.name] = option.check(option.parse(_fold_case(option, entry)))
                except FrontendError as error:
                    raise HtkError(5072, f"{entry.path}: {key}: {error}") from None
        return renamed.translated(settings)

    def listing(self) -> str:
        """For -D: newest first, with # before those that nothing has read."""
        if not self._entries:
            return "No HTK Configuration Parameters Set\n"
        lines = [
            f"HTK Configuration Parameters[{len(self._entries)}]",
            f"  {'Module/Tool':<14}  {'Parameter':<14}  {'Value':>16}",
        ]
        for (module, name), entry in reversed(self._entries.items()):
            mark = " " if (module, name) in self._used else "#"
            lines.append(f"{mark} {module:<14}  {name:<14}  {entry.text:>16}")
        return "\n".join(lines) + "\n"

    def _find(self, name: str, modules: Sequence[str]) -> _Entry | None:
        for module in (*modules, PLAIN):
            if entry := self._entries.get((module, name)):
                if module == PLAIN and PLAIN in modules and (module, name) not in self._used:
                    self._warn_of_outranked(name, entry, modules[modules.index(PLAIN) + 1 :])
                self._used.add((module, name))
                return entry
        return None

    def _warn_of_outranked(self, name: str, plain: _Entry, modules: Sequence[str]) -> None:
        for module in modules:
            if (other := self._entries.get((module, name), plain)).text != plain.text:
                warn(5072, f"{other.path}: as in HTK, {name} = {plain.text} beats {module}:{name}")

    def _warn_of_near_misses(self, keys: Collection[str]) -> None:
        """HTK ignores unknown names, so a misspelt one of ours would give plain features."""
        for (module, name), entry in self._entries.items():
            close = next((key for key in keys if _is_near(name, key)), None)
            if name in keys and module not in _OUR_MODULES:
                warn(5072, f"{entry.path}: {module}:{name} is ignored; drop the prefix")
            elif name not in keys and (close or module == "FRONTEND"):
                hint = f"; did you mean {close}?" if close else ""
                warn(5072, f"{entry.path}: {name} is no setting, and is ignored{hint}")

    def _read(self, path: str, depth: int) -> None:
        self.paths.append(path)
        if depth > _limits.CONFIG_NESTING or len(self.paths) > _limits.CONFIG_FILES:
            raise HtkError(5050, f"{path}: #include is nested too deeply or used too often")
        try:
            text = self.texts[path] = read_text(path, _limits.CONFIG_BYTES)
        except FrontendError as error:
            raise HtkError(5010, str(error)).within((5010, f"cannot open {path}")) from None

        position = 0
        while position < len(text):
            if match := _INCLUDE.match(text, position):
                self._read(os.path.join(os.path.dirname(path), _unescape(match)), depth + 1)
            elif match := _SETTING.match(text, position):
                key = (match["module"] or "").upper(), match["name"].upper().replace("_", "")
                self._entries[key] = _Entry(_unescape(match), path)
            elif not (match := _SKIPPED.match(text, position)):
                line = text.count("\n", 0, position) + 1
                found = text[position : position + 60].partition("\n")[0]
                raise HtkError(
                    5050, f"{path}, line {line}: expected NAME = value, but found {found!r}"
                )
            position = match.end()


def config_key(option_name: str) -> str:
    """HTK's names have no underscores, and HTK's other tools read the same files."""
    return option_name.upper().replace("_", "")


def _is_near(name: str, key: str) -> bool:
    """Whether they are the same but for at most one letter in each. Short keys are too alike."""
    if min(len(name), len(key)) < 4 or abs(len(name) - len(key)) > 1:
        return False
    variants = ({word[:i] + word[i + 1 :] for i in range(len(word) + 1)} for word in (name, key))
    return bool(set.intersection(*variants))


def _fold_case(option: Option, entry: _Entry) -> str:
    """HTK's configs are written in capitals. Names of files keep their case."""
    if option.name == "post":
        return re.sub(r"(^|,)[^:,]*", lambda step: step[0].lower(), entry.text)
    lowered = entry.text.lower()
    return lowered if lowered in (*option.choices, *option.keywords) else entry.text


def _unescape(match: re.Match[str]) -> str:
    def replace(escape: re.Match[str]) -> str:
        return escape[1] if len(escape[1]) == 1 else _system.decode(bytes([int(escape[1], 8)]))

    return _ESCAPE.sub(replace, match["double"] or match["single"] or match["bare"] or "")


def parse_integer(text: str) -> tuple[int, str] | None:
    """A C integer, so that 026 is 22, and whatever follows it."""
    if not (match := _INTEGER.match(text)):
        return None
    sign, hexadecimal, octal, decimal = match.groups()
    base = 16 if hexadecimal else 8 if octal else 10
    return int(sign + (hexadecimal or octal or decimal), base), text[match.end() :]


def _typed(name: str, entry: _Entry) -> object:
    """A value's type follows from its text alone, quoted or not."""
    text = entry.text
    if text in ("T", "TRUE", "F", "FALSE"):
        return text[0] == "T"
    real, integer = _REAL.match(text), parse_integer(text)
    if not real or not integer:
        return text
    value: float
    value, rest = integer
    if "." in text or "e" in real[0].lower():
        value, rest = float(real[0]), text[real.end() :]
    if rest and not rest.startswith("#"):
        warn(5072, f"{entry.path}: {name} = {text} is read as {value}")
    return value
