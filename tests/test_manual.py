"""Runs the manual's commands and examples, each page's in order and in one folder.

A comment on the line above a block may say `not run: WHY`, or `needs: PACKAGE`.
"""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import soundfile

from support import ROOT, noisy_speech, optional, run, white_noise, write_waves

BLOCK = re.compile(r"(?:<!-- (not run|needs): (.+) -->\n)?```(sh|python)\n((?s:.*?))```")
HCOPY_CONFIG = "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"


class Block(NamedTuple):
    mark: str
    reason: str
    language: str
    code: str


def blocks_of(page):
    found = map(Block._make, BLOCK.findall(page.read_text("utf-8")))
    return [block for block in found if block.mark != "not run"]


def cases():
    """A page with blocks that need a package is also run without them."""
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        blocks = blocks_of(page)
        if plain := [block for block in blocks if not block.mark]:
            yield pytest.param(plain, id=page.stem)
        if plain != blocks:
            yield pytest.param(blocks, id=f"{page.stem}, with the extras")


@pytest.fixture
def readers_files():
    """What the pages take a reader to have."""
    talk = noisy_speech(3)
    for folder in ("audio", "conf", "data/train"):
        Path(folder).mkdir(parents=True)
    write_waves({f"utt{seed}": noisy_speech(2, seed=seed) for seed in range(3)})
    for path in Path().glob("utt*.wav"):
        shutil.copy(path, "audio")
    shutil.copy("wav.scp", "data/train")

    microphones = [np.roll(talk, n) + white_noise(len(talk), n) // 8 for n in range(3)]
    sounds = {f"mic{n}.wav": samples for n, samples in enumerate(microphones, 1)}
    sounds |= {"array.wav": np.stack(microphones, 1), "talk.wav": talk, "talk.mp3": talk}
    sounds["call.wav"] = np.c_[talk, noisy_speech(3, seed=5)]
    Path("noises").mkdir()
    sounds |= dict.fromkeys(("street.flac", "noises/hiss.wav"), white_noise(48000))
    for name, samples in sounds.items():
        soundfile.write(name, samples, 16000)
    talk.astype(">i2").tofile("in.08")

    for name, text in {
        "path.sh": "",
        "data/train/utt2spk": "utt0 utt0\nutt1 utt1\nutt2 utt2\n",
        "conf/mfcc.conf": "--use-energy=false\n",
        "conf/fbank.conf": "--num-mel-bins=40\n",
        "hcopy.conf": HCOPY_CONFIG,
        "codetr.scp": "talk.wav talk.mfc\n",
        "pairs.list": "in.08 out.mfc\n",
    }.items():
        Path(name).write_text(text)
    shutil.copytree("data/train", "data/test")


@pytest.mark.parametrize("blocks", list(cases()))
def test_a_page_works_as_written(blocks, readers_files):
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    for block in blocks:
        if block.mark:
            optional(block.reason)
    shell, python = ("".join(b.code for b in blocks if b.language == x) for x in ("sh", "python"))
    before = set(Path().iterdir())
    if shell:  # The pages write into the reader's home.
        run(["bash", "-euo", "pipefail", "-c", shell], env=environment | {"HOME": os.getcwd()})
        assert set(Path().iterdir()) > before
    run([sys.executable, "-c", python], env=environment)
