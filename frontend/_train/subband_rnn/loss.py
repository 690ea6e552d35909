"""The error of the denoised audio. It is analysed again, so gains count only as they are heard."""

import numpy as np
import torch
from torch import Tensor

from frontend._analysis import dsp
from frontend._enhance.subband_rnn.design import BAND_WIDTHS, BANDS, HOP, RATE
from frontend._train.subband_rnn.examples import HERTZ, WINDOW

_COMPRESSION = 0.3
_PHASE_WEIGHT = 0.3
_MEL_WEIGHT = 0.04
_LEAST_BIN_POWER = 1e-8  # These are over the speech's mean power in a bin.
_LEAST_MEL_POWER = 1e-4

_WINDOW = torch.tensor(WINDOW)
_MEL = torch.tensor(dsp.triangles(dsp.mel_edges(20, RATE / 2, 40), HERTZ).T).float()
_TO_BINS = torch.eye(BANDS)[:, np.append(np.repeat(np.arange(BANDS), BAND_WIDTHS), BANDS - 1)]


def of_gains(gains: Tensor, noisy: Tensor, target: Tensor, caution: float) -> Tensor:
    """Braun and Tashev's compressed spectral error, and that of log mel energies, as a recogniser
    sees them. Each example gives its root mean square, so that the noisiest do not drown the rest.
    """
    masked = torch.view_as_complex(torch.view_as_real(noisy) * (gains @ _TO_BINS)[..., None])
    (re, im), (target_re, target_im) = _as_heard(masked), _as_heard(target)
    power = re * re + im * im + _LEAST_BIN_POWER
    target_power = target_re * target_re + target_im * target_im + _LEAST_BIN_POWER
    size, target_size = ((_COMPRESSION / 2 * p.log()).exp() for p in (power, target_power))

    cosine = (re * target_re + im * target_im) * (power * target_power).rsqrt()
    squares = (size - target_size).square() + 2 * _PHASE_WEIGHT * size * target_size * (1 - cosine)
    if caution:
        squares = squares + caution * (target_size - size).relu().square()
    mel, target_mel = ((p @ _MEL + _LEAST_MEL_POWER).log() for p in (power, target_power))
    mel_squares = (mel - target_mel).square()
    return _mean_root(squares, 1e-4) + _MEL_WEIGHT * _mean_root(mel_squares, 1e-2)


def _as_heard(spectra: Tensor) -> tuple[Tensor, Tensor]:
    frames = torch.fft.irfft(spectra) * _WINDOW
    hops = frames[1:, :, :HOP] + frames[:-1, :, HOP:]
    again = torch.fft.rfft(torch.cat([hops[:-1], hops[1:]], -1) * (_WINDOW / HOP**0.5))
    real, imaginary = torch.view_as_real(again).unbind(-1)
    return real.contiguous(), imaginary.contiguous()


def _mean_root(squares: Tensor, least: float) -> Tensor:
    return (squares.mean((0, 2)) + least).sqrt().mean()
