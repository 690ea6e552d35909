"""Arrays of microphones in simulated rooms, and noise that comes from all around them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import istft, stft

from frontend._arrays import Doubles

RATE = 16000
_SOUND_SPEED = 343
_MARGIN = 0.6  # Metres between a source and a wall.


class Room(NamedTuple):
    size: tuple[float, float, float]  # In metres.
    decay_seconds: float  # By 60 dB.
    distances: tuple[float, float]  # The least and most from the array to a talker.
    microphones: int
    diameter: float  # Of the array's circle. Two microphones face each other across it.
    seed: int


class Responses(NamedTuple):
    """Each is samples x microphones."""

    talkers: Doubles  # Two of them, in different directions.
    noises: Doubles  # Two point sources.
    positions: Doubles  # Of the microphones, in metres.


@cache
def simulate(room: Room, kept: Path) -> Responses:
    """They are kept in that folder."""
    path = kept / ("_".join(map(str, np.hstack(room))) + ".npz")
    if not path.exists():
        kept.mkdir(parents=True, exist_ok=True)
        np.savez(path.with_suffix(".partial.npz"), **_simulate(room)._asdict())
        path.with_suffix(".partial.npz").rename(path)
    return Responses(**np.load(path))


def _simulate(room: Room) -> Responses:
    import pyroomacoustics

    rng, size = np.random.default_rng(room.seed), np.array(room.size)
    centre = np.r_[size[:2] * rng.uniform(0.3, 0.7, 2), 0.9]
    angles = rng.uniform(0, 2 * np.pi) + np.arange(room.microphones) * 2 * np.pi / room.microphones
    positions = centre + room.diameter / 2 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]

    def somewhere(nearest: float, farthest: float, apart_from: list[Doubles]) -> Doubles:
        while True:
            place = np.r_[rng.uniform(_MARGIN, size[:2] - _MARGIN), rng.uniform(1, 1.7)]
            is_apart = all(
                np.linalg.norm(place - other) > nearest / 2 + 0.2 for other in apart_from
            )
            if is_apart and nearest <= np.linalg.norm(place - centre) <= farthest:
                return place

    sources: list[Doubles] = []
    for nearest, farthest in (room.distances, room.distances, (1, 99), (1, 99)):
        sources.append(somewhere(nearest, farthest, sources))
    absorption, order = pyroomacoustics.inverse_sabine(room.decay_seconds, size)
    material = pyroomacoustics.Material(absorption)
    # Moving each image a little avoids the sweeping echoes of a perfect box.
    box = pyroomacoustics.ShoeBox(
        size, RATE, materials=material, max_order=order, use_rand_ism=True, air_absorption=False
    )
    pyroomacoustics.random.seed(room.seed)
    for source in sources:
        box.add_source(source)
    box.add_microphone_array(positions.T)
    box.compute_rir()
    count = round(room.decay_seconds * RATE)
    responses = np.array([[np.pad(h, (0, count))[:count] for h in row] for row in box.rir])
    by_source = responses.transpose(1, 2, 0)
    return Responses(by_source[:2], by_source[2:], positions)


def diffuse(independent: Doubles, positions: Doubles) -> Doubles:
    """Habets et al., "Generating nonstationary multisensor signals under a spatial coherence
    constraint". From unrelated noises, samples x microphones, to one that comes from all around.
    """
    hertz, _, spectra = stft(independent.T, RATE, nperseg=512, noverlap=384)
    power = np.square(np.abs(spectra)).mean(axis=2, keepdims=True)
    spectra *= np.sqrt(power.mean(axis=0) / power)
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    values, vectors = np.linalg.eigh(np.sinc(2 * hertz[:, None, None] * distances / _SOUND_SPEED))
    # The symmetric root changes smoothly with frequency.
    roots = vectors * np.sqrt(values.clip(0))[:, None] @ vectors.transpose(0, 2, 1)
    mixed = (roots @ spectra.transpose(1, 0, 2)).transpose(1, 0, 2)
    return istft(mixed, RATE, nperseg=512, noverlap=384)[1].T[: len(independent)]
