"""The recordings that `mix --noise` names."""

import os
from collections import Counter
from pathlib import Path

from frontend._errors import FrontendError
from frontend._formats.audio.folders import find_recordings, report_passed_over

# A draw is an index into the list, so a longer list would change what every stored seed gives.
_DRAWN_FIRST = (".wav", ".flac", ".ogg", ".mp3", ".aiff", ".sph")


def find(names: str, *, are_drawn: bool) -> list[Path]:
    paths = [Path(n) for n in ([names] if os.path.exists(names) else names.split(",")) if n]
    if len(paths) == 1 and paths[0].is_dir():
        paths = _in_folder(paths[0], are_drawn)
    for path in paths:
        if not path.is_file():
            raise FrontendError(f"--noise: there is no file {str(path)!r}")
    return paths


def _in_folder(folder: Path, are_drawn: bool) -> list[Path]:
    found = find_recordings(folder)
    own = [path for path in found if path.parent == folder]
    first = [path for path in own if are_drawn and path.suffix.lower() in _DRAWN_FIRST]
    chosen = first or own or found
    reason = "to use these too, list the noises with commas"
    report_passed_over(folder, list(set(found) - set(chosen)), reason)
    return chosen


def labels(paths: list[Path]) -> dict[Path, str]:
    """For keys: each one's name, with its folders, and then its suffix, if names would clash."""
    names = {path: path.stem for path in paths}
    for with_suffix in (False, True):
        counts = Counter("_".join(name.split()) for name in names.values())
        clashing = [path for path, name in names.items() if counts["_".join(name.split())] > 1]
        for path in clashing:
            root = os.path.commonpath([os.path.abspath(other.parent) for other in clashing])
            folders = Path(os.path.abspath(path.parent)).relative_to(root).parts
            names[path] = "-".join((*folders, path.name if with_suffix else path.stem))
    return {path: "_".join(name.split()) for path, name in names.items()}
