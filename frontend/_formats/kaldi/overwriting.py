"""A table never replaces a file that holds audio.

No guard can see all that a command in a list reads, so this goes by what the file holds.
"""

import os
import re
import struct

from frontend._errors import FrontendError
from frontend._formats.kaldi import command_words
from frontend._formats.kaldi.specifiers import is_specifier, parse_wspecifier

_OPENING_BYTES = 4200  # The longest key, and the start of its value.
_ARCHIVE_OF_AUDIO = rb"(?s)\S+ RIFF....WAVE"
_FEATURES = rb"([^\0-\x20]+ )?(\0B[A-Z]| ?\[[ \n])"


def check_table(wspecifier: str, *, of_audio: bool = False) -> None:
    """For its archive and list. A table `of_audio` may replace an archive of audio."""
    archive, script, _, _ = parse_wspecifier(wspecifier)
    if archive is not None:
        for target in (archive, script or ""):
            check_target(target, of_audio=of_audio)


def check_target(target: str, *, of_audio: bool = False) -> None:
    """For an output in Kaldi's notation."""
    if target.startswith("|"):
        for word in command_words.outputs(target):
            kind, _, names = word.partition(":")
            for path in names.split(",") if is_specifier(word) and "ark" in kind else [word]:
                check_file(path, of_audio=of_audio)
    elif target != "-":
        check_file(target, of_audio=of_audio)


def check_file(path: str, *, of_audio: bool = False) -> None:
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            opening = file.read(_OPENING_BYTES)
        is_archive = re.match(_ARCHIVE_OF_AUDIO, opening)
        holds_audio = not of_audio if is_archive else _is_recording(path, opening)
        if holds_audio:
            raise FrontendError(f"{path} holds audio, and would be overwritten")


def _is_recording(path: str, opening: bytes) -> bool:
    if not opening or re.match(_FEATURES, opening):
        return False
    # Most runs replace no file, or only features, and need neither import.
    from frontend._formats.audio.folders import has_audio_suffix
    from frontend._formats.audio.recordings import starts_as_audio

    is_named_so = has_audio_suffix(path) or path.lower().endswith((".raw", ".pcm"))
    return is_named_so or starts_as_audio(opening) or _is_htk_waveform(path, opening)


def _is_htk_waveform(path: str, opening: bytes) -> bool:
    size = os.path.getsize(path)
    headers = (struct.unpack_from(f"{order}I4xHH", opening) for order in "><" if size >= 12)
    return ((size - 12) // 2, 2, 0) in headers
