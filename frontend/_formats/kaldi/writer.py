"""Writes a table of encoded objects, a record at a time."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Sequence
from typing import Any

from frontend._errors import DataLossError, FrontendError, warn
from frontend._formats.io import places
from frontend._formats.io.sink import Sink, replacing
from frontend._formats.io.source import Bytes
from frontend._formats.kaldi import keys, overwriting
from frontend._formats.kaldi.reader import read_list
from frontend._formats.kaldi.specifiers import is_file, open_output, parse_wspecifier


class TableWriter:
    def __init__(self, wspecifier: str, *, keep_old: bool = False, of_audio: bool = False) -> None:
        """With `keep_old`, files that exist are replaced only once the new ones are whole.

        Only a table `of_audio` may replace audio, and only with its like.
        """

        def create(target: str) -> contextlib.AbstractContextManager[Sink]:
            return replacing(target) if keep_old and os.path.isfile(target) else open_output(target)

        self._specifier = parse_wspecifier(wspecifier)
        archive, script, self.text, _ = self._specifier
        place = archive and is_file(archive) and places.intended(archive)
        if place and script and place == places.intended(script):
            raise FrontendError(f"two outputs are one file: {archive} and {script}")
        overwriting.check_table(wspecifier, of_audio=of_audio)
        self._archive: Sink | None = None
        self._script: Sink | None = None
        self._destinations: dict[str, str] = {}
        with contextlib.ExitStack() as sinks:
            if archive is None:
                self._destinations = read_list(script or "")
                for target in () if of_audio else self._destinations.values():
                    overwriting.check_target(target)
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
                self._script.write(label, os.fsencode(location))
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
