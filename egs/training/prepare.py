"""Lays out the speech and noise that every model is trained on, for train-gain."""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.ndimage import uniform_filter
from scipy.signal import butter, istft, resample_poly, sosfilt, stft

from frontend import FrontendError, read_audio
from frontend._arrays import Doubles

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "digits")]

import corpus as digit_task

RATE = 16000
_FRAME = RATE // 50
_CLEAN_DB = 55  # A recording whose floor is this far down is left as it is.
_LEAST_GAIN = 0.06  # In power, when the floor of another is lowered.
# Nothing is trained on these noises, so that choices can be made on them.
_FOR_TUNING = {
    "supermarket",
    "laboratory",
    "washing-machine",
    "rain-on-window",
    "road",
    "city",
    "coffee-shop",
}
_LEFT_OUT = {"rain", "forest-rain", "heavy-rain", "boat", "white-noise", "pink-noise"}
_NOT_SPEECH = ("beep", "2tone", "monkeys.", "silence", "confbridge-join.", "confbridge-leave.")


class Speech(NamedTuple):
    folder: str
    pattern: str
    speaker: Callable[[Path], str]
    least_snr_db: float  # Over the recording's own floor. At 0, all is taken as it is.


_SPEECH = (
    Speech("talkers", "talkers/*.flac", lambda path: path.stem, 26),
    Speech("ocean", "speechocean762/WAVE/*/*.WAV", lambda path: path.parent.name, 35),
    Speech("intent", "speech-to-intent-benchmark/data/speech/clean/*.wav", lambda p: p.stem, 35),
    Speech("wake", "wake-word-benchmark/audio/*/*.*", lambda path: path.stem, 38),
    Speech("studio", "dataset-voice-kerstin/verified/*.flac", lambda _: "kerstin", 33),
    Speech("studio", "debian/usr/share/festival/voices/russian/*/wav/*.wav", lambda _: "nsh", 35),
    Speech(
        "studio",
        "debian/usr/share/asterisk/sounds/*/**/*.g722",
        lambda p: p.parts[p.parts.index("asterisk") + 2],
        0,
    ),
)


def load(path: Path) -> Doubles:
    if path.suffix == ".g722":  # It has no header.
        import av

        with av.open(str(path), format="g722") as file:
            return np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)]) / 32768
    samples, rate = read_audio(path)
    return resample_poly(samples.reshape(len(samples), -1).mean(axis=1, dtype=float), RATE, rate)


def save(path: Path, samples: Doubles, rate: int = RATE) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(f"{path}.wav", samples * (0.9 / np.abs(samples).max()), rate, "PCM_16")


def tidy(samples: Doubles, least_snr_db: float) -> Doubles | None:
    """Noise in a target teaches the network to keep noise. So it is refused, or lowered."""
    samples = np.trim_zeros(samples)
    if len(samples) < 0.3 * RATE:
        return None
    audible = sosfilt(butter(2, 100, "highpass", fs=RATE, output="sos"), samples)
    power = (
        np.square(audible[: len(audible) // _FRAME * _FRAME].reshape(-1, _FRAME)).mean(1) + 1e-14
    )
    snr_db = 10 * np.log10(power[power > 1e-3 * power.max()].mean() / np.percentile(power, 10))
    if snr_db < least_snr_db:
        return None
    if least_snr_db and snr_db < _CLEAN_DB:
        samples = _with_lower_floor(samples)
    loud = np.flatnonzero(power > 3e-3 * power.max())
    return samples[max(0, loud[0] - 8) * _FRAME : (loud[-1] + 12) * _FRAME]


def _with_lower_floor(samples: Doubles) -> Doubles:
    """Mild spectral subtraction of the quietest frames."""
    spectra = stft(samples, nperseg=512, noverlap=384)[2]
    power = np.abs(spectra) ** 2
    level = power[3:].sum(axis=0)
    floor = power[:, level <= np.percentile(level, 12)].mean(axis=1, keepdims=True)
    gain = np.clip(1 - 2 * floor / (uniform_filter(power, (3, 5)) + 1e-20), _LEAST_GAIN, 1)
    return istft(spectra * np.sqrt(gain), nperseg=512, noverlap=384)[1][: len(samples)]


def matches(sources: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(sources.glob(pattern))):
        raise FrontendError(f"{sources} has nothing that matches {pattern}")
    return paths


def write_speech(sources: Path, out: Path) -> None:
    for folder, pattern, speaker, least_snr_db in _SPEECH:
        seconds, unreadable = 0.0, 0
        for path in matches(sources, pattern):
            name = str(path.relative_to(sources))
            if path.suffix == ".g722" and (
                path.stat().st_size < 8000 or any(w in name for w in _NOT_SPEECH)
            ):
                continue
            try:
                samples = tidy(load(path), least_snr_db)
            except FrontendError:
                unreadable += 1
                continue
            if samples is not None:
                save(out / folder / speaker(path) / f"{path.parent.name}_{path.stem}", samples)
                seconds += len(samples) / RATE
        print(f"{pattern}: {seconds / 60:.0f} minutes kept, {unreadable} files unreadable")
    for clip in digit_task.read_clips(sources / "digits"):
        if clip.take in digit_task.TAKES["train"]:
            name = f"{clip.speaker}/{clip.digit}_{clip.take}"
            save(out / "digits" / name, clip.samples.astype(float), digit_task.RATE)


def noises(sources: Path) -> Iterator[tuple[str, Doubles]]:
    """Each with its path in the output. Subfolders are drawn on equally."""
    ambient = (
        "moodist/public/sounds/*/*.mp3",
        "blanket/data/resources/sounds/*.ogg",
        "ambientsounds/*.ogg",
    )
    for pattern in ambient:
        for path in matches(sources, pattern):
            is_place = path.parent.name in ("places", "urban", "transport")
            if path.stem in _FOR_TUNING:
                yield f"tuning/{path.stem}", load(path)
            elif path.suffix == ".mp3" or path.stem not in _LEFT_OUT:
                group = f"{pattern.partition('/')[0]}-{path.stem}"
                yield f"{'places' if is_place else 'things'}/{group}/{path.stem}", load(path)
    for path in matches(sources, "ESC-10/*/*.ogg"):
        if "Rain" not in path.parent.name:
            yield f"esc10/{path.parent.name[:3]}/{path.stem}", load(path)
    for name in digit_task.NOISES["A"]:
        samples = load(matches(sources, f"noise/{name}.*")[0])
        yield (
            f"setA/{name}/{name}",
            samples[: int(digit_task.NOISE_SPANS["train"][1] * len(samples))],
        )
    yield "tuning/tap", load(matches(sources, "noise/tap.*")[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="a folder with those that sources.tsv lists")
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    try:
        write_speech(arguments.sources, arguments.out)
        for name, samples in noises(arguments.sources):
            save(arguments.out / name, samples)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
