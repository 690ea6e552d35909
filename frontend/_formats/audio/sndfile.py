"""Reading and writing by libsndfile.

It gets descriptors, and never Python's files: a callback would swallow errors and Ctrl-C.
"""

import contextlib
import os
import re
from typing import Any

import numpy as np
import soundfile

from frontend._errors import FrontendError
from frontend._formats.audio import sphere
from frontend._formats.audio.channels import stored_order
from frontend._formats.audio.decoder import (
    BLOCK_VALUES,
    JITTER,
    Blocks,
    Decoder,
    UnknownFormat,
    shortfall,
)
from frontend._formats.audio.disk import DiskFile
from frontend._formats.audio.samples import Stream, check_header, from_unit_scale
from frontend._formats.audio.wav import is_unknown_size

# libsndfile takes a file's real size for the stated one, and mentions the cut only in its log.
_WRONG_SIZE = r"(?:data|SSND|BODY|Data Size|Riff size|riff) *: (\d+) \(should be (\d+)\)"
_WIDER = ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")  # Encodings that are worth keeping.
_32_BIT_SIZES = ("WAV", "AIFF", "AU")
_LARGEST_FILE = 2**32 - 4096
_WRITTEN_AT_ONCE = 1 << 16  # libvorbis takes room on the stack for all that it is given.


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def __init__(self, descriptor: int, *arguments: Any) -> None:
        # A copy, since libsndfile closes even a borrowed descriptor when it fails.
        super().__init__(os.dup(descriptor), *arguments)

    def seekable(self) -> bool:
        """soundfile would seek after each read, which spoils MP3's bit reservoir."""
        return False

    def flush(self) -> None:
        """soundfile would wait for the disk on closing, and drop any error that this gave."""


def _cause(error: Any) -> str:
    return error.error_string.removeprefix("Error : ").rstrip(".")


class SndfileDecoder(Decoder):
    def __init__(self, file: DiskFile) -> None:
        opening = file[:4]
        stated = sphere.Header(file).number("sample_count", 0) if opening == b"NIST" else 0
        try:
            self._sound = sound = _Sound(file.rewound().fileno())
        except soundfile.LibsndfileError as error:
            raise UnknownFormat(_cause(error)) from None
        if sound.subtype.startswith("MPEG") and not opening.startswith(b"\xff"):
            sound.close()
            raise UnknownFormat("it would guess the length, as of MP3 in WAV")
        super().__init__(sound.samplerate, sound.channels, sound.subtype)
        check_header(self.channels, self.rate)
        self.dtype = np.dtype(np.int16 if self.encoding == "PCM_16" else np.float32)
        self._stated = max(stated, sound.frames)
        if "truncated file" in sound.extra_info:
            self.losses.append("the audio is shorter than its header says")
        for claimed, found in re.findall(_WRONG_SIZE, sound.extra_info):
            if int(claimed) > int(found) and not is_unknown_size(int(claimed)):
                self.losses.append(shortfall(int(claimed) - int(found), "bytes"))

    def blocks(self) -> Blocks:
        sound, done = self._sound, 0
        order = stored_order(self.encoding, self.channels)
        # Asked for more than is stated, FLAC's decoder stumbles on whatever follows the audio.
        while count := min(BLOCK_VALUES // self.channels, self._stated - done):
            try:
                block = sound.read(count, self.dtype.name, always_2d=True)
            except soundfile.LibsndfileError as error:
                place = f"after {done / self.rate:.1f} s"
                raise FrontendError(
                    f"it is cut short or damaged {place}: {_cause(error)}"
                ) from None
            if not len(block):
                break
            done += len(block)
            block = block[:, order] if order else block
            yield block if self.dtype == np.int16 else from_unit_scale(block)
        slack = JITTER * self.rate if sound.format == "OGG" else 0  # Its length is a time.
        if done + slack < self._stated:
            self.losses.append(shortfall(self._stated - done, "samples"))

    def close(self) -> None:
        self._sound.close()


def read_tags(path: str) -> dict[str, str]:
    unreadable = contextlib.suppress(soundfile.LibsndfileError, OSError)
    with unreadable, open(path, "rb") as file, _Sound(file.fileno()) as sound:
        return sound.copy_metadata()
    return {}


def closest_encoding(container: str, encoding: str) -> str:
    wanted = (encoding, "PCM_24", "PCM_16") if encoding in _WIDER else ("PCM_16",)
    return next(each for each in wanted if soundfile.check_format(container, each))


def write(descriptor: int, container: str, stream: Stream, tags: dict[str, str]) -> int:
    """Returns the number of samples."""
    rate, channels, encoding = stream.rate, stream.channels, stream.encoding
    order = stored_order(encoding, channels)
    try:
        with _Sound(descriptor, "w", rate, channels, encoding, None, container) as sound:
            for name, text in tags.items():
                if container != "MP3" or text.isascii():  # It would label UTF-8 as Latin-1.
                    with contextlib.suppress(soundfile.LibsndfileError):  # The format has no tags.
                        setattr(sound, name, text)
            for block in stream.blocks:
                block = block[:, np.argsort(order)] if order else block
                for start in range(0, len(block), _WRITTEN_AT_ONCE):
                    sound.write(block[start : start + _WRITTEN_AT_ONCE])
                if container in _32_BIT_SIZES and os.fstat(descriptor).st_size > _LARGEST_FILE:
                    raise UnknownFormat("it would pass 4 GB; write .flac or .rf64")
            return sound.frames
    except soundfile.LibsndfileError as error:
        raise UnknownFormat(_cause(error)) from None
