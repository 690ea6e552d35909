"""Decoding by libsndfile."""

import os

import numpy as np
import soundfile

from frontend._audio.decoder import BLOCK_VALUES, Blocks, Decoder, UnknownFormat, shortfall
from frontend._audio.disk import DiskFile
from frontend._audio.samples import check_header, from_unit_scale
from frontend._errors import FrontendError

_COUNTED = ("FLAC", "OGG")  # The others' lengths are guesses, or follow from the file's size.
_UNKNOWN_LENGTH = 2**62


class _Forwards(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a seekable file, which spoils MP3's bit reservoir."""

    def seekable(self) -> bool:
        return False


class SndfileDecoder(Decoder):
    def __init__(self, file: DiskFile, samples: int | None) -> None:
        """It stops after `samples`, if that is given."""
        try:
            # A copy, since libsndfile closes even a borrowed descriptor when it fails.
            self._sound = sound = _Forwards(os.dup(file.rewound()))
        except soundfile.LibsndfileError as error:
            raise UnknownFormat(error.error_string.rstrip(".")) from None
        super().__init__(sound.samplerate, sound.channels, sound.subtype)
        self._samples = samples
        check_header(self.channels, self.rate)

    def blocks(self) -> Blocks:
        sound, done = self._sound, 0
        is_short = self.encoding == "PCM_16"
        while count := min(
            BLOCK_VALUES // self.channels, (self._samples or _UNKNOWN_LENGTH) - done
        ):
            try:
                block = sound.read(count, np.int16 if is_short else np.float32, always_2d=True)
            except soundfile.LibsndfileError as error:
                cause = error.error_string.removeprefix("Error : ").rstrip(".")
                raise FrontendError(
                    f"it is cut short or damaged after {done / self.rate:.1f} s: {cause}"
                ) from None
            if not len(block):
                break
            done += len(block)
            yield block if is_short else from_unit_scale(block)
        promised = self._samples or (sound.frames if sound.format in _COUNTED else 0)
        if done < promised < _UNKNOWN_LENGTH:
            self.losses.append(shortfall(promised - done, "samples"))

    def close(self) -> None:
        self._sound.close()
