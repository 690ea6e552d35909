"""The kind of a file, as its contents show it. Each name reads on from "it holds"."""

import os
import re
import struct

import numpy as np

AUDIO = "audio"
HTK_AUDIO = "audio in HTK's format"
BARE_AUDIO = "audio with no header"
MATRICES = "Kaldi features"
VECTORS = "Kaldi vectors"
NUMBERS = "numbers"
HTK_FEATURES = "HTK features"
SPEECH_FLAGS = "speech flags"
OFFSETS = "a list of places in archives"
SEGMENTS = "segments that `segment` found"
MIX_RECORD = "a record of mixtures"
CONFIG = "options"
PICTURE = "a picture"
PLAN = "a plan"
MAPPING = "a mapping"
NETWORK = "a network's weights"
SHIM = "a shim"
OTHER_TEXT = "other text"
OTHER_DATA = "other data"

SHIM_MARK = "# frontend shim:"
_OPENING_BYTES = 1 << 16
_OPENINGS = {
    PLAN: rb"FRONTPLN",
    MAPPING: rb'(?s)PK.{,400}"frontend-map"',
    NETWORK: rb'(?s)PK.{,400}"frontend-(gain|denoiser)"',
    PICTURE: rb"(?s)\x89PNG|%PDF|<\?xml.{,400}<svg|<svg",
    MIX_RECORD: rb"key\tsource\tnoise\t",
    SEGMENTS: rb'\[\]\n\Z|\[\n \{\n  "key": ".*-\d{8}-\d{8}",\n  "recording"',
}
# What a Kaldi table holds after a key, or a file holds alone.
_VALUES = {
    MATRICES: rb"\0B([FD]M|CM[23]?) |\s*\[(\r?\n| \])",
    VECTORS: rb"\0B[FD]V |\s*\[ [-0-9]",
    NUMBERS: rb"\0B[\4\10]",
}
# Every line of these has the form.
_TIME = rb"\d+\.\d\d"
_LINES = {
    OFFSETS: rb"\S+\s.+:\d+(\[.*\])?",
    SEGMENTS: (
        rb"(\S+)-\d{8}-\d{8} \1 %b %b" % (_TIME, _TIME)
        + rb"|SPEAKER \S+ \d+ %b %b <NA> <NA> speech(-\d+)? <NA> <NA>" % (_TIME, _TIME)
        + rb"|%b\t%b\tspeech(-\d+)?" % (_TIME, _TIME)
    ),
    CONFIG: rb"(#frontend )?--[a-z].*",
    SPEECH_FLAGS: rb"[01]",
    NUMBERS: rb"[-+.e\d]+ ?",
    f"{NUMBERS} in an archive": rb"\S+ [-+.e\d]+ ?",
}
_HTK_HEADER_BYTES = 12
_FLOATS_TRIED = 256
_LOUDEST_MEAN_SAMPLE = 8000  # Compressed data, read as samples, has twice this.


def archive_of(kind: str) -> str:
    return f"{kind} in an archive"


def kind_of(path: str) -> str:
    """Of a regular file that is not empty."""
    # Most runs replace no file, and need none of its imports.
    from frontend._formats.audio.recordings import starts_as_audio

    with open(path, "rb") as file:
        opening = file.read(_OPENING_BYTES)
    size = os.path.getsize(path)
    if shim_comment(path):
        return SHIM
    if kind := _matching(_OPENINGS | _VALUES, opening) or _htk_kind(opening, size):
        return kind
    if (key := re.match(rb"[^\0-\x20]+ ", opening)) and (kind := _record(opening[key.end() :])):
        return archive_of(kind)
    if not re.search(rb"[\0-\x08\x0e-\x1f]", opening):
        lines = opening.splitlines()[: -1 if size > len(opening) else None]
        fitting = (k for k, form in _LINES.items() if all(re.fullmatch(form, x) for x in lines))
        return next(fitting, OTHER_TEXT) if lines else OTHER_TEXT
    return AUDIO if starts_as_audio(opening) else _bare_kind(opening)


def shim_comment(path: str) -> str | None:
    """What follows the mark, in a script's second line or at the end of a Windows program."""
    with open(path, "rb") as file:
        opening = file.read(2)
        if opening == b"MZ":
            file.seek(max(0, os.path.getsize(path) - _OPENING_BYTES))
        before = {b"#!": rb".*", b"MZ": rb"(?s:.*)"}.get(opening)
        line = rb"\n%b (.*)\n" % SHIM_MARK.encode()
        found = before and re.match(before + line, file.read(_OPENING_BYTES))
    return found[1].decode(errors="replace") if found else None


def _matching(forms: dict[str, bytes], data: bytes) -> str | None:
    return next((kind for kind, form in forms.items() if re.match(form, data)), None)


def _record(value: bytes) -> str | None:
    if re.match(rb"(?s)RIFF....WAVE", value):
        return AUDIO
    # Kaldi writes a period under 1.7 s, and the kind MFCC, FBANK or PLP with _E or _0.
    is_htk = re.match(rb"(?s)\0...\0.....(\0[FGK]| [\6\7\13])", value)
    return _matching(_VALUES, value) or (HTK_FEATURES if is_htk else None)


def _htk_kind(opening: bytes, size: int) -> str | None:
    """The header has no mark, so it must account for the file's size, but for a checksum."""
    for order in "><" if size >= _HTK_HEADER_BYTES else "":
        rows, period, row_bytes, code = struct.unpack_from(f"{order}IIHH", opening)
        if period and row_bytes and size - _HTK_HEADER_BYTES - rows * row_bytes in (0, 2):
            return HTK_FEATURES if code else HTK_AUDIO
    return None


def _bare_kind(opening: bytes) -> str:
    """Features may lack their header, or their end. Read as floats, samples have wild sizes.

    Samples swing both ways, which the bytes of UTF-16 or of most other binary files do not.
    """
    data = re.sub(rb"\A(\0{4})+", b"", opening[_HTK_HEADER_BYTES:])  # Silence tells nothing.
    for order in "><":
        floats = np.abs(np.frombuffer(data, f"{order}f4", min(len(data) // 4, _FLOATS_TRIED)))
        with np.errstate(invalid="ignore"):
            if floats.any() and ((floats == 0) | ((floats > 1e-12) & (floats < 1e12))).all():
                return HTK_FEATURES if floats.max() > 1 else BARE_AUDIO
    for order in "><":
        samples = np.frombuffer(opening, f"{order}i2", len(opening) // 2).astype(int)
        is_balanced = 5 * min((samples < 0).sum(), (samples > 0).sum()) >= np.count_nonzero(samples)
        if is_balanced and np.abs(samples).sum() < _LOUDEST_MEAN_SAMPLE * len(samples):
            return BARE_AUDIO
    return OTHER_DATA
