"""Temporary files that other processes can open, and that outlive neither a run nor a signal."""

import os

from frontend._errors import DataLossError
from frontend._formats.io import signals, sink


class Scratch:
    def __init__(self, folder: str | None) -> None:
        """With no folder, they are in TMPDIR."""
        self._folder = folder
        self._paths: set[str] = set()

    def new(self) -> str:
        import tempfile  # Slow to import.

        try:
            descriptor, path = tempfile.mkstemp(".scratch", sink.PARTIAL, self._folder)
        except OSError as error:
            raise DataLossError(f"cannot create a temporary file: {error}") from None
        os.close(descriptor)
        self._paths.add(path)
        signals.unfinished[path] = os.getpid()
        return path

    def open(self) -> tuple[sink.Sink, str]:
        return opened(path := self.new()), path

    def discard(self, path: str) -> None:
        """Any other file than these is left alone."""
        if path in self._paths:
            self._paths.remove(path)
            sink.discard(path)

    def close(self) -> None:
        for path in list(self._paths):
            self.discard(path)


def opened(path: str) -> sink.Sink:
    file = sink.Sink.file(path)
    file.name = f"a temporary file in {os.path.dirname(path)} (see TMPDIR)"
    return file
