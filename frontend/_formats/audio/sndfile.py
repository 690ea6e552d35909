"""Reading and writing by libsndfile.

It gets descriptors, and never Python's files: a callback would swallow errors and Ctrl-C.
"""

import contextlib
import os
from typing import Any

import numpy as np
import soundfile

from frontend._errors import FrontendError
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
from frontend._formats.audio.samples import check_header, from_unit_scale
from frontend._formats.audio.writing import Stream

_COUNTED = ("FLAC", "OGG")  # The others' lengths are guesses, or follow from the file's size.
_UNKNOWN_LENGTH = 2**62
_OPUS_MAPPING = 46  # The place of the byte that is 1 for surround sound.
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
    def __init__(self, file: DiskFile, samples: int | None) -> None:
        """It stops after `samples`, if that is given."""
        try:
            self._sound = sound = _Sound(file.rewound())
        except soundfile.LibsndfileError as error:
            raise UnknownFormat(_cause(error)) from None
        super().__init__(sound.samplerate, sound.channels, sound.subtype)
        check_header(self.channels, self.rate)
        self.done = 0
        self.failure = ""  # Why it gave up on the way, for another decoder to go on.
        self._promised = samples or (sound.frames if sound.format in _COUNTED else _UNKNOWN_LENGTH)
        is_unordered = self.encoding == "OPUS" and file[_OPUS_MAPPING : _OPUS_MAPPING + 1] != b"\1"
        self._order = None if is_unordered else stored_order(self.encoding, self.channels)

    def blocks(self) -> Blocks:
        is_short = self.encoding == "PCM_16"
        # Asked for more than is promised, FLAC's decoder stumbles on whatever follows the audio.
        while count := min(BLOCK_VALUES // self.channels, self._promised - self.done):
            try:
                block = self._sound.read(count, "int16" if is_short else "float32", always_2d=True)
            except soundfile.LibsndfileError as error:
                self.failure = f"after {self.done / self.rate:.1f} s: {_cause(error)}"
                if self._sound.format == "FLAC":  # It checks every frame, and FFmpeg would not.
                    raise FrontendError(f"it is cut short or damaged {self.failure}") from None
                return
            if not len(block):
                break
            self.done += len(block)
            block = block[:, self._order] if self._order else block
            yield block if is_short else from_unit_scale(block)
        slack = JITTER * self.rate if self._sound.format == "OGG" else 0  # Its length is a time.
        if self.done + slack < self._promised < _UNKNOWN_LENGTH:
            self.losses.append(shortfall(self._promised - self.done, "samples"))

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
