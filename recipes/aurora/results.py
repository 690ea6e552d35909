"""Word accuracy, from the output of HResults and of compute-wer."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from frontend._errors import FrontendError
from frontend._formats.io.source import read_text

_HRESULTS = re.compile(r"WORD:.*\[H=(\d+), D=\d+, S=\d+, I=(\d+), N=([1-9]\d*)\]")
_COMPUTE_WER = re.compile(r"%WER +[\d.]+ +\[ *(\d+) */ *([1-9]\d*)")

# Aurora-2's scripts put a whole set in one file, with such a line before each score.
_HEADING = re.compile(r"condition:[ \t]*(\S+)")


def read(folder: Path, condition_of: Callable[[str], str | None]) -> dict[str, float]:
    """By condition, which `condition_of` finds in a file's path and a heading, in lower case."""
    if not folder.is_dir():
        raise FrontendError(f"{folder} is not a folder")
    results: dict[str, float] = {}
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        name = str(path.relative_to(folder)).lower()
        if not condition_of(name) and not name.endswith((".result", ".results", ".res")):
            continue
        try:
            parts = ["", *_HEADING.split(read_text(str(path)))]
        except FrontendError:
            continue  # Lattices and models lie beside the scores.
        for heading, text in zip(parts[::2], parts[1::2], strict=True):
            scores = [(int(hit) - int(extra)) / int(n) for hit, extra, n in _HRESULTS.findall(text)]
            scores += [1 - int(errors) / int(n) for errors, n in _COMPUTE_WER.findall(text)]
            if not scores or not (condition := condition_of(f"{name} {heading.lower()}")):
                continue
            if len(scores) > 1 or condition in results:
                raise FrontendError(f"{path} gives a second score for {condition}; keep only one")
            results[condition] = 100 * scores[0]
    return results


def require(results: dict[str, float], conditions: Iterable[str]) -> None:
    if missing := [condition for condition in conditions if condition not in results]:
        raise FrontendError(f"no HResults or compute-wer score for: {', '.join(missing)}")
