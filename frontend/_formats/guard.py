"""The one rule for what may be replaced. cpp/programs/replacing.h is its twin.

An output may not be an input or another output, and it replaces only a file of its own kind.
Whatever writes describes both sides, and calls `check` before it opens any output:

    guard.check(
        reads=[inputs.table(rspecifier), inputs.files(config)],
        writes=[guard.table(wspecifier, contents.MATRICES), guard.file(image, contents.PICTURE)],
    )

The inputs are described lazily. If no output holds anything yet, no list is read.
"""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._formats import contents
from frontend._formats.io import places
from frontend._formats.kaldi import command_words, specifiers
from frontend._formats.kaldi.reader import read_list

_STANDARD_OUTPUT = 1
# A shell command may convert or compress what it is given, and then these are what it leaves.
_FROM_COMMANDS = (
    contents.OFFSETS,
    contents.OTHER_DATA,
    *(contents.MATRICES, contents.archive_of(contents.MATRICES)),
)


class Place(NamedTuple):
    path: str | int  # Or a descriptor.
    role: str = ""  # How the command came by it, unless it was named outright.
    kinds: Sequence[str] | None = None  # What an output may replace; None if others decide that.

    def __str__(self) -> str:
        name = self.path if isinstance(self.path, str) else "the file"
        return f"{name} ({self.role})" if self.role else name


Places = Iterable[Place]


def check(reads: Iterable[Places], writes: Iterable[Places], overwrite: bool | None = None) -> None:
    """`overwrite` allows files of other kinds. It is None for a caller that has no such option."""
    written: dict[places.Identity | None, Place] = {}
    for place in itertools.chain.from_iterable(writes):
        identity = places.intended(place.path)
        if identity and identity in written:
            raise FrontendError(f"two outputs are one file: {written[identity]} and {place}")
        written[identity] = place
    at_risk = {key: place for key, place in written.items() if key and _holds_data(place.path)}
    if not at_risk:
        return
    # Lists point into an archive in runs.
    for _, run in itertools.groupby(itertools.chain.from_iterable(reads), lambda place: place.path):
        place = next(run)
        if (identity := places.existing(place.path)) and (output := at_risk.get(identity)):
            same = "" if str(place) == str(output) else f", as it is also the input {place}"
            raise FrontendError(f"{output} is both read and written{same}; write somewhere else")
    for path, _, kinds in () if overwrite else at_risk.values():
        if kinds is None or not isinstance(path, str) or not os.path.isfile(path):
            continue
        if (kind := contents.kind_of(path)) not in kinds:
            fate = f"replaced by {kinds[0]}" if kinds else "overwritten (was the output left out?)"
            remedy = "remove it" if overwrite is None else "pass --overwrite"
            raise FrontendError(
                f"{path} holds {kind}, and would be {fate}; name another file, or {remedy}"
            )


def file(path: str | None, *kinds: str) -> Places:
    """An output, if it is set, that replaces only these kinds."""
    if path in ("-", "/dev/stdout"):  # The shell has opened it, perhaps to append.
        return [Place(_STANDARD_OUTPUT, "on standard output")]
    return [Place(path, kinds=kinds)] if path else []


def table(wspecifier: str | None, kind: str) -> Iterator[Place]:
    """A wspecifier's files, or those that its list names as destinations."""
    if not wspecifier:
        return
    archive, script, _, _ = specifiers.parse_wspecifier(wspecifier)
    if archive is not None:
        yield from _target(archive, contents.archive_of(kind))
        yield from _target(script, contents.OFFSETS) if script is not None else ()
    elif script and os.path.isfile(script):
        for key, target in read_list(script).items():
            yield from (place._replace(role=f"for {key}") for place in _target(target, kind))


def folder(path: str, names: Iterable[str]) -> Places:
    """An output folder and these files in it. Its ledger decides what they may replace."""
    return [Place(path), *(Place(os.path.join(path, name)) for name in names)]


def _target(target: str, kind: str) -> Iterator[Place]:
    """An output in Kaldi's notation: a file, `-`, or the files that a command writes."""
    if not target.startswith("|"):
        yield from file(target or "-", kind)
        return
    for word in command_words.outputs(target):
        flags, _, names = word.partition(":")
        if not specifiers.is_specifier(word):
            yield from file(word, kind, *_FROM_COMMANDS)
        elif "ark" in flags:
            for name in filter(lambda name: name != "-", names.split(",")):
                yield from file(name, kind, *_FROM_COMMANDS)


def _holds_data(path: str | int) -> bool:
    return os.path.exists(path) and (os.path.isdir(path) or os.path.getsize(path) > 0)
