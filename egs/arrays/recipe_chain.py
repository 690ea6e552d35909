"""What Kaldi's far-field recipes run: nara_wpe, and then BeamformIt, with the recipes' settings."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from frontend import FrontendError
from frontend._arrays import Doubles

from conditions import Pcm, read_pcm, write_pcm

RECIPE_ITERATIONS = 5
# Those of CHiME-5's and AMI's settings that are not BeamformIt's defaults.
_SETTINGS = {
    "scroll_size": 250,
    "window_size": 500,
    "do_noise_threshold": 1,
    "do_avoid_bad_frames": 1,
    "do_use_uem_file": 0,
}


def nara_wpe(samples: Pcm, iterations: int) -> Doubles:
    from nara_wpe.utils import istft, stft
    from nara_wpe.wpe import wpe

    spectra = stft(samples.T.astype(float), size=512, shift=128).transpose(2, 0, 1)
    dry = wpe(spectra, taps=10, delay=3, iterations=iterations, statistics_mode="full")
    return istft(dry.transpose(1, 2, 0), size=512, shift=128).T[: len(samples)]


def beamformit(program: Path, samples: Doubles) -> Pcm:
    with tempfile.TemporaryDirectory() as scratch:
        names = [f"{number}.wav" for number in range(samples.shape[1])]
        for name, channel in zip(names, samples.T, strict=True):
            write_pcm(Path(scratch, name), np.rint(channel).clip(-32768, 32767).astype(np.int16))
        Path(scratch, "channels").write_text(f"show {' '.join(names)}\n")
        places = {"channels_file": f"{scratch}/channels", "source_dir": scratch}
        options = {"show_id": "show", "result_dir": scratch, **places, **_SETTINGS}
        command = [str(program), *(f"--{name}={value}" for name, value in options.items())]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if result.returncode or not Path(scratch, "show.wav").exists():
            raise FrontendError(f"{program} failed:\n{result.stdout[-500:]}{result.stderr}")
        return read_pcm(Path(scratch, "show.wav"))
