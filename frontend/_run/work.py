"""What a command does to its utterances, as the runner and the sinks see it."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from frontend._formats.io.sink import Sink
from frontend._options import Settings
from frontend._run.sources import Utterance


class Facts(NamedTuple):
    """What the tables of a folder say of one output."""

    frames: int = 0
    seconds: float = 0
    report: tuple[Any, ...] | None = None  # Its row of report.tsv or mix.tsv.


# Writes one output. A FrontendError from it fails that utterance alone.
Writer = Callable[[Sink], Facts]


class Outcome(NamedTuple):
    """What a worker has to tell the runner."""

    failures: dict[str, str]  # The cause, by key.
    lines: list[str]  # For the log.


class Work(Protocol):
    """It must pickle, since it may run in another process or on another machine."""

    def writers(
        self, members: list[Utterance], outcome: Outcome
    ) -> Iterator[tuple[str, Sequence[Writer]]]:
        """Each key that has not failed, with a writer for each of the run's sinks."""


class Job(NamedTuple):
    """What decides the contents of a folder's outputs, apart from their sources."""

    kind: str
    settings: Settings  # With absolute paths.
    files: dict[str, str]  # The digest of each file that the settings name.


def digest(values: Iterable[object]) -> str:
    hashed = hashlib.sha256()
    for value in values:
        hashed.update(json.dumps(value, sort_keys=True).encode())
    return hashed.hexdigest()[:16]
