"""A turn is one voice for some seconds: as a microphone hears it, and as it should come out."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from frontend._arrays import Doubles, Floats
from frontend._models.subband_rnn.design import HOP
from frontend._train.audio import conditions, rooms, sounds
from frontend._train.audio.clips import Clip, Folder, Range, Sources, any_recording, talk
from frontend._train.audio.sounds import RATE, amplitude

KEPT_FLOOR = amplitude(-26)  # Of the faint noise that even a clean recording has.

_SPEECH_SPEEDS = (0.84, 1.15)
_OTHER_SPEEDS = (0.72, 1.4)  # There are few singers to hand, so each must stand for many.
# Shares of the varied turns.
_OTHER_VOICE, _CLIPPED, _CODED, _BRIEF_VOWEL, _IN_A_ROOM = 0.33, 0.1, 0.05, 0.03, 0.7
_MEASURED_ROOM = 0.25  # Of those in a room, if there are any.
# The same for near and distant turns. Both pass through telephones, so that those are no clue.
_PLACED_CODED, _PLACED_TELEPHONE, _NEAR_IN_A_ROOM = 0.06, 0.08, 0.6
_NEAR_OTHER_VOICE, _DISTANT_OTHER_VOICE = 0.2, 0.05  # A whisper sounds much like reverberation.
# The direct sound over the reverberation, in dB: the least, the likeliest and the most. In an
# office it is about 9 at half a metre, 3 at one, and -5 at three.
_DISTANT_DB = (-13, -2, 3)
_NEARER_DB = (0, 5, 20)  # Added to the least that a near talker has.
_CLEAREST_DISTANT_DB = 17  # In a room that is deader than this, distance cannot be heard.

_AUDIBLE = butter(2, 100, "highpass", fs=RATE, output="sos")
_TELEPHONE = butter(6, (300, 3400), "bandpass", fs=RATE, output="sos")
_LEAST_EXCERPT = 0.05  # In power, over the whole recording's.
_LEAST_VOICE = 1e-3  # The power of a hop with a voice, over that of the loud ones.
_BRIDGED_HOPS = 17  # A gap between words is still speech, as transcribers mark it.
_MARGIN_HOPS = 10  # A faint sound this near to a voice may belong to it.
_CODECS = ((8000, "WAV", "GSM610"), (8000, "WAV", "ULAW"), (8000, "AU", "G723_24"))


class Turn(NamedTuple):
    heard: Floats  # Whole hops, with unit power where the voice sounds.
    wanted: Floats
    voiced: Floats  # 1 or 0 for each hop.
    rate: float  # It has nothing above half of this.


def plain(sources: Sources, rng: Generator) -> Turn:
    """Speech close to the microphone."""
    return _turn(_talk(sources.speech, _SPEECH_SPEEDS, 6, rng), None)


def varied(sources: Sources, rng: Generator) -> Turn:
    """Any voice, which may be coded, and clipped or in a room."""
    if rng.random() < _BRIEF_VOWEL:
        return _brief_vowel(rng)
    in_a_room = _IN_A_ROOM
    if sources.other_voices and rng.random() < _OTHER_VOICE:
        samples, rate = _talk(sources.other_voices, _OTHER_SPEEDS, 8, rng)
        in_a_room /= 2
    else:
        samples, rate = _talk(sources.speech, _SPEECH_SPEEDS, 6, rng)
    if rng.random() < _CLIPPED:
        samples, in_a_room = _clipped(samples, rng), 0
    if rng.random() < _CODED:
        samples = _coded(samples, rng)
    return _turn(Clip(samples, rate), _room(sources, rng) if rng.random() < in_a_room else None)


def near(sources: Sources, least_direct_db: float, rng: Generator) -> Turn:
    """Any voice close to the microphone, or in a room and not much further."""
    if rng.random() < _BRIEF_VOWEL:
        return _brief_vowel(rng)
    voice = _any_voice(sources, _NEAR_OTHER_VOICE, rng)
    if rng.random() < _NEAR_IN_A_ROOM:
        response = _room(sources, rng)
        direct_db = least_direct_db + rng.triangular(*_NEARER_DB)
        return _turn(voice, rooms.moved(response, direct_db, rng))
    if rng.random() < _CLIPPED:
        voice = voice._replace(samples=_clipped(voice.samples, rng))
    return _turn(voice, None)


def distant(sources: Sources, rng: Generator) -> Turn:
    """Any voice from across a room."""
    while True:
        response = rooms.moved(_room(sources, rng), rng.triangular(*_DISTANT_DB), rng)
        if rooms.clarity_db(response) < _CLEAREST_DISTANT_DB:
            return _turn(_any_voice(sources, _DISTANT_OTHER_VOICE, rng), response)
        sources = sources._replace(rooms=())  # All the measured ones may be as dead.


def _brief_vowel(rng: Generator) -> Turn:
    return _turn(Clip(conditions.lone_vowel(rng, 64 * HOP), RATE), None)


def _any_voice(sources: Sources, other_share: float, rng: Generator) -> Clip:
    if sources.other_voices and rng.random() < other_share:
        samples, rate = _talk(sources.other_voices, _OTHER_SPEEDS, 6, rng)
    else:
        samples, rate = _talk(sources.speech, _SPEECH_SPEEDS, 6, rng)
    if rng.random() < _PLACED_TELEPHONE:
        samples = sosfilt(_TELEPHONE, samples).astype(np.float32)
    if rng.random() < _PLACED_CODED:
        samples = _coded(samples, rng)
    return Clip(samples, rate)


def _talk(folders: Sequence[Folder], speeds: Range, most_seconds: float, rng: Generator) -> Clip:
    """Never an excerpt that is all pause, whose noise would be brought up and called a voice."""
    while True:
        clip = talk(folders, speeds, HOP * round(rng.uniform(1.5, most_seconds) * RATE / HOP), rng)
        if clip.samples.var() > _LEAST_EXCERPT:
            return clip


def _room(sources: Sources, rng: Generator) -> Floats:
    if sources.rooms and rng.random() < _MEASURED_ROOM:
        return rooms.from_direct_sound(any_recording(sources.rooms, rng))
    return rooms.simulated(rng)


def _clipped(samples: Floats, rng: Generator) -> Floats:
    """Clipping comes after the room, whose echoes then cannot be told from the voice."""
    if rng.random() < 0.6:
        samples = sounds.in_a_room(samples, rng, rng.uniform(5, 25))
    limit = np.abs(samples).max() * amplitude(-rng.uniform(8, 34))
    return samples.clip(-limit, limit)


def _coded(samples: Floats, rng: Generator) -> Floats:
    """By a telephone's codec, or by Opus at a low bit rate."""
    is_opus = rng.random() < 0.5
    rate, form, codec = (RATE, "OGG", "OPUS") if is_opus else _CODECS[rng.integers(len(_CODECS))]
    squeeze = {"compression_level": rng.uniform(0.93, 1)} if is_opus else {}
    source = resample_poly(samples, rate, RATE)
    file = io.BytesIO()
    source *= 0.8 / (np.abs(source).max() + 1e-9)
    soundfile.write(file, source, rate, codec, format=form, **squeeze)
    file.seek(0)
    decoded = soundfile.read(file, len(source), dtype="float32", fill_value=0)[0]
    return resample_poly(decoded, RATE, rate)


def _turn(dry: Clip, response: Floats | None) -> Turn:
    heard = dry.samples * np.minimum(1, np.arange(len(dry.samples), dtype=np.float32)[::-1] / HOP)
    voiced = _voiced(heard)
    # A recording's own floor in a target would teach the network to let hiss through a pause.
    is_near = maximum_filter1d(voiced, 2 * _MARGIN_HOPS + 1)
    wanted = heard * uniform_filter1d(np.repeat(np.maximum(is_near, KEPT_FLOOR), HOP), 4 * HOP)
    if response is not None:
        spare = -(len(response) - 1) % HOP
        heard = np.pad(fftconvolve(heard, response), (0, spare))
        wanted = np.pad(fftconvolve(wanted, rooms.early_part(response)), (0, spare))
        voiced = np.pad(voiced, (0, len(heard) // HOP - len(voiced)))
    size = np.float32(np.sqrt(heard @ heard / (HOP * max(voiced.sum(), 1))) + 1e-10)
    return Turn(heard / size, wanted / size, voiced, dry.rate)


def hop_powers(samples: Floats) -> tuple[Doubles, float]:
    """The audible power of each hop, and the mean of the loud ones."""
    power = np.square(sosfilt(_AUDIBLE, samples)).reshape(-1, HOP).mean(axis=1)
    return power, power[power >= 0.03 * power.max()].mean()


def _voiced(samples: Floats) -> Floats:
    power, loud = hop_powers(samples)
    audible = (power > _LEAST_VOICE * loud).astype(np.float32)
    return bridged(maximum_filter1d(audible, 3))


def bridged(voiced: Floats, hops: int = _BRIDGED_HOPS) -> Floats:
    """With the gaps of under so many hops filled, and the ends where they were."""
    spread = maximum_filter1d(np.pad(voiced, hops), hops)
    return minimum_filter1d(spread, hops)[hops:-hops]
