"""Writes a table of encoded objects, a record at a time."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Sequence
from typing import Any

from frontend import _system
from frontend._errors import DataLossError, FrontendError, warn
from frontend._formats import guard
from frontend._formats.io.sink import Sink, replacing
from frontend._formats.io.source import Bytes
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.reader import read_list
from frontend._formats.kaldi.specifiers import is_file, open_output, parse_wspecifier


class TableWriter:
    def __init__(
        self, wspecifier: str, kind: str | None, *reads: guard.Places, keep_old: bool = False
    ) -> None:
        """For objects of that kind of `contents`. It replaces none of the files that are read.

        With no kind, the caller has consulted the guard itself.

        With `keep_old`, files that exist are replaced only once the new ones are whole.
        """

        def create(target: str) -> contextlib.AbstractContextManager[Sink]:
            return replacing(target) if keep_old and os.path.isfile(target) else open_output(target)

        self._specifier = parse_wspecifier(wspecifier)
        archive, script, self.text, _ = self._specifier
        if kind:
            guard.check(reads, [guard.table(wspecifier, kind)])
        self._archive: Sink | None = None
        self._script: Sink | None = None
        self._destinations: dict[str, str] = {}
        with contextlib.ExitStack() as sinks:
            if archive is None:
                self._destinations = read_list(script or "")
            else:
                self._archive = sinks.enter_context(create(archive))
                if script is not None:
                    self._script = sinks.enter_context(create(script))
                    if not is_file(archive):
                        warn(f"{wspecifier}: the archive is not a file, so the offsets are useless")
            self._sinks = sinks.pop_all()

    def __enter__(self) -> "TableWriter":
        return self

    def __exit__(self, *exception: Any) -> None:
        self._sinks.__exit__(*exception)

    def write(self, key: str, parts: Iterable[Bytes]) -> None:
        """Unless the parts are a sequence, they are taken and written one at a time."""
        label = keys.encode(key) + b" "
        try:
            if self._archive:
                self._append(self._archive, label, parts)
            else:
                self._write_alone(key, parts)
        except FrontendError as error:
            raise type(error)(f"{key}: {error}") from None

    def _append(self, archive: Sink, label: bytes, parts: Iterable[Bytes]) -> None:
        start = archive.position
        _write_record(archive, label, parts)
        if self._script:
            location = f"{self._specifier.archive}:{start + len(label)}\n"
            try:
                self._script.write(label, _system.encode(location))
            except DataLossError:
                archive.take_back(archive.position - start)  # The two files stay in step.
                raise

    def _write_alone(self, key: str, parts: Iterable[Bytes]) -> None:
        target = self._destinations.get(key)
        if target is None:
            if not self._specifier.permissive:
                raise FrontendError(f"{self._specifier.script} gives no destination for this key")
        else:
            with replacing(target) if is_file(target) else open_output(target) as sink:
                _write_record(sink, b"", parts)


def _write_record(sink: Sink, label: bytes, parts: Iterable[Bytes]) -> None:
    if isinstance(parts, Sequence):
        sink.write(label, *parts)
        return
    start = sink.position
    try:
        for part in itertools.chain([label], parts):
            sink.write(part)
    except DataLossError:
        sink.take_back(sink.position - start)
        raise
