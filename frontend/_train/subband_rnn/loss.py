"""The error of the denoised audio. It is analysed again, so gains count only as they are heard."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from frontend._models.subband_rnn.design import HOP, RATE
from frontend._options import Settings
from frontend._plan.analyses import dsp
from frontend._train.subband_rnn.disturbance import Disturbance
from frontend._train.subband_rnn.mixtures import HERTZ, UNIT_POWER, WINDOW
from frontend._train.subband_rnn.teacher import Teacher
from frontend._train.subband_rnn.views import MEMBERS

COMPRESSION = 0.3
_PHASE_WEIGHT = 0.3
_MEL_WEIGHT = 0.04
_LEAST_BIN_POWER = 1e-8  # These are over the speech's mean power in a bin.
_LEAST_MEL_POWER = 1e-4
_LOUD, _CLEAR = 0.03, 0.35  # A frame's power, over the voice's mean and over the mixture's.
_FORGIVEN, _LEAST_SHARE = 1, 1e-4  # A fall of 4 dB costs nothing, and one past 40 dB no more.
_HARMLESS_LEAK, _FAINT = 0.01, 1e-4  # In power, over the pauses' and over the voice's mean.


class Loss(nn.Module):
    def __init__(self, settings: Settings, device: torch.device) -> None:
        super().__init__()
        self._settings = settings
        self._teacher = Teacher(settings["teacher"], device) if settings.get("teacher") else None
        self._disturbance = Disturbance()
        self._window = nn.Buffer(torch.tensor(WINDOW))
        self._to_bins = nn.Buffer(torch.tensor(np.pad(MEMBERS, ((0, 0), (0, 1)), "edge")))
        mel = dsp.triangles(dsp.mel_edges(20, RATE / 2, 40), HERTZ)
        self._to_mel = nn.Buffer(torch.tensor(mel.T).float())

    def forward(self, gains: Tensor, noisy: Tensor, target: Tensor) -> Tensor:
        heard, wanted = self._audio(gains, noisy, target)
        error = self._of_spectra(heard, wanted)
        if self._teacher:
            taught = slice(None, None, round(1 / self._settings.get("teacher_share", 1)))
            samples = (hops[:, taught].transpose(0, 1).flatten(1) for hops in (heard, wanted))
            error = error + self._settings["teacher_weight"] * self._teacher(*samples)
        return error

    def lost_voice(self, gains: Tensor, noisy: Tensor, target: Tensor, voiced: Tensor) -> Tensor:
        """How far whole frames of a loud and clear voice fall short, in log power.

        The compressed error is too mild on these, which are what a listener misses most.
        """
        heard, kept, wanted = self._frame_powers(gains, noisy, target)
        counts = voiced[..., 0] * (wanted > _LOUD * UNIT_POWER) * (wanted > _CLEAR * heard)
        share = kept / wanted.clamp(min=_LOUD * UNIT_POWER) + _LEAST_SHARE
        return (counts * (-share.log() - _FORGIVEN).relu()).mean()

    def leak(self, gains: Tensor, noisy: Tensor, target: Tensor, voiced: Tensor) -> Tensor:
        """The share of the power that passes in each example's pauses, as a logarithm.

        The compressed error is too mild on a stray syllable, which a recogniser would write down.
        """
        heard, kept, wanted = self._frame_powers(gains, noisy, target)
        is_pause = 1 - voiced[..., 0]
        passed = (is_pause * (kept - wanted).relu()).mean(0)
        harmless = _HARMLESS_LEAK * (is_pause * heard).mean(0) + _FAINT * UNIT_POWER
        return (passed / harmless).log1p().mean()

    def others(self, gains: Tensor, noisy: Tensor, target: Tensor) -> dict[str, Tensor]:
        """Errors that do not depend on the settings, and so show what the loss gives up."""
        power, target_power = (
            torch.stack(self._analyse(hops)).square().sum(0) + _LEAST_BIN_POWER
            for hops in self._audio(gains, noisy, target)
        )
        mel_error = _mean_root(self._mel_squares(power, target_power), 0)
        return {
            "audible error": self._disturbance(power, target_power).mean(),
            "log mel error in dB": mel_error * (10 / math.log(10)),
        }

    def _frame_powers(
        self, gains: Tensor, noisy: Tensor, target: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Of the mixture, of what the gains keep of it, and of the target."""
        heard, wanted = (torch.view_as_real(x).square().sum(-1) for x in (noisy, target))
        kept = heard * (gains @ self._to_bins).square()
        return heard.sum(2), kept.sum(2), wanted.sum(2)

    def _audio(self, gains: Tensor, noisy: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
        masked = torch.view_as_real(noisy) * (gains @ self._to_bins)[..., None]
        return self._synthesise(torch.view_as_complex(masked)), self._synthesise(target)

    def _of_spectra(self, heard: Tensor, wanted: Tensor) -> Tensor:
        """Braun and Tashev's compressed error, and that of log mel energies, as a recogniser's.

        Each example gives its root mean square, so that the noisiest do not drown the rest.
        """
        (re, im), (target_re, target_im) = self._analyse(heard), self._analyse(wanted)
        power = re * re + im * im + _LEAST_BIN_POWER
        target_power = target_re * target_re + target_im * target_im + _LEAST_BIN_POWER
        size, target_size = ((COMPRESSION / 2 * p.log()).exp() for p in (power, target_power))

        cosine = (re * target_re + im * target_im) * (power * target_power).rsqrt()
        squares = (size - target_size).square()
        squares = squares + 2 * _PHASE_WEIGHT * size * target_size * (1 - cosine)
        if caution := self._settings["caution"]:
            squares = squares + caution * (target_size - size).relu().square()
        mel_squares = self._mel_squares(power, target_power)
        error = _mean_root(squares, 1e-4) + _MEL_WEIGHT * _mean_root(mel_squares, 1e-2)
        if weight := self._settings.get("audible_weight"):
            error = error + weight * self._disturbance(power, target_power).mean()
        return error

    def _mel_squares(self, *powers: Tensor) -> Tensor:
        mel, target_mel = ((p @ self._to_mel + _LEAST_MEL_POWER).log() for p in powers)
        return (mel - target_mel).square()

    def _synthesise(self, spectra: Tensor) -> Tensor:
        """Returns hops x examples x samples."""
        frames = torch.fft.irfft(spectra) * self._window
        return frames[1:, :, :HOP] + frames[:-1, :, HOP:]

    def _analyse(self, hops: Tensor) -> tuple[Tensor, Tensor]:
        spectra = torch.fft.rfft(torch.cat([hops[:-1], hops[1:]], -1) * (self._window / HOP**0.5))
        real, imaginary = torch.view_as_real(spectra).unbind(-1)
        return real.contiguous(), imaginary.contiguous()


def _mean_root(squares: Tensor, least: float) -> Tensor:
    return (squares.mean((0, 2)) + least).sqrt().mean()
