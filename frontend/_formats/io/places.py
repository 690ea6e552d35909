"""What a path really is, whatever its spelling."""

import os
import stat

Identity = tuple[int, int] | tuple[int, int, str]


def existing(path: str | int) -> Identity | None:
    """Of a regular file or a folder. Pipes and devices hold nothing that could be lost."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    holds_data = stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)
    return (status.st_dev, status.st_ino) if holds_data else None


def intended(path: str | int) -> Identity | None:
    """The same, or else its place in the nearest folder that exists."""
    if isinstance(path, int) or "\0" in path or os.path.exists(path):
        return existing(path)
    folder, name = os.path.split(path)
    if os.path.islink(path) or not name or not os.path.isdir(folder or "."):
        folder, name = os.path.split(os.path.realpath(path))
        while not os.path.exists(folder):
            folder, parent = os.path.split(folder)
            if not parent:  # Windows has no such drive or share.
                return None
            name = os.path.join(parent, name)
        if found := existing(os.path.join(folder, name)):  # As by way of missing/..
            return found
    home = existing(folder or ".")
    return (home[0], home[1], name) if home else None
