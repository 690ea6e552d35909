"""Keeps HCopy and FrontEnd from writing over audio.

Their lists are bare names that pair up, so a list of one column makes every other recording a
target without its being a source. Only what a target holds can show that.
"""

import os
from collections.abc import Iterable, Sequence

from frontend._errors import FrontendError
from frontend._formats.audio.folders import has_audio_suffix
from frontend._formats.audio.recordings import starts_as_audio
from frontend._formats.htk import files
from frontend._formats.io import places


def check(copies: Iterable[tuple[Sequence[str], str]], *, writes_features: bool) -> None:
    """Takes the sources and the target of each copy."""
    copies = list(copies)
    taken = {identity for _, target in copies if (identity := places.existing(target))}
    read = {places.existing(source) for sources, _ in copies for source in sources if taken}
    for sources, target in copies:
        if not taken or not os.path.isfile(target) or not os.path.getsize(target):
            continue
        identity = places.existing(target)
        if not writes_features and identity in map(places.existing, sources):
            continue  # A copy onto itself keeps the audio.
        try:
            with open(target, "rb") as file:
                opening = file.read(16)
        except OSError:
            continue
        if header := _whole_header(opening, os.path.getsize(target)):
            holds_audio = writes_features and header.kind.base == "WAVEFORM"
        else:  # Bare samples have no mark, but are read, or are named as audio is.
            is_likely = (
                identity in read or has_audio_suffix(target) or _are_siblings(sources[0], target)
            )
            holds_audio = starts_as_audio(opening) or (writes_features and is_likely)
        if holds_audio:
            raise FrontendError(
                f"{target} holds audio, and would be overwritten from {sources[0]}; "
                "names go in pairs, each source followed by its own target"
            )


def _whole_header(opening: bytes, size: int) -> files.Header | None:
    for order in "><":
        header = files.Header.unpack(opening, order)
        if header and size - files.HEADER_BYTES - header.rows * header.row_bytes in (0, 2):
            return header
    return None


def _are_siblings(source: str, target: str) -> bool:
    """Two names with one suffix. A source's own target has its name, or another suffix."""
    (stem, _, suffix), (other_stem, _, other_suffix) = (
        os.path.basename(path).partition(".") for path in (source, target)
    )
    return stem != other_stem and suffix == other_suffix != ""
