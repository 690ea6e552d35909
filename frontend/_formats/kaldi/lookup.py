"""Finds the records of a table by key, reading no more of it than it must."""

from collections.abc import Callable
from typing import Generic, TypeVar

from frontend._errors import FrontendError
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import TableReader, by_key

T = TypeVar("T")


class Lookup(Generic[T]):
    """Of a list, it holds the last record found. Of an archive it holds all that it has passed,
    unless the flag `cs` promises that keys are asked for in order."""

    def __init__(self, rspecifier: str, read_object: Callable[[Source, str], T]) -> None:
        self.table = TableReader(rspecifier, read_object)
        self._is_asked_in_order = "cs" in rspecifier.partition(":")[0].split(",")
        self._records = iter(self.table)
        self._targets: dict[str, str] | None = None
        self._held: dict[str, T | None] = {}

    def __enter__(self) -> "Lookup[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        self.table.__exit__()

    def get(self, key: str) -> T | None:
        """None if it is absent, or with the flag `p` unreadable."""
        if key not in self._held:
            read = self._read_entry if self.table.specifier.is_script else self._read_on
            read(key)
        return self._held.get(key)

    def _read_entry(self, key: str) -> None:
        if self._targets is None:
            self._targets = by_key(self.table.entries(), self.table.specifier.target)
        self._held.clear()  # First, so that two long recordings are never held at once.
        if key in self._targets:
            self._held[key] = self.table.read_entry(key, self._targets[key])

    def _read_on(self, key: str) -> None:
        if self._is_asked_in_order:
            self._held = {name: value for name, value in self._held.items() if name > key}
        for name, value in self._records:
            if name in self._held:
                raise FrontendError(f"{self.table.specifier.target} has the key {name} twice")
            if name >= key or not self._is_asked_in_order:
                self._held[name] = value
            if name == key:
                return
