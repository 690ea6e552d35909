"""The audible error, after Rix et al., "Perceptual evaluation of speech quality (PESQ)".

It is that measure's outline, made smooth. The bands and the threshold of hearing are from formulas.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d

from frontend._train.subband_rnn.mixtures import HERTZ

_BANDS = 42
_BARKS = 21  # That they span.
_WIDTH = _BARKS / _BANDS
_LISTENING_LEVEL = 3.2e6 / _WIDTH  # Takes our power to PESQ's density, where 40 dB SPL is 10,000.
_ZWICKER_POWER = 0.23
_SYLLABLE = 18  # Frames.


class Disturbance(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        barks = 13 * np.arctan(0.00076 * HERTZ) + 3.5 * np.arctan(np.square(HERTZ / 7500))
        members = np.eye(_BANDS)[(barks / _WIDTH).astype(int).clip(max=_BANDS - 1)]
        kilohertz = (HERTZ.clip(20) @ members / members.sum(0)) / 1000
        # Terhardt's, in dB.
        threshold = 3.64 * kilohertz**-0.8 - 6.5 * np.exp(-0.6 * np.square(kilohertz - 3.3))
        high_pass = 1 - 1 / (1 + (HERTZ / 100) ** 4)
        self._to_bands = nn.Buffer(torch.tensor(members * high_pass[:, None]).float())
        self._threshold = nn.Buffer(torch.tensor(10 ** (threshold / 10)).float())
        self._telephone = nn.Buffer(
            torch.tensor((HERTZ > 325) & (HERTZ < 3300)).float() / len(HERTZ)
        )

    def forward(self, power: Tensor, target_power: Tensor) -> Tensor:
        """From frames x examples x bins, to what each example would lose of the raw score."""
        level = (target_power.mean(0) @ self._telephone).clamp(min=0.03)[:, None]
        heard, wanted = (
            p @ self._to_bands * (_LISTENING_LEVEL / level) for p in (power, target_power)
        )
        # A listener forgives a steady filter, and a slow change of gain.
        is_speech = wanted.sum(2, keepdim=True) > 1e7
        heard_mean, wanted_mean = ((x * is_speech).mean(0) + 1e3 for x in (heard, wanted))
        wanted = wanted * (heard_mean / wanted_mean).clamp(0.01, 100)
        total = wanted.sum(2, keepdim=True)
        heard = heard * ((total + 5e3) / (heard.sum(2, keepdim=True) + 5e3)).clamp(3e-4, 5)

        loudness, wanted_loudness = self._loudness(heard), self._loudness(wanted)
        error = ((loudness - wanted_loudness).abs() - loudness.minimum(wanted_loudness) / 4).relu()
        excess = (((heard + 50) / (wanted + 50)) ** 1.2).clamp(max=12)
        added = error * excess * torch.sigmoid(2 * (excess - 3))
        of_any = (_BARKS * (_WIDTH * error).square().sum(2) + 1e-2).sqrt()
        emphasis = ((total[..., 0] + 1e5) / 1e7) ** -0.04
        return 0.1 * _over_time(emphasis * of_any) + 0.0309 * _over_time(
            emphasis * _WIDTH * added.sum(2)
        )

    def _loudness(self, density: Tensor) -> Tensor:
        rise = (0.5 + 0.5 * density / self._threshold) ** _ZWICKER_POWER - 1
        return 0.1866 * (2 * self._threshold) ** _ZWICKER_POWER * rise.relu()


def _over_time(errors: Tensor) -> Tensor:
    """A syllable is as bad as its worst frames."""
    syllables = avg_pool1d(errors.T.clamp(max=45) ** 6, _SYLLABLE, _SYLLABLE // 2) + 1e-6
    return (syllables ** (1 / 3)).mean(1).sqrt()
