"""Who speaks when, in NIST's RTTM format."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from frontend._errors import FrontendError, some_of
from frontend._formats.io.source import read_text
from frontend._formats.kaldi import keys

_OTHER_TYPES = (
    *("SPKR-INFO", "SEGMENT", "NOSCORE", "NO_RT_METADATA", "LEXEME", "NON-LEX", "NON-SPEECH"),
    *("FILLER", "EDIT", "IP", "SU", "CB", "A/P"),
)


class Turn(NamedTuple):
    talker: str
    start: float  # In seconds.
    end: float


def checked(turn: Any) -> Turn:
    try:
        talker, start, end = turn
        if isinstance(talker, str) and talker and 0 <= float(start) < float(end) < math.inf:
            return Turn(talker, float(start), float(end))
    except (TypeError, ValueError):
        pass
    raise FrontendError(f"{turn!r} must be a talker's name, a start from 0 s on, and a later end")


def read(path: str) -> dict[str, list[Turn]]:
    """By recording. Turns of no length are passed over."""
    turns: dict[str, list[Turn]] = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        kind, *fields = line.split() or [";"]
        if kind.startswith((";", "#")) or kind in _OTHER_TYPES:
            continue
        try:
            recording, _, start, seconds, _, _, talker, *_ = fields if kind == "SPEAKER" else []
            own = turns.setdefault(recording, [])
            if float(seconds):
                own.append(checked((talker, start, round(float(start) + float(seconds), 6))))
        except (ValueError, FrontendError):
            raise FrontendError(
                f"{path}, line {number}: expected SPEAKER RECORDING CHANNEL START SECONDS "
                f"<NA> <NA> NAME with no time below 0, but found {line[:100]!r}"
            ) from None
    return turns


def turns_of(labels: dict[str, list[Turn]], path: str, name: str) -> list[Turn]:
    if name in labels:
        return labels[name]
    others = f", only for {some_of(labels)}" if labels else ""
    raise FrontendError(f"{path} has no turns for the recording {name}{others}")


def encode(recording: str, turns: Iterable[Turn]) -> bytes:
    return keys.to_bytes(
        "".join(
            f"SPEAKER {recording} 1 {start:.3f} {end - start:.3f} <NA> <NA> {talker} <NA> <NA>\n"
            for talker, start, end in turns
        )
    )
