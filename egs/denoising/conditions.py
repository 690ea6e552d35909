"""The audio that every denoiser is given, with its clean twin and its words."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import fftconvolve

from frontend import FrontendError
from frontend._evaluate import mixing
from frontend._formats.kaldi.data_dir import read_transcripts
from frontend._plan.analyses.resampling import read_at_rate

RATE = 16000
SET_B = ("restaurant", "street", "construction", "rain")  # No model was trained on these noises.
SNRS = (10, 5, 0)
CLEAN, VOICEBANK, IN_ROOMS, DISTANT = "Clean", "VoiceBank", "Measured rooms", "Real room"
IN_NOISE = tuple(f"{snr} dB" for snr in SNRS)
_SNR_IN_ROOMS = 10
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


def sentences(folder: Path, noises: Sequence[Path], every: int) -> Iterator[Item]:
    """Those in the folder's `text`, or all if it has none. Each keeps one stretch of one noise."""
    speech = recordings(folder)
    text = read_transcripts(folder / "text") if (folder / "text").exists() else {}
    chosen = [mixing.Noise(path, (0, 1)) for path in noises]
    paths = {key: named(speech, key) for key in sorted(text or speech)}
    for index, key in enumerate(list(paths)[::every]):
        samples = read_pcm(paths[key])
        yield Item(CLEAN, key, samples, samples, text.get(key))
        for condition, snr in zip(IN_NOISE, SNRS, strict=True):
            added, rng = chosen[index % len(chosen)], mixing.generator(0, key)
            mixture = mixing.mix(samples.astype(np.float64), RATE, added, snr, None, rng)
            yield Item(condition, key, mixture.noisy, mixture.clean, text.get(key))


def in_rooms(clean: Sequence[Item], noises: Sequence[Path], responses: Path) -> Iterator[Item]:
    """`responses` has a folder for each room. The noise comes from elsewhere in the same one."""
    if not (rooms := [list(recordings(room).values()) for room in sorted(responses.glob("*/"))]):
        raise FrontendError(f"{responses} has no folders of impulse responses")
    chosen = [mixing.Noise(path, (0, 1)) for path in noises]
    for index, item in enumerate(clean):
        rng, room = mixing.generator(1, item.key), rooms[index % len(rooms)]
        talker, source = (read_pcm(room[n]).astype(float) for n in rng.permutation(len(room))[:2])
        speech = fftconvolve(item.clean.astype(float), talker)[: len(item.clean) + RATE // 4]
        added = chosen[index // len(rooms) % len(chosen)]
        noise = fftconvolve(added.stretch(len(speech) + len(source), RATE, rng)[0], source, "valid")
        heard = speech + noise[1:] * (speech.std() / noise.std() * 10 ** (-_SNR_IN_ROOMS / 20))
        heard *= np.abs(item.clean.astype(float)).max() / np.abs(heard).max()
        yield item._replace(
            condition=IN_ROOMS, noisy=np.rint(heard).clip(max=32767).astype(np.int16)
        )


def distant(folder: Path, every: int) -> Iterator[Item]:
    """Real recordings, which have no clean twin."""
    paths = recordings(folder)
    for key, words in sorted(read_transcripts(folder / "text").items())[::every]:
        samples = read_pcm(named(paths, key))
        yield Item(DISTANT, key, samples, samples, words)


def noises_in(folder: Path, names: Sequence[str]) -> list[Path]:
    """All of them, if none is named."""
    paths = recordings(folder)
    return [named(paths, name) for name in names or paths]


def named(paths: dict[str, Path], name: str) -> Path:
    if name not in paths:
        raise FrontendError(f"there is no recording named {name}")
    return paths[name]


def read_pcm(path: Path) -> Pcm:
    return np.rint(read_at_rate(str(path), RATE)).clip(-32768, 32767).astype(np.int16)


def write_pcm(path: Path, samples: Pcm) -> None:
    soundfile.write(path, samples, RATE)


def recordings(folder: Path) -> dict[str, Path]:
    found = {p.stem: p for p in sorted(folder.iterdir()) if p.suffix in (".wav", ".flac")}
    if not found:
        raise FrontendError(f"{folder} holds no WAV or FLAC files")
    return found
