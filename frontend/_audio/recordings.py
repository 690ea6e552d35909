"""Whole recordings in any format that soundfile reads."""

import os
from pathlib import Path

import numpy as np

from frontend._arrays import Floats
from frontend._audio.samples import FULL_SCALE, Audio, check_header
from frontend._errors import FrontendError

_BLOCK_FRAMES = 1 << 16
_UNKNOWN_LENGTH = 2**62
AUDIO_SUFFIXES = {
    *(".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".aifc", ".au", ".snd"),
    *(".caf", ".w64", ".rf64", ".sph", ".nist", ".voc", ".ircam", ".sf"),
}


def find_recordings(folder: Path) -> list[Path]:
    """The audio files in it and below it, by their suffixes, in order. Hidden ones are left out."""

    def refuse(error: OSError) -> None:
        raise FrontendError(f"cannot list {error.filename}: {error.strerror}")

    found, seen = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:  # Links can lead in a circle.
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in names if not name.startswith("."))
        found += [path for path in paths if path.suffix.lower() in AUDIO_SUFFIXES]
    if not found:
        raise FrontendError(f"{folder} holds no audio files")
    return sorted(found)


def read_audio_file(path: str) -> Audio:
    import soundfile

    try:
        with open(path, "rb") as file, soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            check_header(sound.channels, sound.samplerate)
            data = bytearray()  # It grows as blocks arrive, since a header can claim any length.
            while len(block := sound.buffer_read(_BLOCK_FRAMES, "float32")):
                data += memoryview(block)
            samples = np.frombuffer(data, np.float32).reshape(-1, sound.channels)
            # MP3's length is only an estimate.
            if len(samples) < sound.frames < _UNKNOWN_LENGTH and sound.format != "MP3":
                raise FrontendError(f"it is cut short: {len(samples)} of {sound.frames} samples")
            rate = sound.samplerate
    except OSError as error:
        raise FrontendError(f"cannot read {path}: {error.strerror}") from None
    except soundfile.LibsndfileError as error:
        raise FrontendError(f"cannot read {path}: {error.error_string}") from None
    except ValueError as error:
        raise FrontendError(f"cannot read {path}: {error}") from None
    with np.errstate(all="ignore"):
        samples *= FULL_SCALE
    if not np.isfinite(samples).all():
        raise FrontendError(f"{path} holds NaN or infinity")
    return Audio(samples, rate)


def read_recording(path: str) -> tuple[Floats, int]:
    """The first channel on the 16-bit scale, and its rate."""
    samples, rate = read_audio_file(path)
    return samples[:, 0], int(rate)
