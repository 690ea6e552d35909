"""Reads a table of any kind of object, a record at a time."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

from frontend import _system
from frontend._errors import DataLossError, FrontendError, warn
from frontend._formats.io.source import Source
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.specifiers import (
    is_file,
    open_input,
    parse_rspecifier,
    split_offset,
    without_conversion,
)

T = TypeVar("T")
_EXPECTED = "expected a key and a value, but found"


class RefusedRecord(FrontendError):
    """The record was read whole but cannot be used, so an archive can go on after it."""


class EntryReader(Generic[T]):
    """Reads what the lines of a list point to.

    `read_object` gets the source and the key, which is for its warnings. `cut` applies the range
    that ends a line; without it, ranges are refused. A command that fails after giving a whole
    object is only warned of, as in Kaldi, unless this is `strict`.
    """

    def __init__(
        self,
        read_object: Callable[[Source, str], T],
        cut: Callable[[T, str, str], T] | None = None,
        *,
        strict: bool = False,
        commands_get_input: bool = True,
    ) -> None:
        self._read_object = read_object
        self._cut = cut
        self._strict = strict
        self._commands_get_input = commands_get_input
        self._archive: Source | None = None  # Kept open, since lists point into it in runs.

    def __enter__(self) -> "EntryReader[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._archive:
            self._archive.close()

    def read(self, key: str, target: str) -> T:
        if not (target.endswith("]") and "[" in target):
            return self._read_whole(key, target)
        if self._cut is None:
            raise FrontendError(f"{target!r} ends in a range, and only matrices take one")
        target, _, ranges = target[:-1].rpartition("[")
        return self._cut(self._read_whole(key, target), ranges, key)

    def _read_whole(self, key: str, target: str) -> T:
        path, offset = split_offset(target)
        if offset is not None and is_file(target):
            return self._read_from(self._seek(path, offset), key, target)
        source = open_input(target, gets_input=self._commands_get_input)
        source.is_shared = target == "-"
        try:
            value = self._read_from(source, key, target)
        finally:
            cause = source.close()
        if cause and self._strict:
            raise FrontendError(cause)
        if cause:
            warn(f"{key}: {cause}, though its output could be read")
        return value

    def _read_from(self, source: Source, key: str, target: str) -> T:
        try:
            return self._read_object(source, key)
        except DataLossError:  # Of an output that it writes as it reads.
            raise
        except FrontendError as error:
            cause = source.close() if source is not self._archive else None
            place = "" if str(error).startswith(f"cannot read {target}: ") else f"{target}: "
            raise FrontendError(cause or f"{place}{error}") from None

    def _seek(self, path: str, offset: int) -> Source:
        if self._archive is None or self._archive.name != path:
            previous, self._archive = self._archive, Source.file(path)
            self._archive.is_shared = True
            if previous:
                previous.close()
        self._archive.seek(offset)
        return self._archive


class TableReader(Generic[T]):
    """Opens the table at once, so that a wrong name fails before any output is made."""

    def __init__(
        self,
        rspecifier: str,
        read_object: Callable[[Source, str], T],
        cut: Callable[[T, str, str], T] | None = None,
    ) -> None:
        self.specifier = parse_rspecifier(rspecifier)
        self._read_object = read_object
        self._source = open_input(self.specifier.target)
        self._source.is_shared = True
        # A command such as ffmpeg would eat a list that comes on standard input.
        self._entries = EntryReader(
            read_object, cut, commands_get_input=not _is_on_standard_input(self._source)
        )
        self._skipped = 0

    def __enter__(self) -> "TableReader[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        self._source.close()
        self._entries.__exit__()

    def __iter__(self) -> Iterator[tuple[str, T]]:
        yield from self._script() if self.specifier.is_script else self._records()
        if self._skipped:
            warn(f"skipped {self._skipped} unreadable entries of {self._source.name}")

    def read_ahead(self) -> Source:
        """A copy of the table's own bytes, which can then still be read."""
        return self._source.read_ahead()

    def refuse(self, message: str, error: type[FrontendError] = FrontendError) -> None:
        """Fails, or with the `p` flag warns and counts."""
        if not self.specifier.permissive:
            raise error(message) from None
        self._skipped += 1
        warn(message)

    def _records(self) -> Iterator[tuple[str, T]]:
        source = self._source
        source.skip_byte_order_mark()
        place, damage = "at its start", None
        while True:
            try:
                key = keys.read_key(source)
                if key is None:
                    break
                place = f"at {key}"
                value = self._read_object(source, key)
            except RefusedRecord as error:
                self.refuse(f"{key}: {error}")
            except FrontendError as error:
                damage = f"{source.name} is damaged {place}: {error}"
                break
            else:
                yield key, value
            place = f"after {key}"
        # A failed command explains whatever damage it left.
        if causes := [cause for cause in (source.close(), damage) if cause]:
            self.refuse("; ".join(causes), DataLossError)

    def _script(self) -> Iterator[tuple[str, T]]:
        for key, target in self.entries():
            if (value := self.read_entry(key, target)) is not None:
                yield key, value

    def entries(self) -> Iterator[tuple[str, str]]:
        """The keys and targets of a list."""
        yield from script_entries(self._source, self.refuse)
        if cause := self._source.close():
            self.refuse(cause, DataLossError)

    def read_entry(self, key: str, target: str) -> T | None:
        """None if it is unreadable, and the table is permissive."""
        try:
            return self._entries.read(key, target)
        except FrontendError as error:
            self.refuse(f"{key}: {error}")
            return None


def _is_on_standard_input(source: Source) -> bool:
    try:
        return bool((status := source.status()) and os.path.samestat(status, os.fstat(0)))
    except OSError:
        return False


def script_entries(source: Source, refuse: Callable[[str], None]) -> Iterator[tuple[str, str]]:
    """The key and the rest of each line. Lines that lack either go to `refuse`.

    Kaldi ends a list at a blank line, so those are harmless only at the end.
    """
    last_filled = 0
    for number, line in enumerate(source.lines(), 1):
        if not (fields := line.split(None, 1)):
            continue
        for blank in range(last_filled + 1, number):
            refuse(f"{source.name}, line {blank}: {_EXPECTED} a blank line")
        last_filled = number
        try:
            if len(fields) < 2:
                raise FrontendError(f"{_EXPECTED} only {_system.decode(fields[0][:80])!r}")
            key = keys.decode(fields[0])
        except FrontendError as error:
            refuse(f"{source.name}, line {number}: {error}")
        else:
            yield key, without_conversion(_system.decode(fields[1].rstrip()))


def read_list(target: str) -> dict[str, str]:
    """A whole list, such as a wav.scp, by key."""

    def refuse(message: str) -> None:
        raise FrontendError(message)

    with open_input(target) as source:
        entries = by_key(script_entries(source, refuse), source.name)
        if cause := source.close():
            refuse(cause)
    return entries


def read_mapping(rspecifier: str, read_object: Callable[[Source, str], T]) -> dict[str, T]:
    """A whole table, for look-ups by key."""
    with TableReader(rspecifier, read_object) as table:
        return by_key(table, rspecifier)


def by_key(pairs: Iterable[tuple[str, T]], name: str) -> dict[str, T]:
    mapping: dict[str, T] = {}
    for key, value in pairs:
        if key in mapping:
            raise FrontendError(f"{name} has the key {key} twice")
        mapping[key] = value
    return mapping


def pair_by_key(first: TableReader[T], second: TableReader[T]) -> Iterator[tuple[str, T, T]]:
    """Holds only the records that are out of step. Fails at the end if any has no partner.

    If either table is permissive, those are only reported.
    """
    tables = (first, second)
    waiting: tuple[dict[str, T], dict[str, T]] = ({}, {})
    for records in itertools.zip_longest(*tables):
        for side, record in enumerate(records):
            if record is None:  # That table has ended.
                continue
            key, value = record
            if key in waiting[side]:
                raise FrontendError(f"{tables[side].specifier.target} has the key {key} twice")
            waiting[side][key] = value
            if key in waiting[1 - side]:
                yield key, waiting[0].pop(key), waiting[1].pop(key)
    complaints = [
        f"only {table.specifier.target} has {', '.join(itertools.islice(alone, 10))}"
        + (f" and {len(alone) - 10} more" if len(alone) > 10 else "")
        for table, alone in zip(tables, waiting, strict=True)
        if alone
    ]
    if complaints:
        lenient = first if first.specifier.permissive else second
        lenient.refuse(f"unpaired keys: {'; '.join(complaints)}")
