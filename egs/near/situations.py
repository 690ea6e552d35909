"""The audio that measure.py gives each denoiser. Levels are those of a recording's loud frames."""

import io
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, resample_poly, sosfilt

from frontend._arrays import Doubles

from conditions import RATE, Item, Pcm, read_pcm, recordings
from keeping import levelled, read_voice, to_pcm

CLEAN = "No other talker, clean"
PAUSE = slice(-30 * RATE, None)
_DOWN_DB = (6, 12)
_SNR_DB = 5
_OVERRUN = 2 * RATE  # The other talker goes on after the near one.
_DROP_DB, _SECOND_TALKER_DB = 15, 6
_LONGEST = 30 * RATE
_PAUSES = 10
_TELEPHONE = butter(4, (300, 3400), "bandpass", fs=8000, output="sos")


class Situations:
    """`folder` is from lay_out.py."""

    def __init__(self, folder: Path, every: int) -> None:
        self._folder = folder
        self._speech = dict(list(_voices(folder / "speech").items())[::every])
        self._distant = list(_voices(folder / "distant").values())

    def sentences(self) -> Iterator[Item]:
        """For recognisers. Here a level is the root mean square of the whole recording."""
        noises = cycle(map(read_pcm, recordings(self._folder / "noise").values()))
        for number, (key, speech) in enumerate(self._speech.items()):
            longer = np.pad(speech, (0, _OVERRUN))
            other = self._other_talker(number, len(longer))
            for down_db in _DOWN_DB:
                mixture = longer + other * (speech.std() / other.std() * _gain(down_db))
                yield Item(f"Other talker {down_db} dB down", key, to_pcm(mixture), longer, None)
            yield Item(CLEAN, key, speech, speech, None)
            noise = np.resize(next(noises), len(speech))
            mixture = speech + noise * (speech.std() / noise.std() * _gain(_SNR_DB))
            yield Item(
                f"No other talker, noise at {_SNR_DB} dB", key, to_pcm(mixture), speech, None
            )

    def unwanted(self) -> Iterator[Item]:
        """Only the other talker speaks in each one's PAUSE, which may be all of it."""
        for number, (key, speech) in enumerate(list(self._speech.items())[:_PAUSES]):
            near = np.pad(speech, (0, -PAUSE.start))
            mixture = near + self._other_talker(number, len(near)) * _gain(_DOWN_DB[0])
            yield Item("Through a pause of 30 s", key, to_pcm(mixture), near, None)
        for number, distant in enumerate(self._distant):
            yield Item("Alone from the start", str(number), distant, 0 * distant, None)

    def wanted(self) -> Iterator[Item]:
        """`clean` has only the part that is at risk."""
        sentences = list(self._speech.items())
        others = sentences[len(sentences) // 2 :] + sentences[: len(sentences) // 2]
        for number, ((key, speech), (_, second)) in enumerate(zip(sentences, others, strict=True)):
            start, rest = np.split(speech, [len(speech) // 2])
            yield _after(
                start, rest.astype(float) * _gain(_DROP_DB), f"Dropping by {_DROP_DB} dB", key
            )
            yield _after(
                speech, second.astype(float) * _gain(_SECOND_TALKER_DB), "A second near talker", key
            )
            yield _after(speech[:0], _by_telephone(speech), "On a telephone", key)
            other = self._other_talker(number, 8 * RATE) * _gain(_DOWN_DB[0])
            yield _after(to_pcm(other), speech.astype(float), "After the other talker", key)
        for kind in sorted(self._folder.glob("voices/*/")):
            for key, voice in _voices(kind).items():
                yield Item(kind.name, key, voice, voice, None)

    def _other_talker(self, first: int, count: int) -> Doubles:
        """The distant recordings in turn, from that one on."""
        first %= len(self._distant)
        in_turn = np.concatenate(self._distant[first:] + self._distant[:first])
        return np.resize(in_turn, count).astype(float)


def _voices(folder: Path) -> dict[str, Pcm]:
    return {key: read_voice(path, _LONGEST) for key, path in recordings(folder).items()}


def _gain(down_db: float) -> float:
    return float(10 ** (-down_db / 20))


def _after(first: Pcm, at_risk: Doubles, condition: str, key: str) -> Item:
    whole, part = (to_pcm(np.concatenate([start, at_risk])) for start in (first, 0 * first))
    return Item(condition, key, whole, part, None)


def _by_telephone(speech: Pcm) -> Doubles:
    """GSM's codec, and then the original rate again."""
    file = io.BytesIO()
    narrow = sosfilt(_TELEPHONE, resample_poly(speech / 32768, 8000, RATE))
    soundfile.write(file, narrow, 8000, "GSM610", format="WAV")
    file.seek(0)
    decoded = resample_poly(soundfile.read(file, len(narrow))[0] * 32768, RATE, 8000)
    return levelled(to_pcm(decoded)).astype(float)
