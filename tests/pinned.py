"""What the tests of each release's fixtures share."""

import lzma
import pickle
import shutil
from pathlib import Path

import numpy as np
import soundfile

from support import DATA

SPEECH = DATA / "release" / "speech.wav"
SAMPLES = soundfile.read(SPEECH, dtype="int16")[0]
FLOATS = np.float32(SAMPLES / 32768)


def unpack(fixtures):
    """Copies them to the current folder."""
    shutil.copytree(fixtures, ".", dirs_exist_ok=True)
    shutil.copy(SPEECH, ".")
    for packed in Path().glob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))


def assert_same_bits(ours, pinned):
    np.testing.assert_array_equal(ours, pinned, strict=True)  # This one says by how much.
    assert ours.tobytes() == pinned.tobytes()


def unpickle(name):
    data = Path(f"{name}.pickle").read_bytes()
    if np.__version__.startswith("1."):  # It cannot open NumPy 2's arrays under their own name.
        data = data.replace(b"numpy._core", b"numpy.core")
    return pickle.loads(data)
