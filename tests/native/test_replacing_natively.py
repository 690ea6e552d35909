"""Both native programs, given an existing file of each kind as their output."""

import io
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from frontend._models.subband_rnn.model_file import built_in

from platforms import symlink
from support import noisy_speech, run, wav_bytes, white_noise

CONFIG = "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"
NAMES = "old", "old.mfc", "old.mat", "old.wav", "old.txt"


def htk(values, order, kind):
    header = struct.pack(f"{order}iihH", len(values), 100000, 4 * values.shape[1], kind)
    return header + values.astype(f"{order}f4").tobytes()


def picture():
    from matplotlib.image import imsave

    imsave(file := io.BytesIO(), np.eye(8), format="png")
    return file.getvalue()


def files_by_kind(rng):
    """The keys are what may replace them."""
    samples = noisy_speech(0.5, seed=rng.integers(100))[: 2 * rng.integers(500, 4000)]
    values = rng.normal(0, 20, (rng.integers(1, 50), 13)).astype(np.float32)
    matrix = b"\0BFM " + struct.pack("<bibi", 4, len(values), 4, 13) + values.tobytes()
    text = " [\n" + "\n".join(" ".join(map(str, row)) for row in values) + " ]\n"
    return {
        "audio": [wav_bytes(samples), wav_bytes(samples, subtype="FLOAT", format="RF64")],
        "matrix": [matrix, text.encode(), b" [ ]\n"],
        "htk": [
            *(htk(values, order, 6) for order in "<>"),
            htk(values, ">", 0o10006) + b"cs",
            *(values.astype(f"{order}f4").tobytes() for order in "<>"),
        ],
        None: [
            *(wav_bytes(samples, format=form) for form in ("FLAC", "NIST", "HTK")),
            *(x.astype(f"{o}i2").tobytes() for o in "<>" for x in (samples, white_noise())),
            (samples / np.float32(32768)).tobytes(),
            bytes(4000),
            *(b"key " + value for value in (matrix, text.encode(), wav_bytes(samples))),
            b"\0BFV " + struct.pack("<bi", 4, 13) + values[0].tobytes(),
            b" [ 1 0 1 ]\n",
            b"a a.wav\nb b.wav\n",
            b"[noise] hello\n",
            b"ONE\nONE\n",
            Path("audio.plan").read_bytes(),
            Path(built_in("live")).read_bytes(),
            picture(),
        ],
    }


@pytest.fixture
def writers(command, frontend_run, monkeypatch):
    command("export --kind=denoise --suppress=lsa --sample-frequency=16000 audio.plan")
    command("export matrix.plan")
    command("shims bin")
    Path("c").write_text(CONFIG)
    Path("in.wav").write_bytes(wav_bytes(noisy_speech(0.1)))
    run(["bin/HCopy", "-C", "c", "in.wav", "first"])
    # What the launcher leaves to Python shows as a failure, since Python cannot start.
    monkeypatch.setenv("PYTHONHOME", "none")
    return {
        "audio": ([frontend_run, "audio.plan", "in.wav"], 255),
        "matrix": ([frontend_run, "matrix.plan", "in.wav"], 255),
        "htk": (["bin/HCopy", "-C", "c", "in.wav"], 1),
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("writes", ["audio", "matrix", "htk"])
def test_only_a_file_of_the_same_kind_is_replaced(writers, writes, seed):
    rng = np.random.default_rng(seed)
    words, refusal = writers[writes]
    run([*words, "new"])
    names = [name for name in NAMES if (writes, name) != ("matrix", "old.wav")]
    for kind, files in (*files_by_kind(rng).items(), (writes, [b""])):
        for data in files:
            old = Path(rng.choice(names))
            old.write_bytes(data)
            run([*words, old], 0 if kind == writes else refusal)
            assert old.read_bytes() == (Path("new").read_bytes() if kind == writes else data)


@pytest.mark.parametrize("link", [os.link, symlink], ids=["hard", "symbolic"])
def test_an_input_is_never_replaced_under_another_name(writers, link):
    link("in.wav", "link.wav")
    before = Path("in.wav").read_bytes()
    words, refusal = writers["audio"]
    assert "both read and written" in run([*words, "link.wav"], refusal).stderr
    assert Path("link.wav").read_bytes() == before
