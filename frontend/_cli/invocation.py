"""One run of a command: its arguments, and its log on standard error."""

import contextlib
from typing import Any

from frontend import __version__


class Invocation:
    def __init__(self, name: str, arguments: list[str], built_in: dict[str, Any]) -> None:
        self.name = name
        self.arguments = arguments
        self.built_in = built_in  # A shim's options, which configs and arguments override.
        self.verbosity = 0
        self.configs: list[str] = []  # The files that --config named.

    def log(self, text: str) -> None:
        if self.verbosity >= 0:
            self._line("LOG", text)

    def trace(self, level: int, text: str) -> None:
        if self.verbosity >= level:
            self._line(f"VLOG[{level}]", text)

    def warning(self, text: str) -> None:
        self._line("WARNING", text)

    def error(self, text: str) -> None:
        self._line("ERROR", text)

    def _line(self, level: str, text: str) -> None:
        # Kaldi's form, since its scripts count the lines that start with WARNING.
        to_stderr(f"{level} ({self.name}[{__version__}]:frontend) {text}\n")


def to_stderr(text: str) -> None:
    """One write, so that the lines of a pipeline's stages do not mix. Keys keep their bytes."""
    with contextlib.suppress(OSError), open(2, "wb", 0, closefd=False) as stream:
        stream.write(text.encode("utf-8", "surrogateescape"))
