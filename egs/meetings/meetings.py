"""The recordings of the meeting task: people who talk over each other, around an array."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import fftconvolve, resample_poly

from frontend._arrays import Doubles

import rooms
from conditions import RATE, Pcm
from scenes import Sentence

_SENSOR_NOISE_DB, _ROOM_NOISE_DB = -45, -20
_LEVEL_SPREAD_DB = 3
_PEAK = 12000
_LEAST_ANGLE = np.radians(25)  # Between two talkers, as the array sees them.
_MEASURED_SECONDS, _MEASURED_PLACES, _MEASURED_SPACING = 0.2, 9, 0.03


class Setting(NamedTuple):
    room: str
    talkers: int
    microphones: int
    overlap: float  # The share of the speaking time in which two speak.

    def __str__(self) -> str:
        return f"{self.room}, {self.talkers} on {self.microphones}, {self.overlap:.0%}"


class Said(NamedTuple):
    talker: str
    start: float
    end: float
    sentence: Sentence


class Meeting(NamedTuple):
    setting: Setting
    heard: Pcm  # Samples x microphones.
    said: list[Said]

    @property
    def turns(self) -> list[tuple[str, float, float]]:
        return [each[:3] for each in self.said]


# The size in metres, the reverberation time, and the diameter of the array's circle.
_BOXES = {
    "Small": ((4.5, 4, 2.6), 0.3, 0.2),
    "Medium": ((6.5, 5, 3), 0.55, 0.1),
    "Large": ((9, 7, 3.5), 0.7, 0.15),
    "Office": ((5, 4.4, 2.7), 0.4, 0.08),
    "Hall": ((8, 6, 3.2), 0.65, 0.18),
}
TEST = (
    Setting("Measured", 3, 6, 0.3),
    Setting("Measured", 5, 4, 0.2),
    Setting("Measured", 2, 2, 0.4),
    Setting("Small", 4, 8, 0.4),
    Setting("Medium", 6, 6, 0.2),
    Setting("Large", 2, 4, 0.3),
    Setting("Medium", 3, 4, 0),
    Setting("Measured", 1, 6, 0),
)
TUNING = (
    Setting("Office", 3, 6, 0.3),
    Setting("Hall", 4, 4, 0.3),
    Setting("Hall", 2, 2, 0.3),
    Setting("Office", 6, 8, 0.2),
    Setting("Hall", 5, 6, 0.4),
    Setting("Office", 3, 2, 0.1),
    Setting("Hall", 1, 4, 0),
    Setting("Office", 4, 3, 0),
)


def hold(
    setting: Setting,
    voices: Mapping[str, Sequence[Sentence]],
    turns: int,
    noise: Doubles,
    measured: Path | None,
    seed: int,
) -> Meeting:
    rng = np.random.default_rng(seed)
    talkers = [str(name) for name in rng.choice(sorted(voices), setting.talkers, replace=False)]
    spoken = list(islice(_in_turn(talkers, voices, rng), turns))
    said = _timed(spoken, setting.overlap, rng)
    if setting.room in _BOXES:
        responses, positions = _simulated(setting, rng)
    else:
        assert measured
        responses, positions = _measured(setting, measured, rng)

    speech = np.zeros((round((max(each.end for each in said) + 1) * RATE), setting.microphones))
    gains = 10 ** (rng.uniform(-_LEVEL_SPREAD_DB, _LEVEL_SPREAD_DB, len(talkers)) / 20)
    for talker, start, _, sentence in said:
        number, dry = talkers.index(talker), sentence.samples.astype(float)
        wet = fftconvolve(dry[:, None], responses[number], axes=0)
        speech[round(start * RATE) :][: len(wet)] += wet * gains[number] / wet.std()

    starts = np.arange(setting.microphones) * (len(noise) // setting.microphones)
    excerpts = noise.take(starts + np.arange(len(speech))[:, None], mode="wrap")
    around = rooms.diffuse(excerpts, positions)
    heard = speech / speech.std() + around / around.std() * 10 ** (_ROOM_NOISE_DB / 20)
    heard += rng.standard_normal(speech.shape) * 10 ** (_SENSOR_NOISE_DB / 20)
    return Meeting(setting, np.rint(heard * (_PEAK / np.abs(heard).max())).astype(np.int16), said)


def _in_turn(
    talkers: list[str], voices: Mapping[str, Sequence[Sentence]], rng: Generator
) -> Iterator[tuple[str, Sentence]]:
    """Everyone speaks once in each round, and with others there, never twice running."""
    left = {t: cycle([voices[t][i] for i in rng.permutation(len(voices[t]))]) for t in talkers}
    while True:
        yield from ((talker, next(left[talker])) for talker in talkers)
        last = talkers[-1]
        talkers = [talkers[i] for i in rng.permutation(len(talkers))]
        if talkers[0] == last:
            talkers.reverse()


def _timed(spoken: list[tuple[str, Sentence]], overlap: float, rng: Generator) -> list[Said]:
    """Each turn cuts into the one before by a share of the shorter, as far as `overlap` needs."""
    lengths = np.array([len(sentence.samples) / RATE for _, sentence in spoken])
    cuts = np.minimum(lengths[:-1], lengths[1:]) * rng.uniform(0.5, 1, len(spoken) - 1)
    cuts *= overlap / (1 + overlap) * lengths.sum() / cuts.sum()
    if not overlap:
        cuts = -rng.uniform(0.1, 0.8, len(cuts))
    said: list[Said] = []
    start = 1.0
    for (talker, sentence), length, cut in zip(spoken, lengths, [*cuts, 0], strict=True):
        start = round(max([start, *(each.end for each in said if each.talker == talker)]), 2)
        said.append(Said(talker, start, round(start + length, 2), sentence))
        start += length - cut
    return said


def _simulated(setting: Setting, rng: Generator) -> tuple[list[Doubles], Doubles]:
    import pyroomacoustics

    sides, decay, diameter = _BOXES[setting.room]
    size, count = np.array(sides), setting.microphones
    centre = np.r_[size[:2] * rng.uniform(0.45, 0.55, 2), 0.8]
    angles = np.arange(count) * 2 * np.pi / count
    positions = centre + diameter / 2 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    # A pair cannot tell one side from the other.
    arc = np.pi if count == 2 else 2 * np.pi
    spare = np.sort(rng.uniform(0, arc - setting.talkers * _LEAST_ANGLE, setting.talkers))
    absorption, order = pyroomacoustics.inverse_sabine(decay, size)
    material = pyroomacoustics.Material(absorption)
    pyroomacoustics.random.seed(int(rng.integers(1 << 30)))
    box = pyroomacoustics.ShoeBox(
        size, RATE, materials=material, max_order=order, use_rand_ism=True, air_absorption=False
    )
    for angle in spare + (np.arange(setting.talkers) + 0.5) * _LEAST_ANGLE:
        distance = rng.uniform(1, 0.38 * size[1])
        offset = distance * np.cos(angle), distance * np.sin(angle), rng.uniform(0.3, 0.6)
        box.add_source(centre + offset)
    box.add_microphone_array(positions.T)
    box.compute_rir()
    length = round(decay * RATE)
    responses = np.array([[np.pad(h, (0, length))[:length] for h in row] for row in box.rir])
    return list(responses.transpose(1, 2, 0)), positions


def _measured(setting: Setting, folder: Path, rng: Generator) -> tuple[list[Doubles], Doubles]:
    """Every second microphone of a line, from some of the nine places."""
    chosen = rng.integers(16) + 2 * np.arange(setting.microphones)
    responses = []
    for place in rng.choice(_MEASURED_PLACES, setting.talkers, replace=False):
        samples, rate = soundfile.read(folder / f"rir_source_{place + 1}.wav")
        responses.append(
            resample_poly(samples[: round(_MEASURED_SECONDS * rate), chosen], RATE, rate)
        )
    return responses, np.outer(chosen * _MEASURED_SPACING, [1, 0, 0])
