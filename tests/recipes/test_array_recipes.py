"""The manual's edits, on scripts with the shape of the WPE stages in Kaldi's recipes."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from frontend import Denoiser

from support import ROOT, noisy_speech, run

PAGE = (ROOT / "docs" / "array-recipes.md").read_text("utf-8")
FOR_ALL, FOR_STEMS = re.findall(r"(?s)```sh\n(sed .*?)```", PAGE)
CHECKS = """miniconda_dir=none
if [ ! -d $miniconda_dir ]; then
  {}
fi
# check if WPE is installed
if ! $miniconda_dir/bin/python -c 'import nara_wpe'; then
  exit 1
fi
"""
STAGE = r"""cat <<EOF >job.sh
while read line; do
  $miniconda_dir/bin/python local/run_wpe.py \
    --file \$line
done <list
EOF
bash job.sh
"""
INPUTS, OUTPUTS = ([f"{folder}/S.CH{n}.wav" for n in range(1, 5)] for folder in ("in", "wpe/dev"))


@pytest.mark.parametrize(
    ("line", "edits", "channels"),
    [
        pytest.param(" ".join(INPUTS + OUTPUTS), FOR_ALL, 4, id="REVERB"),
        pytest.param(f"{INPUTS[0]} {OUTPUTS[0]}", FOR_ALL, 1, id="CHiME-5"),
        pytest.param("in/S wpe/dev/S", FOR_ALL + FOR_STEMS, 4, id="CHiME-6"),
    ],
)
def test_the_stage_runs_without_nara_wpe_and_runs_again(monkeypatch, line, edits, channels):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for folder in ("in", "local"):
        os.mkdir(folder)
    samples = np.stack([noisy_speech(1, seed=seed) for seed in range(channels)], axis=1)
    for name, channel in zip(INPUTS, samples.T, strict=False):
        soundfile.write(name, channel, 16000)
    Path("local/check_tools.sh").write_text(CHECKS.format("echo"))
    Path("local/run_wpe.sh").write_text(CHECKS.format("exit 1") + STAGE)
    Path("list").write_text(f"{line}\n")
    run(["sh", "-ec", edits + "bash local/check_tools.sh\n" + 2 * "bash local/run_wpe.sh\n"])
    written = [soundfile.read(name, dtype="int16")[0] for name in OUTPUTS[:channels]]
    expected = Denoiser(dereverb=True, suppress="none")(samples)
    np.testing.assert_array_equal(np.stack(written, axis=1), expected)

    Path("list").write_text(f"{line.replace('in/', 'missing/')}\n{line}\n")
    assert "missing/S" in run(["bash", "local/run_wpe.sh"], 255).stderr
