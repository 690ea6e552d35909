"""Measures what denoisers take from unusual voices, and what they leave of steady noise."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from frontend import FrontendError
from frontend._arrays import Doubles
from frontend._train.audio import sounds

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

import denoisers
from common.markdown import table
from conditions import RATE, Item, Pcm, read_pcm, recordings

_FRAME = RATE // 20
_LOUD_DB, _LOST_DB = 15, 10
_LEVEL = 1500  # Of the loud frames, as their root mean square.
_OVERDRIVE_DB = 24
_SNR_DB = 20
_LONGEST = 12 * RATE
_FILES_EACH = 12  # Of one person.
_PAUSE, _GRACE = 3 * RATE, round(0.4 * RATE)
_OFFSET = 0.05 * 32768
# A room's rumble can be louder than a whisper, and an overdriven offset as loud as speech.
# Removing those is no loss.
_WITHOUT_RUMBLE = butter(6, 90, "highpass", fs=RATE, output="sos")
_SENTENCES = 10
_NOISE_ONLY = {"Hiss": 25, "Buzz": 10, "Fan": 15}  # The SNR of each.


def frame_db(samples: Pcm) -> Doubles:
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME).astype(float)
    return 10 * np.log10(np.square(frames).mean(axis=1) + 1e-3)


def is_loud(samples: Pcm) -> NDArray[np.bool_]:
    levels = frame_db(samples)
    return levels > np.percentile(levels, 95) - _LOUD_DB


def lost_frames(voice: Pcm, denoised: Pcm) -> NDArray[np.bool_]:
    """For each of the voice's loud frames, whether it fell by more than 10 dB."""
    return (frame_db(denoised) < frame_db(voice) - _LOST_DB)[is_loud(voice)]


def to_pcm(samples: Doubles) -> Pcm:
    return np.rint(samples).clip(-32768, 32767).astype(np.int16)


def levelled(samples: Pcm) -> Pcm:
    power = np.mean(10 ** (frame_db(samples)[is_loud(samples)] / 10))
    return to_pcm(samples * (_LEVEL / np.sqrt(power)))


def read_voice(path: Path, most_samples: int) -> Pcm:
    return levelled(to_pcm(sosfilt(_WITHOUT_RUMBLE, read_pcm(path)[:most_samples])))


def _with_noise(voice: Pcm, noise: Doubles, snr_db: float) -> Pcm:
    noise = np.resize(noise, len(voice))
    return to_pcm(voice + noise * (_LEVEL / noise.std() * sounds.amplitude(-snr_db)))


def _voices(folder: Path, sentences: list[Pcm]) -> Iterator[tuple[str, Pcm]]:
    """The folder has one for each kind of voice, and that has one for each person."""
    for person in sorted(folder.glob("*/*/")):
        paths = list(recordings(person).values())
        for path in paths[:: -(-len(paths) // _FILES_EACH)]:
            yield person.parent.name.title(), read_voice(path, _LONGEST)
    for speech in sentences:
        gain = 32768 / np.abs(speech).max() * sounds.amplitude(_OVERDRIVE_DB)
        yield "Clipped", levelled(to_pcm(speech * gain))


def voice_items(folder: Path, sentences: list[Pcm], noises: list[Pcm]) -> Iterator[Item]:
    for number, (kind, voice) in enumerate(_voices(folder, sentences)):
        noisy = _with_noise(voice, noises[number % len(noises)].astype(float), _SNR_DB)
        yield Item(kind, str(number), voice, voice, None)
        yield Item(f"{kind} at {_SNR_DB} dB", str(number), noisy, voice, None)


def pause_items(sentences: list[Pcm]) -> Iterator[Item]:
    """Each ends in a long pause. Its twin with an offset has the plain one as `clean`."""
    rng = np.random.default_rng(0)
    harmonics = np.arange(1, 60)[:, None]
    for number, speech in enumerate(sentences):
        speech = speech[: (np.flatnonzero(is_loud(speech))[-1] + 2) * _FRAME]
        voice = np.pad(speech, (RATE, _PAUSE))
        buzz = np.sin(2 * np.pi * 60 * harmonics * np.arange(len(voice)) / RATE) / harmonics
        noises = rng.standard_normal(len(voice)), buzz.sum(axis=0), sounds.fan(rng).astype(float)
        for (name, snr_db), noise in zip(_NOISE_ONLY.items(), noises, strict=True):
            yield Item(name, str(number), _with_noise(voice, noise, snr_db), voice, None)
        quiet = to_pcm(speech.astype(float) / 4)
        yield Item("Plain", str(number), quiet, quiet, None)
        yield Item("Offset", str(number), to_pcm(quiet.astype(float) + _OFFSET), quiet, None)


def lost_table(items: list[Item], outputs: dict[str, list[Pcm]]) -> str:
    rows = defaultdict(list)
    for audio in outputs.values():
        lost = defaultdict[str, list[bool]](list)
        for item, denoised in zip(items, audio, strict=True):
            lost[item.condition].extend(lost_frames(item.clean, denoised))
        for condition, flags in lost.items():
            rows[condition].append(float(100 * np.mean(flags)))
    return table(("Loud frames lost, %", *outputs), [(name, *row) for name, row in rows.items()])


def pause_table(items: list[Item], outputs: dict[str, list[Pcm]]) -> str:
    """A noise's figure is that of the worst 0.2 s in each pause, averaged over the pauses."""

    def fall_db(noisy: Pcm, denoised: Pcm) -> float:
        before, after = (
            np.square(x[_GRACE - _PAUSE :].astype(float)).reshape(-1, RATE // 5).sum(1) + 1
            for x in (noisy, denoised)
        )
        return float(10 * np.log10(before / after).min())

    def of(condition: str, audio: list[Pcm]) -> list[tuple[Pcm, Pcm]]:
        return [(i.noisy, x) for i, x in zip(items, audio, strict=True) if i.condition == condition]

    def offset_db(audio: list[Pcm]) -> float:
        plain, shifted = (
            np.concatenate([denoised for _, denoised in of(condition, audio)]).astype(float)
            for condition in ("Plain", "Offset")
        )
        return float(10 * np.log10((plain @ plain) / (np.square(shifted - plain).sum() + 1)))

    rows = [
        (name, *(float(np.mean([fall_db(*x) for x in of(name, a)])) for a in outputs.values()))
        for name in _NOISE_ONLY
    ]
    rows.append(("The change that an offset makes", *map(offset_db, outputs.values())))
    return table(("dB down", *outputs), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("voices", type=Path, help="a folder of KIND/PERSON/*.wav")
    add("speech", type=Path, help="a folder of read sentences")
    add("noise", type=Path, help="a folder of noises")
    add("--ours", action="append", required=True, metavar="OPTIONS", help="of frontend denoise")
    arguments = parser.parse_args()
    try:
        paths = list(recordings(arguments.speech).values())
        paths = paths[:: -(-len(paths) // _SENTENCES)]
        sentences = [read_voice(path, _LONGEST // 2) for path in paths]
        noises = list(map(read_pcm, recordings(arguments.noise).values()))
        for items, tabulate in (
            (list(voice_items(arguments.voices, sentences, noises)), lost_table),
            (list(pause_items(sentences)), pause_table),
        ):
            outputs = {f"`{options}`": denoisers.ours(options, items) for options in arguments.ours}
            print(tabulate(items, outputs), end="\n\n", flush=True)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
