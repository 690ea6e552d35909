"""Table specifiers such as `ark,scp:f.ark,f.scp`, and the targets that they and scp lines name."""

import os
import re
from typing import NamedTuple

from frontend import _system
from frontend._errors import FrontendError
from frontend._formats.io import commands
from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Source

# Those that are not fields below only tune Kaldi's buffering and look-ups.
_READ_FLAGS = {"ark", "scp", "p", "np", "t", "b", "bg", "s", "ns", "cs", "ncs", "o", "no"}
_WRITE_FLAGS = {"ark", "scp", "p", "t", "b", "f", "nf"}
_TO_WAV = rf"{_system.QUOTED}(?: -m frontend)? to-wav {_system.QUOTED} \|"
_OFFSET = re.compile(r"[0-9]{1,30}")


class ReadSpecifier(NamedTuple):
    is_script: bool
    target: str
    permissive: bool


class WriteSpecifier(NamedTuple):
    archive: str | None
    script: str | None  # With an archive it is written; alone it is read, for the destinations.
    text: bool
    permissive: bool


def parse_rspecifier(specifier: str) -> ReadSpecifier:
    flags, kinds, target = _split(specifier, _READ_FLAGS, "ark:FILE or scp:FILE")
    if len(kinds) != 1:
        raise FrontendError(f"{specifier!r} must have exactly one of ark and scp")
    return ReadSpecifier(kinds == ["scp"], target, _last_wins(flags, "p", "np"))


def parse_wspecifier(specifier: str) -> WriteSpecifier:
    flags, kinds, target = _split(specifier, _WRITE_FLAGS, "ark:FILE or ark,scp:ARK,SCP")
    text, permissive = _last_wins(flags, "t", "b"), "p" in flags
    if kinds == ["ark"]:
        return WriteSpecifier(target, None, text, permissive)
    if kinds == ["scp"]:
        return WriteSpecifier(None, target, text, permissive)
    archive, comma, script = target.partition(",")
    if kinds != ["ark", "scp"] or not comma:
        raise FrontendError(f"{specifier!r} must be ark:FILE, scp:FILE or ark,scp:ARK,SCP")
    return WriteSpecifier(archive, script, text, permissive)


def _split(specifier: str, known: set[str], example: str) -> tuple[list[str], list[str], str]:
    prefix, colon, target = specifier.partition(":")
    if not colon:
        raise FrontendError(f"{specifier!r} is not a table specifier, such as {example}")
    flags = [name.strip() for name in prefix.split(",")]
    for name in flags:
        if name not in known:
            raise FrontendError(f"{specifier!r} has the unknown flag {name!r}")
    return flags, [name for name in flags if name in ("ark", "scp")], target


def _last_wins(flags: list[str], on: str, off: str) -> bool:
    return [name for name in flags if name in (on, off)][-1:] == [on]


def is_specifier(text: str) -> bool:
    return bool(re.match(r"([a-z]+,)*(ark|scp)(,[a-z]+)*:", text))


def as_rspecifier(text: str) -> str:
    """For options where a plain file name is what people write."""
    return text if is_specifier(text) else f"ark:{text}"


def from_path(name: str | os.PathLike[str]) -> str:
    """A specifier as it is; a path object is a list if it ends in .scp, and else an archive."""
    if isinstance(name, os.PathLike):
        path = os.path.join(".", os.fsdecode(name))
        return f"{'scp' if path.endswith('.scp') else 'ark'}:{path}"
    if not isinstance(name, str):
        raise FrontendError(f"expected a table specifier, such as 'ark:FILE', but got {name!r}")
    return name


def split_offset(target: str) -> tuple[str, int | None]:
    path, _, digits = target.rpartition(":")
    return (path, int(digits)) if path and _OFFSET.fullmatch(digits) else (target, None)


def is_file(target: str) -> bool:
    return target not in ("", "-") and not target.startswith("|") and not target.endswith("|")


def without_conversion(target: str) -> str:
    """The file, if this only runs `frontend to-wav` on it. We need no rounding to 16 bits."""
    if " to-wav " in target and re.fullmatch(_TO_WAV, target):
        *_, program, _, path = commands.words(target)
        if os.path.basename(program) == "frontend":
            return path
    return target


def anchored(target: str, folder: str | None = None) -> str:
    """An input that means, from anywhere, what `target` means in that folder or the current one."""
    folder = folder or os.getcwd()
    if is_file(target):
        return os.path.join(folder, target)
    if target.endswith("|"):
        return _system.in_folder(folder, target)
    return target


def open_input(target: str, *, gets_input: bool = True) -> Source:
    """`gets_input` says whether a command may read our standard input."""
    if target in ("", "-"):
        return Source.standard_input()
    if target.rstrip().endswith("|"):
        return Source.command(target.rstrip()[:-1].strip(), gets_input=gets_input)
    path, offset = split_offset(target)
    source = Source.file(path)
    if offset:
        try:
            source.seek(offset)
        except FrontendError:
            source.close()
            raise
    return source


def open_output(target: str) -> Sink:
    if target in ("", "-"):
        return Sink.standard_output()
    if target.startswith("|"):
        return Sink.command(target[1:].strip())
    if target.endswith("|") or target != target.strip():
        raise FrontendError(f"cannot write to {target!r}: an output command is written '| COMMAND'")
    return Sink.file(target)
