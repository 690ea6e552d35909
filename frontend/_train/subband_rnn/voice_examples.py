"""The examples of the voice models: turns of any voice, in rooms, with long pauses."""

from abc import abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d

from frontend._arrays import Floats
from frontend._models.subband_rnn.design import HOP, RATE
from frontend._options import Settings
from frontend._train.audio import sounds, turns
from frontend._train.audio.clips import Clips, Sources, Variety
from frontend._train.audio.sounds import amplitude, log_uniform
from frontend._train.audio.turns import Turn
from frontend._train.subband_rnn import mixtures
from frontend._train.subband_rnn.examples import USUAL_FRAMES, Examples, Pool
from frontend._train.subband_rnn.mixtures import Mixture, mean_power, spectra

# The network's levels forget a voice within about five seconds, so 16 show it all that can follow.
_LENGTHS = {USUAL_FRAMES: 0.65, 2 * USUAL_FRAMES: 0.25, 4 * USUAL_FRAMES: 0.1}
VARIETY = Variety(recorded_noise=0.6, babble=0.25, babble_voices=(4, 20))
_NOISY, _NOISY_WHEN_PLAIN = 0.7, 0.9  # Shares of the examples. Half of the rest are clean.
_STEADY_NOISE = 0.1  # A share of the noises.
# Shares of the noises that are one recording with nothing added. Bare music is most like a voice.
_BARE_NOISE, _BARE_WHEN_ALONE = 0.08, 0.7
_FLOOR_MARGIN = 19  # Frames: 0.3 seconds.
_CROSSFADE = 2048  # Samples, where a noise starts again.
_HOPS_PER_SECOND = RATE / HOP
_WITH_DISTANT = 0.62  # A share of near's examples.
# The least, the likeliest and the most: of that talker below the near one, and above the noise.
_DISTANT_DOWN_DB, _DISTANT_SNR_DB = (-2, 6, 24), (0, 20, 45)
# Shares of the turns in which a near talker turns away or speaks lower, and by how much.
_SOFT, _SOFT_WHEN_ALONE, _SOFT_DB = 0.04, 0.2, (-20, -6)


def plain_count(count: int) -> int:
    """So many of a batch's examples, the first, are speech close to the microphone."""
    return count // 2


class Scene(NamedTuple):
    """What is mixed with a noise."""

    voice: Turn
    snr_db: float
    distant: Turn | None = None  # A talker who is not wanted.


class SceneExamples(Examples):
    def __init__(self, sources: Sources, settings: Settings) -> None:
        super().__init__(settings)
        clips = Clips(sources, VARIETY)
        self._noise = self._pool(partial(mixed_noise, clips), stream=2, new=2)
        self._bare = self._pool(partial(_bare_noise, clips), stream=6, new=1)

    @abstractmethod
    def _scene(self, rng: Generator, hops: int, *, is_plain: bool) -> Scene: ...

    def _frames(self, rng: Generator) -> int:
        return int(rng.choice(list(_LENGTHS), p=list(_LENGTHS.values())))

    def _mixtures(self, rng: Generator, count: int, frames: int) -> list[Mixture]:
        plain = plain_count(count)
        scenes = (self._scene(rng, frames - 1, is_plain=i < plain) for i in range(count))
        return [self._mix(scene, rng) for scene in scenes]

    def _mix(self, scene: Scene, rng: Generator) -> Mixture:
        voice = scene.voice
        talkers = [voice, scene.distant] if scene.distant else [voice]
        by_hop = np.stack([each.voiced for each in talkers], axis=1)
        is_alone = not by_hop.any()
        is_bare = rng.random() < (_BARE_WHEN_ALONE if is_alone else _BARE_NOISE)
        loop = (self._bare if is_bare else self._noise).draw(rng)
        noise = spectra(np.resize(np.roll(loop, rng.integers(len(loop))), len(voice.heard)))
        heard, wanted = spectra(voice.heard), spectra(voice.wanted)
        # A frame is two hops long.
        voiced = np.maximum(np.pad(by_hop, ((1, 0), (0, 0))), np.pad(by_hop, ((0, 1), (0, 0))))

        channel, frames = mixtures.Channel(rng, voice.rate), len(heard)
        voice_gain = channel.voice_gain(mean_power(heard))
        noise_gain = channel.noise_gain(mean_power(noise), scene.snr_db)
        added = noise * (mixtures.swell(rng, frames) * noise_gain)
        floor = channel.floor(self._hiss, frames)
        noisy = heard * voice_gain + added + floor
        if scene.distant and scene.distant.voiced.any():
            distant = spectra(scene.distant.heard)
            noisy += distant * channel.voice_gain(mean_power(distant))
        # Near a voice its faint floor stays, so that short pauses come out alike with noise and
        # without. A retrained recogniser needs that. Further off, it would pass for kept hiss.
        is_near = maximum_filter1d(voiced[:, :1], 2 * _FLOOR_MARGIN + 1, axis=0)
        kept_floor = floor * np.maximum(is_near, turns.KEPT_FLOOR)
        return Mixture(
            noisy=noisy,
            target=wanted * voice_gain + self._residual * added + kept_floor,
            present=channel.present,
            level=mixtures.level_step(rng, frames, self._level_steps),
            voiced=voiced,
        )


class VoiceExamples(SceneExamples):
    """Every voice is wanted."""

    def __init__(self, sources: Sources, settings: Settings) -> None:
        super().__init__(sources, settings)
        self._plain = self._pool(partial(turns.plain, sources), stream=1, new=1)
        self._varied = self._pool(partial(turns.varied, sources), stream=5, new=2)

    def _scene(self, rng: Generator, hops: int, *, is_plain: bool) -> Scene:
        voice = _conversation(self._plain if is_plain else self._varied, hops, rng)
        if rng.random() < self._noise_only:
            return Scene(_silenced(voice), rng.uniform(0, 15))
        return Scene(voice, _snr_db(rng, _NOISY_WHEN_PLAIN if is_plain else _NOISY))


class NearExamples(SceneExamples):
    """Near voices are wanted, however many and however soft, and distant ones are not.

    The network forgets a talker in five seconds, and a user may be silent for a minute. So it must
    know a distant voice by its sound, and some examples have no other.
    """

    def __init__(self, sources: Sources, settings: Settings) -> None:
        super().__init__(sources, settings)
        near = partial(turns.near, sources, settings["least_direct_db"])
        self._near = self._pool(near, stream=7, new=2)
        self._distant = self._pool(partial(turns.distant, sources), stream=8, new=2)

    def _scene(self, rng: Generator, hops: int, *, is_plain: bool) -> Scene:
        is_alone = rng.random() > _WITH_DISTANT
        voice = _conversation(self._near, hops, rng, _SOFT_WHEN_ALONE if is_alone else _SOFT)
        if has_no_voice := rng.random() < self._noise_only:
            voice = _silenced(voice)
        if is_alone:
            snr_db = rng.uniform(0, 15) if has_no_voice else _snr_db(rng, _NOISY)
            return Scene(voice, snr_db, _silenced(voice))
        down_db = rng.triangular(*_DISTANT_DOWN_DB)
        distant = _conversation(self._distant, hops, rng)
        distant = distant._replace(heard=distant.heard * amplitude(-down_db))
        # Loud noise hides the reverberation. Then it is safer to learn to keep a voice.
        return Scene(voice, down_db + rng.triangular(*_DISTANT_SNR_DB), distant)


def _silenced(voice: Turn) -> Turn:
    return Turn(0 * voice.heard, 0 * voice.wanted, 0 * voice.voiced, voice.rate)


def _snr_db(rng: Generator, noisy_share: float) -> float:
    if rng.random() < noisy_share:
        return rng.triangular(-8, 3, 30)
    return rng.uniform(15, 40) if rng.random() < 0.5 else 100


def _conversation(pool: Pool[Turn], hops: int, rng: Generator, soft_share: float = 0) -> Turn:
    """Turns and pauses. It may open with a pause, with a turn, or in the middle of one."""
    heard, wanted = np.zeros((2, hops, HOP), np.float32)
    voiced, rate = np.zeros(hops, np.float32), float(RATE)
    position = max(0, round(rng.uniform(-0.3, 0.25) * hops))
    while position < hops:
        turn = pool.draw(rng)
        first = rng.integers(len(turn.voiced) // 2) if not position and rng.random() < 0.5 else 0
        count = min(len(turn.voiced) - first, hops - position)
        source, place = slice(first, first + count), slice(position, position + count)
        gain = amplitude(rng.uniform(*_SOFT_DB) if rng.random() < soft_share else rng.normal(0, 3))
        heard[place] += gain * turn.heard.reshape(-1, HOP)[source]
        wanted[place] += gain * turn.wanted.reshape(-1, HOP)[source]
        voiced[place] = np.maximum(voiced[place], turn.voiced[source])
        rate = min(rate, turn.rate)
        is_long = rng.random() < (0.4 if hops > USUAL_FRAMES else 0.12)
        pause = rng.uniform(1, 5) if is_long else log_uniform(rng, 0.02, 0.5)
        spoken = len(np.trim_zeros(turn.voiced[first:], "b"))  # An echo runs on into the next turn.
        position += spoken + round(pause * _HOPS_PER_SECOND)
    return Turn(heard.ravel(), wanted.ravel(), turns.bridged(voiced), rate)


def mixed_noise(clips: Clips, rng: Generator) -> Floats:
    if rng.random() < _STEADY_NOISE:
        return _looped(sounds.STEADY_NOISES[rng.integers(len(sounds.STEADY_NOISES))](rng))
    return _looped(clips.noise(rng))


def _bare_noise(clips: Clips, rng: Generator) -> Floats:
    return _looped(clips.recorded_noise(rng))


def _looped(noise: Floats) -> Floats:
    """Its end runs into its start. The network's memory is too short to notice the repeat."""
    rise = np.sqrt(np.linspace(0, 1, _CROSSFADE, dtype=np.float32))
    seam = noise[:_CROSSFADE] * rise + noise[-_CROSSFADE:] * rise[::-1]
    return sounds.unit_power(np.concatenate([seam, noise[_CROSSFADE:-_CROSSFADE]]))
