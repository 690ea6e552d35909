"""Lines of a wav.scp that Kaldi's own programs and scripts can use, for any recording."""

import os
import re
import sys

from frontend import _system
from frontend._errors import FrontendError
from frontend._formats.audio.wav import WavDecoder
from frontend._formats.io.source import Source
from frontend._formats.kaldi.specifiers import split_offset

# Kaldi's scripts paste a bare name into commands, and its programs refuse one with a bar.
_NEEDS_QUOTES = re.compile(r"""[\s|&;<>()$`\\"'*?\[\]#~{}]""")


def for_kaldi(target: str) -> str:
    if target.endswith("|") or split_offset(target)[1] is not None or not os.path.isfile(target):
        return target
    if _kaldi_reads(target):
        return as_plain_wav(target)
    return _to_wav(os.path.join(".", target))


def one_channel(target: str, channel: int | None) -> str:
    """That channel of the recording, or else all its channels mixed."""
    choice = "--mono" if channel is None else f"--channel={channel}"
    if target.endswith("|"):
        return f"{target} {_to_wav(choice, '-')}"
    return _to_wav(choice, os.path.join(".", target))


def _to_wav(*arguments: str) -> str:
    script = os.path.join(os.path.dirname(sys.executable), "frontend")
    program = [script] if os.path.isfile(script) else [sys.executable, "-m", "frontend"]
    return " ".join([*map(_system.quote, (*program, "to-wav", *arguments)), "|"])


def as_plain_wav(path: str) -> str:
    """For a file that Kaldi reads."""
    is_unsafe = _system.IS_POSIX and _NEEDS_QUOTES.search(path)
    return f"cat {_system.quote(os.path.join('.', path))} |" if is_unsafe else path


def _kaldi_reads(path: str) -> bool:
    try:
        with Source.file(path) as source:
            return WavDecoder(source).suits_kaldi
    except FrontendError:
        return False
