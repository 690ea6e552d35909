"""The examples of robust2, gentle and live: read speech in added noise."""

import numpy as np
from numpy.random import Generator

from frontend._models.subband_rnn.design import HOP
from frontend._options import Settings
from frontend._train.audio import conditions
from frontend._train.audio.clips import Clips, Sources, Variety
from frontend._train.audio.sounds import CLIP
from frontend._train.subband_rnn import mixtures
from frontend._train.subband_rnn.examples import USUAL_FRAMES, Examples
from frontend._train.subband_rnn.mixtures import UNIT_POWER, Mixture, Spectra, mean_power, spectra

VARIETY = Variety(
    speech_speeds=(0.84, 1.15),
    speech_in_a_room=0.15,
    recorded_noise=0.55,
    babble=0.17,
    babble_voices=(3, 20),
    bed_db=(-40, -10),
)


class SpeechExamples(Examples):
    def __init__(self, sources: Sources, settings: Settings) -> None:
        super().__init__(settings)
        clips = Clips(sources, VARIETY)
        self._speech = self._pool(clips.speech, stream=1, new=5)
        self._noise = self._pool(lambda rng: clips.noise(rng, clips.voice), stream=2, new=2)

    def _mixtures(self, rng: Generator, count: int, frames: int) -> list[Mixture]:
        return [self._mix(rng, frames) for _ in range(count)]

    def _mix(self, rng: Generator, frames: int) -> Mixture:
        speech, noise, rate = self._excerpts(rng, frames)
        channel = mixtures.Channel(rng, rate)
        # The clips have unit power, so an excerpt that is all pause stays as quiet as it is.
        power = mean_power(speech)
        level = power.sum() / max(1.3 * power.sum(), 0.3 * UNIT_POWER)
        speech_gain = channel.voice_gain(power, level)
        snr_db = rng.triangular(-8, 3, 30) if rng.random() < 0.9 else 100
        noise_gain = channel.noise_gain(mean_power(noise), snr_db)
        swell = mixtures.swell(rng, frames)
        added = noise * (swell * noise_gain)
        floor = channel.floor(self._hiss, frames)
        clean = speech * speech_gain + floor
        # Without these, a steady hiss on its own passes for a pause in clean speech.
        if rng.random() < self._noise_only:
            added = swell * floor if rng.random() < 0.5 else added + 1e-3 * floor
            added *= 0.3 * np.sqrt(UNIT_POWER * frames / np.square(np.abs(added)).sum())
            clean = np.zeros_like(clean)
        jump = mixtures.level_step(rng, frames, self._level_steps)
        target = clean + self._residual * added
        return Mixture(clean + added, target, channel.present, jump, np.zeros_like(jump))

    def _excerpts(self, rng: Generator, frames: int) -> tuple[Spectra, Spectra, float]:
        count = (frames - 1) * HOP
        (speech, rate), (noise, _) = self._speech.draw(rng), self._noise.draw(rng)
        starts = rng.integers(CLIP - count + 1, size=2) * [rng.random() < 0.5, 1]
        speech, noise = speech[starts[0] :][:count], noise[starts[1] :][:count]
        if rng.random() < (0.1 if frames == USUAL_FRAMES else 0.3):
            vowel = conditions.lone_vowel(rng, count)
            is_alone = frames != USUAL_FRAMES or rng.random() < 0.15
            speech = vowel if is_alone else np.where(vowel != 0, vowel, speech)
        return spectra(speech), spectra(noise), rate
