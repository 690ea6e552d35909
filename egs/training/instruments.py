"""Random tunes for the instruments of a SoundFont, played by FluidSynth, and from recorded notes.

A solo flute or violin is the nearest thing to a singer that is not one. Without these, a network
takes any melody for a voice.
"""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import resample_poly

from frontend._arrays import Doubles
from frontend._train.audio.sounds import RATE, amplitude, log_uniform

_TUNES, _SECONDS, _GAP_SECONDS = 360, 8, 1
_TICKS_PER_SECOND = 960  # At MIDI's usual 120 beats a minute.
_VOICES = (52, 53, 54, 85, 91, 94, 101, 102, 103)  # General MIDI's choirs, and pads made of them.
_INSTRUMENTS = [number for number in range(120) if number not in _VOICES]
_SUSTAINED = [*range(16, 24), *range(40, 52), *range(56, 85)]  # Organs, strings, winds and leads.
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_DRUM_CHANNEL = 9
_MODULATION, _REVERB, _ALL_SOUND_OFF = 1, 91, 120
_Event = tuple[float, mido.Message]


def tunes(soundfont: Path) -> Iterator[Doubles]:
    period, rng = _SECONDS + _GAP_SECONDS, np.random.default_rng(0)
    events = [(n * period + time, m) for n in range(_TUNES) for time, m in _tune(rng)]
    track, previous = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        tick = round(time * _TICKS_PER_SECOND)
        track.append(message.copy(time=tick - previous))
        previous = tick
    with tempfile.TemporaryDirectory() as scratch:
        score, audio = f"{scratch}/tunes.mid", f"{scratch}/tunes.wav"
        mido.MidiFile(tracks=[track]).save(score)
        options = "-ni", "-r", str(RATE), "-O", "float", "-F", audio
        subprocess.run(["fluidsynth", *options, soundfont, score], check=True, capture_output=True)
        samples = soundfile.read(audio)[0].mean(axis=1)
    for number in range(_TUNES):
        tune = samples[number * period * RATE :][: _SECONDS * RATE]
        if tune.std() > 1e-4:  # An instrument may lack those notes.
            yield tune


def legato(notes: Sequence[Doubles], rng: Generator) -> Doubles:
    """Each note is transposed by up to a third, and fades into the next."""
    tune, position = np.zeros(2 * _SECONDS * RATE), 0
    beat, fade = log_uniform(rng, 0.1, 0.8), round(RATE * log_uniform(rng, 0.015, 0.08))
    while position < _SECONDS * RATE:
        speed = round(100 * 2 ** (rng.integers(-4, 5) / 12))
        note = resample_poly(notes[int(rng.integers(len(notes)))], 100, speed)
        if position and rng.random() < 0.7:  # A slurred note has no attack.
            note = note[len(note) // 5 :]
        note = note[: round(RATE * beat * rng.choice([0.5, 1, 1, 2, 4])) + fade]
        edge = np.minimum(1, np.arange(1, len(note) + 1) / fade)
        note *= np.sqrt(edge * edge[::-1]) * amplitude(rng.normal(0, 2)) / (note.std() + 1e-6)
        tune[position : position + len(note)] += note
        position += max(fade, len(note) - fade)
    return tune[:position]


def _tune(rng: Generator) -> Iterator[_Event]:
    beat, key = log_uniform(rng, 0.12, 0.9), rng.integers(12)
    lead = rng.choice(_SUSTAINED if rng.random() < 0.7 else _INSTRUMENTS)
    parts = [(0, lead, int(rng.integers(28, 43)), 1)]
    if rng.random() < 0.5:
        parts += [(n, rng.choice(_INSTRUMENTS), int(rng.integers(18, 36)), 2) for n in (1, 2)]
        parts += [(_DRUM_CHANNEL, 0, 24, 1)] if rng.random() < 0.5 else []
    for channel, instrument, degree, slowness in parts:
        yield 0, mido.Message("program_change", channel=channel, program=instrument)
        for control in (_MODULATION, _REVERB):
            value = rng.integers(128) * (rng.random() < 0.5)
            yield 0, mido.Message("control_change", channel=channel, control=control, value=value)
        time = 0.0
        while time < _SECONDS:
            degree = int(np.clip(degree + rng.integers(-2, 3), 16, 48))
            note = {"channel": channel, "note": key + 12 * (degree // 7) + _SCALE[degree % 7]}
            length = beat * slowness * rng.choice([0.5, 1, 1, 2, 4])
            end = min(time + length * rng.choice([0.6, 0.95, 0.99]), _SECONDS)
            yield time, mido.Message("note_on", velocity=rng.integers(55, 115), **note)
            yield end, mido.Message("note_off", **note)
            time += length
        yield _SECONDS, mido.Message("control_change", channel=channel, control=_ALL_SOUND_OFF)
