"""The detectors, behind one face. Their scores are for every 10 ms."""

import hashlib
import json
import math
import subprocess
import tempfile
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from frontend import SpeechDetector, read_features
from frontend._arrays import Doubles

from conditions import RATE, Pcm, write_pcm
from material import FRAME

SILERO = "Silero"
Span = tuple[float, float]
_CHUNK, _CONTEXT = 512, 64  # Silero's, in samples.
_STARTS, _GOES_ON = 0.5, 0.35  # Its thresholds.
# Those of Kaldi's voxceleb recipe.
_ENERGY_VAD = (
    *("--vad-energy-threshold=5.5", "--vad-energy-mean-scale=0.5"),
    *("--vad-proportion-threshold=0.12", "--vad-frames-context=2"),
)


class Decision(NamedTuple):
    """A start or an end of speech, live."""

    is_start: bool
    pushed: float  # The seconds of audio that had been pushed when it came out.


class Ours:
    def __init__(self, preset: str, model: str = "") -> None:
        options: dict[str, Any] = {"learned_model": model} if model else {}
        self.run = SpeechDetector(preset=preset, **options)
        self.is_live = preset != "voice"
        self._stream = self.run.stream()
        self._pushes, self._ready_at = 0, list[float]()

    def scores(self, samples: Pcm) -> Doubles:
        return self.run(samples).astype(float)

    def segments(self, samples: Pcm) -> list[Span]:
        return self.run.segments(samples)

    def decisions(self, samples: Pcm) -> list[Decision]:
        """By default, an event comes out with the probability of the frame at its time."""
        events = self.run.turns().push(samples)
        return [Decision(kind == "start", self._ready(round(100 * time))) for kind, time in events]

    def _ready(self, frame: int) -> float:
        """When pushes of 10 ms bring a frame. It is the same for any audio, so it is timed once."""
        while len(self._ready_at) <= frame:
            self._pushes += 1
            frames = self._stream.push(np.zeros(FRAME, np.int16))
            self._ready_at += [self._pushes / 100] * len(frames)
        return self._ready_at[frame]


class Silero:
    """Its ONNX model, on one thread, which is its quickest form. Its results are kept in `work`."""

    is_live = True

    def __init__(self, work: Path) -> None:
        import onnxruntime

        package = distribution("silero-vad")
        options = onnxruntime.SessionOptions()
        options.inter_op_num_threads = options.intra_op_num_threads = 1
        model = package.locate_file("silero_vad/data/silero_vad.onnx")
        self._session = onnxruntime.InferenceSession(str(model), options)
        self._cache = work / f"silero-{package.version}"
        self._cache.mkdir(parents=True, exist_ok=True)

    def run(self, samples: Pcm) -> list[float]:
        """A probability for each of its chunks."""
        audio = np.pad(samples / np.float32(32768), (_CONTEXT, _CHUNK))
        state, rate, found = np.zeros((2, 1, 128), np.float32), np.array(RATE), []
        for start in range(0, len(samples), _CHUNK):
            chunk = audio[None, start : start + _CONTEXT + _CHUNK]
            probability, state = self._session.run(
                None, {"input": chunk, "state": state, "sr": rate}
            )
            found.append(probability.item())
        return found

    def scores(self, samples: Pcm) -> Doubles:
        found = self._results(samples)["chunks"]
        centres = (np.arange(len(samples) // FRAME) + 0.5) * FRAME
        return np.interp(centres, (np.arange(len(found)) + 0.5) * _CHUNK, found)

    def segments(self, samples: Pcm) -> list[Span]:
        return [(s["start"] / RATE, s["end"] / RATE) for s in self._results(samples)["segments"]]

    def decisions(self, samples: Pcm) -> list[Decision]:
        """By its own two thresholds. Like ours, it waits for no least speech or pause."""
        found, is_speech = [], False
        for count, probability in enumerate(self._results(samples)["chunks"], 1):
            if is_speech != (probability >= (_GOES_ON if is_speech else _STARTS)):
                is_speech = not is_speech
                found.append(Decision(is_speech, math.ceil(count * _CHUNK / FRAME) / 100))
        return found

    def _results(self, samples: Pcm) -> dict[str, Any]:
        path = self._cache / f"{hashlib.sha1(samples.tobytes()).hexdigest()}.json"
        if not path.exists():
            from silero_vad import get_speech_timestamps_from_probs  # It loads PyTorch.

            chunks = self.run(samples)
            segments = get_speech_timestamps_from_probs(chunks, audio_length_samples=len(samples))
            path.with_suffix("").write_text(json.dumps({"chunks": chunks, "segments": segments}))
            path.with_suffix("").replace(path)
        return json.loads(path.read_text())


Detectors = dict[str, Ours | Silero]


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
