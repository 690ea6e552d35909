"""The audio that every denoiser is given, with its clean twin and its words."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from frontend import FrontendError
from frontend._analysis.resampling import read_at_rate
from frontend._evaluate import mixing
from frontend._kaldi.data_dir import read_transcripts

RATE = 16000
SET_B = ("restaurant", "street", "construction", "rain")  # No model was trained on these noises.
SNRS = (10, 5, 0)
CLEAN, VOICEBANK = "Clean", "VoiceBank"
IN_NOISE = tuple(f"{snr} dB" for snr in SNRS)
Pcm = NDArray[np.int16]


class Item(NamedTuple):
    condition: str
    key: str
    noisy: Pcm
    clean: Pcm
    words: str | None

    @property
    def file_name(self) -> str:
        return f"{self.condition.replace(' ', '')}-{self.key}.wav"


def voicebank(folder: Path, every: int) -> Iterator[Item]:
    text = read_transcripts(folder / "text")
    clean, noisy = (recordings(folder / side) for side in ("clean", "noisy"))
    for key in sorted(noisy)[::every]:
        if key not in clean or key not in text:
            raise FrontendError(f"{folder} has no clean recording or no text for {key}")
        yield Item(VOICEBANK, key, read_pcm(noisy[key]), read_pcm(clean[key]), text[key])


def sentences(folder: Path, noise: Path, names: Sequence[str], every: int) -> Iterator[Item]:
    """Those in the folder's `text`, or all if it has none. Each keeps one stretch of one noise."""
    speech, noises = recordings(folder), recordings(noise)
    text = read_transcripts(folder / "text") if (folder / "text").exists() else {}
    for missing in sorted((text.keys() - speech.keys()) | (set(names) - noises.keys())):
        raise FrontendError(f"there is no recording named {missing}")
    chosen = [mixing.Noise(noises[name], (0, 1)) for name in names or noises]
    for index, key in enumerate(sorted(text or speech)[::every]):
        samples = read_pcm(speech[key])
        yield Item(CLEAN, key, samples, samples, text.get(key))
        for condition, snr in zip(IN_NOISE, SNRS, strict=True):
            added, rng = chosen[index % len(chosen)], mixing.generator(0, key)
            mixture = mixing.mix(samples.astype(np.float64), RATE, added, snr, None, rng)
            yield Item(condition, key, mixture.noisy, mixture.clean, text.get(key))


def read_pcm(path: Path) -> Pcm:
    return np.rint(read_at_rate(str(path), RATE)).clip(-32768, 32767).astype(np.int16)


def write_pcm(path: Path, samples: Pcm) -> None:
    soundfile.write(path, samples, RATE)


def recordings(folder: Path) -> dict[str, Path]:
    found = {p.stem: p for p in sorted(folder.iterdir()) if p.suffix in (".wav", ".flac")}
    if not found:
        raise FrontendError(f"{folder} holds no WAV or FLAC files")
    return found
