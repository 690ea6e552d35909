"""The guard under every command that writes: no output may be an input, or another output.

A command describes what it reads and writes, and calls `check` before it opens any output:

    guard.check(
        reads=[guard.table(rspecifier), guard.settings(invocation, OPTIONS, given)],
        writes=[guard.output_table(wspecifier), guard.file(record)],
    )

The descriptions are lazy. If no output holds anything yet, no list is read.
"""

import contextlib
import itertools
import os
import re
import stat
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._formats.io import places
from frontend._formats.io.source import Source
from frontend._formats.kaldi import command_words, specifiers
from frontend._formats.kaldi.reader import TableReader
from frontend._options import Option, Settings
from frontend._plan.files import named_inputs

_RANGE = r"\[[0-9:,]*\]$"
_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1


class Place(NamedTuple):
    path: str | int  # Or a descriptor.
    role: str = ""  # How the command came by it, unless it was named outright.

    def __str__(self) -> str:
        name = self.path if isinstance(self.path, str) else "the file"
        return f"{name} ({self.role})" if self.role else name


Places = Iterable[Place]


def check(reads: Iterable[Places], writes: Iterable[Places]) -> None:
    written: dict[places.Identity | None, Place] = {}
    for place in itertools.chain.from_iterable(writes):
        identity = places.intended(place.path)
        if identity and identity in written:
            raise FrontendError(f"two outputs are one file: {written[identity]} and {place}")
        written[identity] = place
    at_risk = {key: place for key, place in written.items() if key and not _is_empty(place)}
    if not at_risk:
        return
    # Lists point into an archive in runs.
    for _, run in itertools.groupby(itertools.chain.from_iterable(reads), lambda place: place.path):
        place = next(run)
        if (identity := places.existing(place.path)) and (output := at_risk.get(identity)):
            same = "" if place == output else f", as it is also the input {place}"
            raise FrontendError(f"{output} is both read and written{same}; write somewhere else")


def file(*paths: str | None) -> Places:
    """Inputs or outputs, where they are set. For a folder, this is the folder alone."""
    return [Place(path) for path in paths if path]


def overwritten(paths: Iterable[str]) -> Places:
    """Outputs that may repeat, as HTK allows."""
    return {places.existing(path): Place(path) for path in paths}.values()


def stream(target: str, *, into_lists: bool = True) -> Iterator[Place]:
    """An input in Kaldi's notation: a file, `-`, or the files that a command names."""
    if target in ("", "-"):
        yield Place(_STANDARD_INPUT, "on standard input")
    elif target.rstrip().endswith("|"):
        for word in command_words.inputs(target):
            if specifiers.is_specifier(word):
                yield from table(word) if into_lists else file(word.partition(":")[2])
            else:
                yield Place(word)
    else:
        yield Place(specifiers.split_offset(re.sub(_RANGE, "", target))[0])


def output_stream(target: str) -> Iterator[Place]:
    """An output in Kaldi's notation: a file, `-`, or the files that a command writes."""
    if target in ("", "-"):
        yield Place(_STANDARD_OUTPUT, "on standard output")
    elif target.startswith("|"):
        for word in command_words.outputs(target):
            with contextlib.suppress(FrontendError):
                yield from output_table(word) if specifiers.is_specifier(word) else file(word)
    else:
        yield Place(target)


def table(source: str | TableReader[Any]) -> Iterator[Place]:
    """An rspecifier's file, and all that its list names.

    A list on a pipe can be read only once, so it is looked into only through its open reader.
    """
    if isinstance(source, TableReader):
        is_script, target, _ = source.specifier
    else:
        try:
            is_script, target, _ = specifiers.parse_rspecifier(source)
        except FrontendError:  # Whatever reads it will say so.
            return
    yield from stream(target)
    if is_script:
        is_piped = not os.path.isfile(target)
        listing = source.read_ahead() if is_piped and isinstance(source, TableReader) else target
        for key, line in _entries(listing):
            yield from entry(key, line)


def entry(key: str, target: str) -> Places:
    """What one line of a list names."""
    return [place._replace(role=f"for {key}") for place in stream(target, into_lists=False)]


def output_table(wspecifier: str | None) -> Iterator[Place]:
    """A wspecifier's files, or those that its list names as destinations."""
    if not wspecifier:
        return
    archive, script, _, _ = specifiers.parse_wspecifier(wspecifier)
    if archive is None:
        for key, line in _entries(script or ""):
            yield from (place._replace(role=f"for {key}") for place in output_stream(line))
    else:
        for target in (archive, script):
            yield from output_stream(target) if target is not None else ()


def folder(path: str) -> Iterator[Place]:
    """An input folder, with the recordings in it and below it."""
    from frontend._formats.audio.folders import (
        has_audio_suffix,  # Most runs need none of its imports.
    )

    yield Place(path)
    seen = set()
    for parent, folders, names in os.walk(path, followlinks=True):
        if (identity := places.existing(parent)) in seen:
            folders.clear()
        seen.add(identity)
        yield from (Place(os.path.join(parent, name)) for name in names if has_audio_suffix(name))


def data_dir(path: str) -> Iterator[Place]:
    """An input data directory: itself, its tables, and what its wav.scp names."""
    yield from output_folder(path)
    yield from table(f"scp:{os.path.join(path, 'wav.scp')}")


def corpus(source: str) -> Places:
    """What `list_corpus` takes, without its recordings: a folder and its tables, or a list."""
    if os.path.isdir(source):
        return output_folder(source)
    return stream(source.partition(":")[2] if specifiers.is_specifier(source) else source)


def output_folder(path: str, names: Iterable[str] | None = None) -> Iterator[Place]:
    """A folder and these files in it; by default, all the files that it now holds."""
    yield Place(path)
    if names is None:
        names = os.listdir(path) if os.path.isdir(path) else ()
        names = [name for name in names if os.path.isfile(os.path.join(path, name))]
    yield from (Place(os.path.join(path, name)) for name in names)


def options(known: Iterable[Option], given: Settings) -> Iterator[Place]:
    """The models, recordings and tables that these options name."""
    for kind, name in named_inputs(known, given):
        yield from table(name) if kind == "table" else file(name)


def settings(invocation: Invocation, known: Iterable[Option], given: Settings) -> Places:
    """The same, and the config files."""
    return itertools.chain(file(*invocation.configs), options(known, given))


def _is_empty(place: Place) -> bool:
    try:
        status = os.stat(place.path)
    except OSError:
        return True
    return stat.S_ISREG(status.st_mode) and not status.st_size


def _entries(origin: str | Source) -> Iterator[tuple[str, str]]:
    """Of a list. Its faults are left for its real reader to report."""
    if isinstance(origin, str) and not os.path.isfile(origin):
        return
    with (
        contextlib.suppress(FrontendError),
        Source.file(origin) if isinstance(origin, str) else origin as source,
    ):
        for line in source.lines():
            if len(fields := line.split(None, 1)) == 2:
                yield os.fsdecode(fields[0]), os.fsdecode(fields[1].rstrip())
