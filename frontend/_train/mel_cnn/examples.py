"""Batches of noisy band powers, each with the powers that the gain should bring them to."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from frontend import _core
from frontend._arrays import Doubles, Floats
from frontend._models.mel_cnn.design import BANDS
from frontend._options import Settings, enhancement
from frontend._plan import FEATURES, Frames, Plan, make_engine
from frontend._plan import mel_cnn_bands as bands
from frontend._plan import suppression as plan
from frontend._plan.pipeline import Pipeline
from frontend._train.audio import conditions
from frontend._train.audio.clips import Clip, Clips, Sources, Variety
from frontend._train.audio.sounds import CLIP, wander

# The first is the commonest. Lower rates need none of their own: they only lack the upper bands.
_ANALYSES: tuple[Settings, ...] = (
    {},
    {"window_type": "hamming", "remove_dc_offset": False},
    {"window_type": "hamming", "frame_length": 20, "frame_shift": 8},
    {"window_type": "hanning", "preemphasis_coefficient": 0, "remove_dc_offset": False},
    {"frame_length": 32},
    {"frame_length": 40, "frame_shift": 12.5},
)
_CHANCES = (0.56, 0.24, 0.05, 0.05, 0.05, 0.05)
_OVERLAP = 4  # Frames that may reach from one clip into the next.
_CURVES = 20000  # Smooth filters to draw from.
_POOL = 1500  # Clips of each kind. Making one costs far more than mixing it, so each is reused.
_NEW_CLIPS = 2  # Per batch.
_VARIETY = Variety(
    speech_speeds=(0.84, 1.2),
    speech_in_a_room=0.2,
    recorded_noise=0.42,
    babble=0.15,
    babble_voices=(4, 24),
    bed_db=(-35, -8),
)
_UNDO_EMPHASIS = 1 / bands.emphasis(bands.CENTRES)


class Batch(NamedTuple):
    """Examples x frames x bands."""

    noisy: Floats
    target: Floats
    present: Floats  # Examples x 1 x bands: 0 in those that the example's rate would lack.


class Examples:
    def __init__(self, sources: Sources, settings: Settings) -> None:
        self._clips = Clips(sources, _VARIETY)
        self._rng = rng = np.random.default_rng(settings["seed"])
        self._speech: list[Clip] = []
        self._noise: list[Clip] = []
        self._noise_only = settings["noise_only"]
        self._residual = 10 ** (settings["residual_db"] / 10)
        self._analyses = [_band_powers(options) for options in _ANALYSES]
        white = rng.standard_normal(16 * CLIP, np.float32)
        self._hiss = self._analyses[0][0].open(b"").push(white, 1.0, True)["features"]
        self._unit_level = float(self._hiss.mean(axis=0) @ _UNDO_EMPHASIS)
        self._hiss /= self._unit_level
        slopes = rng.standard_normal((_CURVES, 1)) * np.linspace(-1, 1, BANDS)
        self._curves = slopes + [wander(rng, BANDS, 5) for _ in range(_CURVES)]
        self._renew(64)

    def batch(self, total_frames: int) -> Batch:
        rng = self._rng
        self._renew(_NEW_CLIPS)
        engine, shift = self._analyses[rng.choice(len(_CHANCES), p=_CHANCES)]
        is_brief = rng.random() < 0.05
        frames = 16 * int(rng.integers(1, 5) if is_brief else rng.integers(5, 32))
        frames = min(frames, CLIP // shift - _OVERLAP)
        count, length = max(1, total_frames // frames), (frames + _OVERLAP) * shift

        voices = [_draw(self._speech, rng) for _ in range(count)]
        sounds = np.zeros((3, count + 1, length), np.float32)  # The spare row ends the last frames.
        for row, voice in enumerate(voices):
            starts = rng.integers(CLIP - length + 1, size=2) * [rng.random() < 0.5, 1]
            sounds[0, row] = voice.samples[starts[0] :][:length]
            sounds[1, row] = _draw(self._noise, rng).samples[starts[1] :][:length]
            if rng.random() < (0.2 if is_brief else 0.02):
                sounds[0, row] = conditions.lone_vowel(rng, length)
        np.add(sounds[0], sounds[1], out=sounds[2])
        speech, noise, both = (
            engine.open(b"")
            .push(sound.ravel(), 1.0, True)["features"][: count * (frames + _OVERLAP)]
            .reshape(count, -1, BANDS)[:, :frames]
            for sound in sounds
        )
        mixed = map(self._mix, speech, noise, both - speech - noise, [v.rate for v in voices])
        return Batch(*map(np.stack, zip(*mixed, strict=True)))

    def _renew(self, count: int) -> None:
        def voice(rng: Generator) -> Floats:
            return _draw(self._speech, rng).samples

        self._speech += [self._clips.speech(self._rng) for _ in range(count)]
        del self._speech[:-_POOL]
        self._noise += [self._clips.noise(self._rng, voice) for _ in range(count)]
        del self._noise[:-_POOL]

    def _mix(self, speech: Floats, noise: Floats, cross: Floats, rate: float) -> Batch:
        """Filters and levels are applied to the bands: |aS + bN|^2 = a^2 S + b^2 N + ab cross."""
        rng, frames = self._rng, len(speech)
        if rate == bands.RATE and rng.random() < 0.35:
            rate = conditions.lower_rate(rng)
        present = np.arange(BANDS) < bands.present(rate)
        channel = self._channel(rate)
        speech_gain = channel * self._colour(3)
        noise_gain = channel * self._colour(7)

        # The clips have unit power, so an excerpt that is all pause stays as quiet as it is.
        weights = present * _UNDO_EMPHASIS
        spectrum = speech.mean(axis=0) * weights + 1e-9
        active_level = max(1.4 * spectrum.sum(), 0.3 * self._unit_level)
        speech_gain *= spectrum.sum() / (speech_gain @ spectrum) / active_level
        snr_db = rng.triangular(-7, 3, 33) if rng.random() < 0.85 else 100
        noise_gain *= 10 ** (-snr_db / 10) / (noise.mean(axis=0) * noise_gain @ weights + 1e-9)
        noise_scale = (self._swell(frames)[:, None] * noise_gain).astype(np.float32)
        speech_scale = speech_gain.astype(np.float32)

        # Clean speech has a floor too: the room's, which passes the channel, and the converter's.
        floor = channel * self._colour(4) * 10 ** (rng.uniform(-52, -36) / 10)
        floor += 10 ** (rng.uniform(-75, -48) / 10)
        hiss = self._hiss[rng.integers(len(self._hiss) - frames) :][:frames]
        clean = speech_scale * speech + floor.astype(np.float32) * hiss
        added = noise_scale * noise
        noisy: Floats = clean + added + np.sqrt(speech_scale * noise_scale) * cross
        noisy = np.maximum(noisy, 1e-4 * clean)  # Rounding could take it below zero.
        target: Floats = clean + self._residual * added
        # Without these, a steady hiss on its own passes for a pause in clean speech.
        if self._noise_only and rng.random() < self._noise_only:
            alone = (self._swell(frames)[:, None] * floor).astype(np.float32) * hiss
            noisy = alone if rng.random() < 0.6 else added + 1e-6 * alone
            target = np.float32(self._residual) * noisy
        return Batch(noisy, target, present[None].astype(np.float32))

    def _colour(self, decibels: float) -> Doubles:
        curve = self._curves[self._rng.integers(_CURVES)]
        return 10 ** (decibels * self._rng.uniform(-1.5, 1.5) / 10 * curve)

    def _channel(self, rate: float) -> Doubles:
        loss_db = conditions.band_limits_db(self._rng, bands.CENTRES, rate)
        return 10 ** (-loss_db / 10) * self._colour(4)

    def _swell(self, frames: int) -> Doubles:
        return 10 ** (conditions.swell_db(self._rng, frames) / 10)


def _draw(pool: list[Clip], rng: Generator) -> Clip:
    return pool[rng.integers(len(pool))]


def _band_powers(options: Settings) -> tuple[_core.Engine, int]:
    """An engine that yields the network's bands, and its frame shift."""
    analysis = Pipeline("fbank", {"dither": 0, "use_log_fbank": False, **options}).analysis
    analysis = analysis._replace(filterbank=bands.filterbank(analysis))
    plain = plan.for_method(enhancement.resolve({}), analysis)
    return make_engine(Plan(frames=Frames(analysis, plain, [FEATURES]))), analysis.frame_shift
