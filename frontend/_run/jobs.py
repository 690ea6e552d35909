"""What decides the contents of a corpus's outputs, and how the work on them is divided."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, TypeVar

from frontend._formats.audio.folders import MEDIA_SUFFIXES, PLAIN_SUFFIXES
from frontend._formats.kaldi import command_words
from frontend._formats.kaldi.specifiers import split_offset
from frontend._options import Settings

T = TypeVar("T")
# The sizes do not depend on the number of jobs, so a run can be resumed with any.
_FEWEST_SHARDS = 32
_MOST_MEMBERS = 1000
_AUDIO_IN_COMMANDS = (*PLAIN_SUFFIXES, *MEDIA_SUFFIXES, ".raw", ".pcm", ".gz")


class Job(NamedTuple):
    """What all the shards of a run have in common."""

    kind: str
    settings: Settings  # With absolute paths.
    files: dict[str, str]  # The digest of each file that the settings name.


def digest(values: Iterable[object]) -> str:
    hashed = hashlib.sha256()
    for value in values:
        hashed.update(json.dumps(value, sort_keys=True).encode())
    return hashed.hexdigest()[:16]


def stamps(target: str) -> list[tuple[int, int]]:
    """The size and time of the audio file, or of each one that a command names."""
    paths = [split_offset(target)[0]]
    if target.endswith("|"):
        paths = [p for p in command_words.inputs(target) if p.lower().endswith(_AUDIO_IN_COMMANDS)]
    found = []
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            if os.path.isfile(path):
                status = os.stat(path)
                found.append((status.st_size, status.st_mtime_ns))
    return found


def divide(members: list[T], group: Callable[[T], str]) -> Iterator[list[T]]:
    """Into shards, each of which holds whole groups."""
    size = min(_MOST_MEMBERS, len(members) / _FEWEST_SHARDS)
    part: list[T] = []
    for _, together in groupby(sorted(members, key=group), group):
        part += together
        if len(part) >= size:
            yield part
            part = []
    if part:
        yield part
