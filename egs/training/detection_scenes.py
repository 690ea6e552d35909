"""Scenes of talk, music, animals and noise, for training the detectors of a voice.

The denoiser's examples are mostly speech. A detector meets stretches without any, single words,
talkers at very different levels, the breaths and bumps of a headset, and whatever else has a pitch.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator, default_rng
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, fftconvolve, lfilter, resample_poly, sosfilt

from frontend._arrays import Floats
from frontend._models.subband_rnn.design import HOP, RATE, TIMINGS
from frontend._options import Settings
from frontend._train.audio import rooms, sounds, turns
from frontend._train.audio.clips import Clips, Folder, Sources, any_recording, talk
from frontend._train.audio.sounds import amplitude, log_uniform, unit_power
from frontend._train.audio.turns import Turn
from frontend._train.subband_rnn import mixtures
from frontend._train.subband_rnn.examples import Pool
from frontend._train.subband_rnn.mixtures import mean_power, spectra
from frontend._train.subband_rnn.voice_examples import VARIETY, mixed_noise

import targets

FRAMES = 384  # Six seconds, which is longer than the network remembers.
_HOPS = FRAMES - 1
_SAMPLES = _HOPS * HOP
SCENES_PER_BATCH = 8
_POOLED = 300  # Clips of each kind, in each process.
_WITH_GLIDES, _LEVELLED, _HUMMED = 0.1, 0.15, 0.2  # Shares of the scenes, and of the single words.
# The target for song and laughter. They pass the usual threshold, but rank below speech, and so do
# the instruments and animals that are taken for them.
_NOT_SPEECH = 0.9
_IMPOSTOR_SPEEDS = (0.55, 1.8)  # Each animal must stand for many, of other sizes.
_CLOSED_MOUTH = butter(3, 350, fs=RATE, output="sos")
_Made = TypeVar("_Made")


class Style(NamedTuple):
    share: float  # Of the scenes.
    snr_db: tuple[float, float]
    spread_db: float = 2  # Of the talkers' levels.
    single_words: float = 0  # A share of the turns.
    impostors: float = 0.06  # The same.
    longest_pause: float = 5  # In seconds.
    events: float = 0.3  # Breaths and bumps in a scene, on average.
    sway_db: float = 1  # Of the level within a turn. Unlike readers, talkers mumble and trail off.


_BROADCAST = Style(0.21, (3, 45), impostors=0.02, longest_pause=1, events=1.2)
_MEETING = Style(0.21, (12, 55), spread_db=7, single_words=0.4, events=2.2, sway_db=4)
_NOISY = Style(0.27, (-9, 14), single_words=0.1, longest_pause=4)
_IMPOSTORS = Style(0.19, (10, 70), impostors=1, longest_pause=2)
_BACKGROUND = Style(0.12, (0, 15))
_STYLES = (_BROADCAST, _MEETING, _NOISY, _IMPOSTORS, _BACKGROUND)


class Scene(NamedTuple):
    """In a batch, the scenes are on a second axis."""

    power: Floats  # Frames x bins.
    voice_power: Floats  # The same, of the voices alone.
    present: Floats  # As in a Mixture.
    target: Floats  # Frames x timings, from 0 to 1.


def column(timing: str) -> int:
    """Of a scene's target."""
    return list(TIMINGS).index(timing)


class Scenes:
    """Each batch is a function of the settings and its number.

    `impostors` are sounds that come and go as a voice does, but are none: animals and instruments.
    """

    def __init__(self, sources: Sources, impostors: Sequence[Folder], settings: Settings) -> None:
        self.jobs, self.batches_per_step = settings["jobs"], settings["batches"]
        self._sources, self._seed = sources, settings["seed"]
        clips = Clips(
            sources, VARIETY._replace(recorded_noise=0.55, babble=0.17, babble_voices=(6, 20))
        )
        self._pools: list[Pool[Any]] = []
        makers = (_close_speech, 2), (_varied_speech, 1), (_other_voice, 1)
        self._voices = [self._pool(partial(make, sources), new) for make, new in makers]
        self._impostors = self._pool(partial(_impostor, impostors), new=2)
        self._noise = self._pool(partial(mixed_noise, clips), new=1)
        self._breaths = self._pool(_breath, new=1)
        self._hiss = spectra(default_rng(self._seed).standard_normal(8 * _SAMPLES, np.float32))

    def batch(self, number: int) -> Scene:
        for pool in self._pools:
            pool.move_to(number)
        rng = default_rng([self._seed, 0, number])
        scenes = [self._scene(rng) for _ in range(SCENES_PER_BATCH)]
        return Scene(*(np.stack(parts, 1) for parts in zip(*scenes, strict=True)))

    def _pool(self, make: Callable[[Generator], _Made], new: int) -> Pool[_Made]:
        pool = Pool(make, [self._seed, 1, len(self._pools)], _POOLED, new, self.jobs)
        self._pools.append(pool)
        return pool

    def _scene(self, rng: Generator) -> Scene:
        style = _STYLES[rng.choice(len(_STYLES), p=[each.share for each in _STYLES])]
        heard, wanted, voiced, rate = self._talk(style, rng)
        channel = mixtures.Channel(rng, rate)
        near, noise = spectra(heard + self._events(style, rng)), spectra(self._background(rng))
        voice_gain = channel.voice_gain(mean_power(near))
        mixture = near * voice_gain
        mixture += noise * channel.noise_gain(mean_power(noise), rng.uniform(*style.snr_db))
        mixture += channel.floor(self._hiss, FRAMES)
        power, voice_power = _power(mixture), _power(spectra(wanted) * voice_gain)
        gain = _levelling(power, rng) if rng.random() < _LEVELLED else 1
        # A frame is two hops long.
        voiced = maximum_filter1d(np.pad(voiced, (0, 1)), 2)
        target = np.stack([targets.graded(voiced, timing) for timing in TIMINGS], 1)
        return Scene(gain * power, gain * voice_power, channel.present, target)

    def _talk(self, style: Style, rng: Generator) -> Turn:
        """All the turns of a scene, as one."""
        heard, wanted = np.zeros((2, _HOPS, HOP), np.float32)
        voiced, rate = np.zeros(_HOPS, np.float32), float(RATE)
        if style is _BACKGROUND:
            return Turn(heard.ravel(), wanted.ravel(), voiced, rate)
        levels = style.spread_db * rng.standard_normal(4).clip(-2.5, 1)
        level, position = levels[0], _hops(max(0, rng.uniform(-0.3, 0.7) * style.longest_pause))
        allows_narrow = rng.random() < 0.15  # One narrow turn would narrow the whole scene.
        while position < _HOPS:
            turn = self._turn(style, rng)
            if turn.rate < RATE and not allows_narrow:
                continue
            # A recording may be cut so closely that it opens in the middle of a sound.
            first = 0 if position else int(rng.integers(len(turn.voiced) // 2))
            count = min(len(turn.voiced) - first, _HOPS - position)
            sway = style.sway_db * sounds.wander(rng, count * HOP, count / _hops(0.5))
            gain = 10 ** ((level + rng.normal(0, 2) + sway.reshape(-1, HOP)) / 20)
            place = slice(position, position + count)
            heard[place] += gain * turn.heard.reshape(-1, HOP)[first:][:count]
            wanted[place] += gain * turn.wanted.reshape(-1, HOP)[first:][:count]
            voiced[place] = np.maximum(voiced[place], turn.voiced[first:][:count])
            rate = min(rate, turn.rate)
            pause = log_uniform(rng, 0.05, 0.8)
            if rng.random() < 0.5:
                pause, level = log_uniform(rng, 0.3, style.longest_pause), rng.choice(levels)
            position += (len(np.trim_zeros(turn.voiced[first:], "b")) or count) + _hops(pause)
        return Turn(heard.ravel(), wanted.ravel(), voiced, rate)

    def _turn(self, style: Style, rng: Generator) -> Turn:
        if rng.random() < style.impostors:
            turn = self._impostors.draw(rng)
            return _one_word(turn, rng) if rng.random() < 0.1 else turn
        turn = self._voices[rng.choice(len(self._voices), p=[0.56, 0.27, 0.17])].draw(rng)
        if rng.random() >= style.single_words:
            return turn
        word = _one_word(turn, rng)
        return (
            _hummed(word)
            if rng.random() < _HUMMED and word.voiced.max() > _NOT_SPEECH + 0.01
            else word
        )

    def _events(self, style: Style, rng: Generator) -> Floats:
        """Brief sounds near the microphone. Breaths are easily taken for whispers."""
        sound = np.zeros(_SAMPLES, np.float32)
        breath, level = self._breaths.draw(rng), rng.uniform(-32, -8)
        for _ in range(rng.poisson(style.events * rng.exponential())):
            source = breath if rng.random() < 0.5 else self._noise.draw(rng)
            count = round(RATE * log_uniform(rng, 0.2 if source is breath else 0.03, 1.4))
            event = source[rng.integers(len(source) - count) :][:count] * _hump(rng, count)
            sound[rng.integers(_SAMPLES - count) :][:count] += event * amplitude(
                level + rng.normal(0, 6)
            )
        return sound

    def _background(self, rng: Generator) -> Floats:
        """One to three noises in turn."""
        cuts = np.sort(rng.integers(_SAMPLES, size=rng.choice(3, p=[0.85, 0.12, 0.03])))
        counts = np.diff([0, *cuts, _SAMPLES])
        parts = [self._stretch(count, rng) * amplitude(rng.normal(0, 5)) for count in counts]
        background = np.concatenate(parts)
        return background + _glides(rng) if rng.random() < _WITH_GLIDES else background

    def _stretch(self, count: int, rng: Generator) -> Floats:
        if rng.random() < 0.35:
            return np.resize(self._noise.draw(rng), count)
        recording = any_recording(self._sources.noise, rng)
        speed = round(20 * log_uniform(rng, 0.65, 1.5))
        positions = rng.integers(len(recording)) + np.arange(count * speed // 20 + 2)
        return resample_poly(recording.take(positions, mode="wrap"), 20, speed)[:count]


def _close_speech(sources: Sources, rng: Generator) -> Turn:
    return _marked(turns.plain(sources, rng))


def _varied_speech(sources: Sources, rng: Generator) -> Turn:
    return _marked(turns.varied(sources._replace(other_voices=()), rng))


def _other_voice(sources: Sources, rng: Generator) -> Turn:
    return _marked(turns.varied(sources._replace(speech=sources.other_voices), rng), _NOT_SPEECH)


def _marked(turn: Turn, most: float = 1) -> Turn:
    return turn._replace(voiced=most * targets.sounding(turn.wanted))


def _impostor(folders: Sequence[Folder], rng: Generator) -> Turn:
    count = HOP * _hops(rng.uniform(0.8, 5))
    samples, rate = talk(folders, _IMPOSTOR_SPEEDS, count, rng)
    if rng.random() < 0.35:
        samples = fftconvolve(samples, rooms.simulated(rng))[:count]
    samples = samples * np.minimum(1, np.arange(count, dtype=np.float32)[::-1] / (4 * HOP))
    power = np.square(samples).reshape(-1, HOP).mean(axis=1)
    if power.max() < 0.05:  # It is all pause.
        return _impostor(folders, rng)
    samples /= np.sqrt(power[power > 1e-3 * power.max()].mean())
    return Turn(samples, 0 * samples, np.zeros(len(power), np.float32), rate)


def _hummed(word: Turn) -> Turn:
    """As a listener's "mm"."""
    hum = sosfilt(_CLOSED_MOUTH, word.heard).astype(np.float32)
    if hum.var() < 0.05 * word.heard.var():  # A whisper has no hum in it.
        return word
    return _marked(word._replace(heard=hum + 0.03 * word.heard, wanted=hum))


def _power(sound: mixtures.Spectra) -> Floats:
    return np.square(sound.real) + np.square(sound.imag)


def _levelling(power: Floats, rng: Generator) -> Floats:
    """The gain of a compressor, or of a telephone's gain control. Both lift the pauses."""
    level, memory = power.sum(axis=1), 1 - 1 / log_uniform(rng, 3, 60)
    followed = np.maximum(level, lfilter([1 - memory], [1, -memory], level))
    excess = np.maximum(followed / (level.max() * log_uniform(rng, 1e-3, 0.1)), 1)
    return (excess ** -rng.uniform(0.4, 0.9)).astype(np.float32)[:, None]


def _hops(seconds: float) -> int:
    return round(seconds * RATE / HOP)


def _one_word(turn: Turn, rng: Generator) -> Turn:
    """A loud syllable or two of it, as when a listener says "yeah"."""
    hops = turn.heard.reshape(-1, HOP)
    power, count = np.square(hops, dtype=float).sum(axis=1), _hops(rng.uniform(0.2, 0.6))
    first = max(0, rng.choice(len(power), p=power / power.sum()) - count // 2)
    heard, wanted = (samples[first * HOP :][: count * HOP] for samples in turn[:2])
    edge = np.arange(len(heard), dtype=np.float32)
    fade = np.minimum(1, np.minimum(edge / HOP, edge[::-1] / (3 * HOP)))
    return Turn(fade * heard, fade * wanted, turn.voiced[first : first + count], turn.rate)


def _breath(rng: Generator) -> Floats:
    """Air through a few fixed resonances, and perhaps its rumble on the microphone."""
    hertz = np.fft.rfftfreq(sounds.CLIP, 1 / RATE)
    gains = sum(
        rng.lognormal(0, 0.7) / np.hypot(1, (hertz / centre - 1) * rng.uniform(2, 14))
        for centre in rng.uniform((350, 1100, 2200, 3200), (1000, 2000, 3200, 6000))
    )
    if rng.random() < 0.5:
        gains += log_uniform(rng, 2, 60) / (1 + np.square(hertz / log_uniform(rng, 40, 250)))
    air = np.fft.irfft(gains * np.fft.rfft(sounds.hiss(rng))).astype(np.float32)
    flutter = rng.uniform(0, 0.4) * sounds.wander(rng, sounds.CLIP, log_uniform(rng, 10, 200))
    return unit_power(air * np.exp(flutter))


def _glides(rng: Generator) -> Floats:
    """Birds, whistles, sirens and synthesisers: a pitch that moves as a voice's does, or faster."""
    sound = np.zeros(_SAMPLES, np.float32)
    key, reach = log_uniform(rng, 250, 3500), log_uniform(rng, 0.05, 0.6)
    seconds, turns_per_second = log_uniform(rng, 0.08, 1.5), log_uniform(rng, 2, 25)
    sizes = rng.lognormal(0, 0.7, 5) * np.arange(1, 6) ** -rng.uniform(1, 5)
    for _ in range(1 + int(log_uniform(rng, 0.1, 1) * _SAMPLES / RATE / seconds)):
        count = round(RATE * seconds * rng.uniform(0.5, 1.5))
        pitch = key * np.exp(reach * sounds.wander(rng, count, turns_per_second * seconds))
        phase = np.cumsum(pitch) * np.float32(2 * np.pi / RATE)
        call = sum(
            size * np.sin(number * phase) * (number * pitch < RATE / 2)
            for number, size in enumerate(sizes.tolist(), 1)
        )
        sound[rng.integers(_SAMPLES - count) :][:count] += call * _hump(rng, count)
    return unit_power(sound) * amplitude(rng.uniform(-10, 10))


def _hump(rng: Generator, count: int) -> Floats:
    rising = np.linspace(0, 1, count, dtype=np.float32) ** log_uniform(rng, 0.2, 1.6)
    return np.power(np.abs(np.sin(np.pi * rising)), rng.uniform(0.5, 2), dtype=np.float32)
