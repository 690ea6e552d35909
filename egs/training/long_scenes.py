"""Half-minute scenes of talk, music and noise, for training the detector of a voice.

The denoiser's examples are brief and mostly speech. A detector meets long stretches without any,
single words, talkers at very different levels, and the breaths and bumps of a headset.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.signal import resample_poly

from frontend._arrays import Floats
from frontend._models.subband_rnn.design import HOP, RATE
from frontend._train.audio import sounds, turns
from frontend._train.audio.clips import Clips, Sources, any_recording
from frontend._train.audio.sounds import amplitude, log_uniform, unit_power
from frontend._train.audio.turns import Turn
from frontend._train.subband_rnn import mixtures
from frontend._train.subband_rnn.examples import Pool
from frontend._train.subband_rnn.mixtures import mean_power, spectra
from frontend._train.subband_rnn.voice_examples import VARIETY, mixed_noise

FRAMES = 2048
_HOPS = FRAMES - 1
_SAMPLES = _HOPS * HOP
_POOLED = 300
_WITH_GLIDES = 0.2  # A share of the scenes.
# Transcribers differ on how long a pause ends a turn. So a pause of up to so many hops counts as
# a voice for this share of them, and the network learns to rank short pauses above long ones.
_BRIDGED = {17: 0.6, 33: 0.25, 65: 0.15}
# The target for song and laughter. They pass the usual threshold, but rank below speech, and so do
# the instruments and animals that are taken for them.
_NOT_SPEECH = 0.75


class Style(NamedTuple):
    share: float  # Of the scenes.
    snr_db: tuple[float, float]
    spread_db: float  # Of the talkers' levels.
    single_words: float  # A share of the turns.
    longest_pause: float  # In seconds.
    events: float  # Breaths and bumps in a scene, on average.


_MEETING = Style(0.35, (12, 45), 7, 0.3, 14, 10)
_NOISY = Style(0.4, (-7, 18), 2, 0.1, 10, 1)
_NO_VOICE = Style(0.25, (0, 15), 0, 0, 0, 1)
_STYLES = (_MEETING, _NOISY, _NO_VOICE)


class Scene(NamedTuple):
    power: Floats  # Frames x bins.
    present: Floats  # As in a Mixture.
    voiced: Floats  # For each frame, from 0 to 1.


class Scenes:
    """Each is a function of the seed and its number."""

    def __init__(self, sources: Sources, seed: int) -> None:
        self._sources, self._seed = sources, seed
        clips = Clips(
            sources, VARIETY._replace(recorded_noise=0.5, babble=0.17, babble_voices=(6, 20))
        )
        self._close = Pool(partial(turns.plain, sources), [seed, 1], _POOLED, 2, 1)
        self._varied = Pool(partial(_varied_speech, sources), [seed, 2], _POOLED, 1, 1)
        self._other = Pool(partial(_other_voice, sources), [seed, 4], _POOLED, 1, 1)
        self._noise = Pool(partial(mixed_noise, clips), [seed, 3], _POOLED, 1, 1)
        self._hiss = spectra(default_rng(seed).standard_normal(2 * _SAMPLES, np.float32))

    def __getitem__(self, number: int) -> Scene:
        for pool in (self._close, self._varied, self._other, self._noise):
            pool.move_to(number)
        rng = default_rng([self._seed, 0, number])
        style = _STYLES[rng.choice(len(_STYLES), p=[each.share for each in _STYLES])]
        talk, voiced, rate = self._talk(style, rng)
        channel = mixtures.Channel(rng, rate)
        near, noise = spectra(talk + self._events(style, rng)), spectra(self._background(rng))
        mixture = near * channel.voice_gain(mean_power(near))
        mixture += noise * channel.noise_gain(mean_power(noise), rng.uniform(*style.snr_db))
        mixture += channel.floor(self._hiss, FRAMES)
        return Scene(np.square(np.abs(mixture)), channel.present[0], _graded(voiced))

    def _talk(self, style: Style, rng: Generator) -> tuple[Floats, Floats, float]:
        """The samples, the target for each hop, and the lowest rate of the recordings."""
        heard, voiced = np.zeros((_HOPS, HOP), np.float32), np.zeros(_HOPS, np.float32)
        rate = float(RATE)
        if style is _NO_VOICE:
            return heard.ravel(), voiced, rate
        levels = style.spread_db * rng.standard_normal(4).clip(-2.5, 1)
        level, position = levels[0], _hops(max(0, rng.uniform(-0.3, 0.7) * style.longest_pause))
        allows_narrow = rng.random() < 0.15  # One narrow turn would narrow the whole scene.
        while position < _HOPS:
            pools = (self._close, self._varied, self._other)
            turn = pools[rng.choice(len(pools), p=[0.62, 0.26, 0.12])].draw(rng)
            if turn.rate < RATE and not allows_narrow:
                continue
            if rng.random() < style.single_words:
                turn = _one_word(turn, rng)
            count = min(len(turn.voiced), _HOPS - position)
            place, gain = slice(position, position + count), amplitude(level + rng.normal(0, 2))
            heard[place] += gain * turn.heard.reshape(-1, HOP)[:count]
            voiced[place] = np.maximum(voiced[place], turn.voiced[:count])
            rate = min(rate, turn.rate)
            pause = log_uniform(rng, 0.02, 0.8)
            if rng.random() < 0.5:
                pause, level = log_uniform(rng, 0.5, style.longest_pause), rng.choice(levels)
            position += len(np.trim_zeros(turn.voiced, "b")) + _hops(pause)
        return heard.ravel(), voiced, rate

    def _events(self, style: Style, rng: Generator) -> Floats:
        """Brief sounds near the microphone. Breaths are easily taken for whispers."""
        sound = np.zeros(_SAMPLES, np.float32)
        breath, level = _breath(rng), rng.uniform(-32, -8)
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
        cuts = np.sort(rng.integers(_SAMPLES, size=rng.choice(3, p=[0.6, 0.25, 0.15])))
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


def _varied_speech(sources: Sources, rng: Generator) -> Turn:
    return turns.varied(sources._replace(other_voices=()), rng)


def _other_voice(sources: Sources, rng: Generator) -> Turn:
    turn = turns.varied(sources._replace(speech=sources.other_voices), rng)
    return turn._replace(voiced=_NOT_SPEECH * turn.voiced)


def _hops(seconds: float) -> int:
    return round(seconds * RATE / HOP)


def _one_word(turn: Turn, rng: Generator) -> Turn:
    """A loud syllable or two of it, as when a listener says "yeah"."""
    hops = turn.heard.reshape(-1, HOP)
    power, count = np.square(hops, dtype=float).sum(axis=1), _hops(rng.uniform(0.2, 0.6))
    first = max(0, rng.choice(len(power), p=power / power.sum()) - count // 2)
    word = hops[first : first + count].ravel()
    edge = np.arange(len(word), dtype=np.float32)
    word = word * np.minimum(1, np.minimum(edge / HOP, edge[::-1] / (3 * HOP)))
    return Turn(word, word, turn.voiced[first : first + count], turn.rate)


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
    for _ in range(round(log_uniform(rng, 0.1, 1) * _SAMPLES / RATE / seconds)):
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


def _graded(voiced: Floats) -> Floats:
    """From hops to frames, each of which is two hops long."""
    frames = np.maximum(np.pad(voiced, (1, 0)), np.pad(voiced, (0, 1)))
    total = np.zeros(FRAMES, np.float32)
    for hops, share in _BRIDGED.items():
        spread = maximum_filter1d(np.pad(frames, hops), hops)
        total += share * minimum_filter1d(spread, hops)[hops:-hops]
    return total
