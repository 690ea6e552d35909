"""The other detectors. Each gives a value for every 10 ms."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from frontend import read_features
from frontend._arrays import Doubles

from conditions import RATE, Pcm, write_pcm
from material import FRAME

_CHUNK, _CONTEXT = 512, 64  # Silero's, in samples.
# Those of Kaldi's voxceleb recipe.
_ENERGY_VAD = (
    *("--vad-energy-threshold=5.5", "--vad-energy-mean-scale=0.5"),
    *("--vad-proportion-threshold=0.12", "--vad-frames-context=2"),
)


class Silero:
    """Its ONNX model, on one thread, which is its quickest form."""

    def __init__(self, model: Path) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.inter_op_num_threads = options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(model, options)

    def __call__(self, samples: Pcm) -> Doubles:
        audio = np.pad(samples / np.float32(32768), (_CONTEXT, _CHUNK))
        state, rate, found = np.zeros((2, 1, 128), np.float32), np.array(RATE), []
        for start in range(0, len(samples), _CHUNK):
            chunk = audio[None, start : start + _CONTEXT + _CHUNK]
            probability, state = self._session.run(
                None, {"input": chunk, "state": state, "sr": rate}
            )
            found.append(probability.item())
        centres = (np.arange(len(samples) // FRAME) + 0.5) * FRAME
        return np.interp(centres, (np.arange(len(found)) + 0.5) * _CHUNK, found)


def compute_vad(programs: Path, samples: Pcm) -> Doubles:
    with tempfile.TemporaryDirectory() as scratch:
        write_pcm(Path(scratch, "u.wav"), samples)
        Path(scratch, "wav.scp").write_text("u u.wav\n")
        for name, *arguments in (
            ("compute-mfcc-feats", "--snip-edges=false", "scp:wav.scp", "ark:feats"),
            ("compute-vad", *_ENERGY_VAD, "ark:feats", "ark:vad"),
        ):
            command = [str(programs.absolute() / name), *arguments]
            subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        return dict(read_features(Path(scratch, "vad")))["u"][: len(samples) // FRAME].astype(float)
