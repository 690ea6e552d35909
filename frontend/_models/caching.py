"""Keeps what was loaded from a file, for as long as the file stays the same."""

import os
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

_Loaded = TypeVar("_Loaded")


def while_unchanged(load: Callable[[str], _Loaded]) -> Callable[[str], _Loaded]:
    remembered = lru_cache(maxsize=2)(lambda path, identity: load(path))

    def cached(path: str) -> _Loaded:
        try:
            status = os.stat(path)
        except (OSError, ValueError):
            return load(path)  # It says what is wrong.
        return remembered(path, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size))

    return cached
