"""The files that each release stored, and the golden numbers. The files are never made again."""

import lzma
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from frontend import Beamformer, Denoiser

from support import DATA

# The first two were both numbered 0.1.0.
FIRST, SECOND, THIRD = (DATA / name for name in ("release", "release_785e537", "release_0.2.0"))
SPEECH = FIRST / "speech.wav"
SAMPLES = soundfile.read(SPEECH, dtype="int16")[0]
FLOATS = np.float32(SAMPLES / 32768)
AUDIO_STEP = 8  # Golden audio has one sample in so many.


def unpack(release):
    """Copies its files to the current folder."""
    shutil.copytree(release, ".", dirs_exist_ok=True)
    shutil.copy(SPEECH, ".")
    for packed in Path().glob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))


def microphones(count):
    return np.stack([np.roll(FLOATS, 3 * n) / (1 + n) for n in range(count)], axis=1)


def rows_of(processor, samples=FLOATS, **arguments):
    """What one of the public classes gives, laid out as the golden numbers are."""
    result = processor(samples, **arguments)
    step = AUDIO_STEP if isinstance(processor, Denoiser | Beamformer) else 1
    return result.reshape(len(result), -1)[::step]


def assert_same_to_rounding(ours, expected):
    """The bound is about what float32 leaves in Kaldi's own MFCCs. In audio it is -80 dB."""
    assert (ours.shape, ours.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-4 * np.abs(expected).max())


def assert_golden(ours, name):
    path = DATA / "golden" / f"{name}.npy"
    if not path.exists():
        np.save(path, ours)
        pytest.fail(f"{path} was missing, and now holds today's numbers; check and commit it")
    assert_same_to_rounding(ours, np.load(path))
