"""What denoising did to a recording, by its energies before and after, and by a detector."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Doubles, Floats
from frontend._plan.detection import FRAMES_PER_SECOND, THRESHOLD

_SURE_PAUSE = 0.1  # As a probability of a voice.
_AUDIBLE_VOICE, _SURE_VOICE = 0.1, 0.7  # As the voice's share of a frame's power.
_LOST_DB = 10  # A frame of voice that falls by this much is gone.
_MUCH = 0.2  # Of the voice's frames.
_HIGHEST_SNR_DB = 60
_ENOUGH_PAUSE_SECONDS = 5  # Less may not be typical of a noise that changes.


class Report(NamedTuple):
    """None stands for what could not be measured, such as the SNR where nobody speaks."""

    seconds: float
    speech_percent: float
    snr_db: float | None
    noise_fell_db: float | None
    voice_fell_db: float | None
    voice_lost_percent: float | None
    distant_percent: float | None = None  # These two are of the talkers whom near removes.
    distant_fell_db: float | None = None

    @property
    def has_lost_voice(self) -> bool:
        return (self.voice_lost_percent or 0) >= 100 * _MUCH

    def __str__(self) -> str:
        parts = [f"{self.speech_percent:.0f}% speech"]
        for form, value in (
            ("SNR about {:.0f} dB", self.snr_db),
            ("noise down {:.1f} dB", self.noise_fell_db),
            ("voice down {:.1f} dB", self.voice_fell_db),
            ("{:.0f}% distant speech", self.distant_percent),
            ("which is down {:.1f} dB", self.distant_fell_db),
        ):
            parts += [] if value is None else [form.format(value)]
        return ", ".join(parts)


def encode_table(reports: Mapping[str, Report]) -> bytes:
    """Tab-separated. A name is quoted where it must be, and cannot pass for a formula."""
    rows = [["recording", *Report._fields]]
    for key in sorted(reports):
        figures = ("" if value is None else str(value) for value in reports[key])
        rows.append([_cell(key), *figures])
    return "".join("\t".join(row) + "\n" for row in rows).encode("utf-8", "surrogateescape")


def _cell(key: str) -> str:
    """The csv module leaves a carriage return unquoted, unless lines end with one."""
    name = f"./{key}" if key.startswith(("=", "+", "-", "@")) else key
    return '"' + name.replace('"', '""') + '"' if set(name) & set('\t\n\r"') else name


def centred(block: NDArray[Any]) -> Floats:
    """An offset is neither voice nor noise."""
    return block - block.sum(axis=0, dtype=np.float32) / max(len(block), 1)


class _Energies:
    """The mean square of each 10 ms, as blocks arrive."""

    def __init__(self, rate: float) -> None:
        self._shift, self._frames, self._squares = rate / FRAMES_PER_SECOND, 0, np.empty(0)
        self.ready: Doubles = np.empty(0)

    def take(self, block: NDArray[Any]) -> None:
        samples = centred(block)
        squares = np.r_[self._squares, np.einsum("tc,tc->t", samples, samples) / block.shape[1]]
        most = int(len(squares) / self._shift) + 2
        edges = np.ceil((self._frames + np.arange(most + 1)) * self._shift).astype(int)
        edges = edges[edges - edges[0] <= len(squares)] - edges[0]
        if len(edges) > 1:
            sums = np.add.reduceat(squares[: edges[-1]], edges[:-1])
            self.ready = np.r_[self.ready, sums / np.diff(edges)]
        self._frames, self._squares = self._frames + len(edges) - 1, squares[edges[-1] :]

    def pop(self, count: int) -> Doubles:
        taken, self.ready = self.ready[:count], self.ready[count:]
        return taken


class Meter:
    """It keeps only sums, so its memory does not grow with the recording."""

    def __init__(self, rate_before: float, rate_after: float) -> None:
        self.before, self.after = _Energies(rate_before), _Energies(rate_after)
        self._heard: Floats = np.empty((0, 3), np.float32)
        self._sums = defaultdict[str, float](float)

    def hear(self, rows: Floats) -> None:
        """Takes rows of the core's kVoiceColumns. The energies come first."""
        rows = np.r_[self._heard, rows]
        count = min(len(rows), len(self.before.ready), len(self.after.ready))
        (probability, share, distant), self._heard = rows[:count].T, rows[count:]
        before, after = self.before.pop(count), self.after.pop(count)
        voice = before * share
        is_speech, is_pause = probability >= THRESHOLD.default, probability < _SURE_PAUSE
        is_distant = distant >= THRESHOLD.default
        is_voice = is_speech & (share > _SURE_VOICE) & (before > 0)
        falls_db = -10 * np.log10((after[is_voice] / voice[is_voice]).clip(1e-6))
        of_noise = (1 - share) ** 4 * (before > 0)  # Under a voice, the noise is only guessed.
        columns = {
            "frames": np.ones(count),
            "speech frames": is_speech,
            "active frames": is_speech & (share > _AUDIBLE_VOICE),
            "speech": voice * is_speech,
            "noise weights": of_noise,
            "noise": (before - voice) * of_noise,
            "pause noise weights": of_noise * is_pause,
            "pause noise": (before - voice) * of_noise * is_pause,
            "pause before": before * is_pause,
            "pause after": after * is_pause,
            "distant frames": is_distant,
            "distant before": before * is_distant * is_pause,
            "distant after": after * is_distant * is_pause,
            "voice frames": is_voice,
            "voice falls": falls_db,
            "lost frames": falls_db > _LOST_DB,
        }
        for name, column in columns.items():
            self._sums[name] += float(column.sum())

    def report(self) -> Report:
        sums = self._sums
        speech = sums["speech"] / max(sums["active frames"], 1)
        snr = _decibels(speech, self._noise())
        voiced, distant = sums["voice frames"], sums["distant frames"]
        return Report(
            seconds=sums["frames"] / FRAMES_PER_SECOND,
            speech_percent=round(100 * sums["speech frames"] / max(sums["frames"], 1), 1),
            snr_db=None if snr is None else min(snr, _HIGHEST_SNR_DB),
            noise_fell_db=_decibels(sums["pause before"], sums["pause after"]),
            voice_fell_db=round(max(0.0, sums["voice falls"] / voiced), 1) if voiced else None,
            voice_lost_percent=round(100 * sums["lost frames"] / voiced, 1) if voiced else None,
            distant_percent=round(100 * distant / sums["frames"], 1) if distant else None,
            distant_fell_db=_decibels(sums["distant before"], sums["distant after"]),
        )

    def _noise(self) -> float:
        """Beside a voice, its own echoes, pops and breath pass for noise, so pauses are better."""
        sums = self._sums
        if sums["pause noise weights"] >= _ENOUGH_PAUSE_SECONDS * FRAMES_PER_SECOND:
            return sums["pause noise"] / sums["pause noise weights"]
        return sums["noise"] / max(sums["noise weights"], 1e-9)


def _decibels(power: float, other: float) -> float | None:
    return round(10 * math.log10(power / max(other, 1e-10 * power)), 1) if power > 0 else None
