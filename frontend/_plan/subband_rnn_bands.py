"""The network's own transform. Its bins are about 31 Hz apart at every rate."""

import numpy as np

from frontend._models.subband_rnn.design import BAND_STARTS, BAND_WIDTHS, BANDS, HOP, RATE
from frontend._plan import check_fft_size, transform

_TOP_BANDS = 8  # Their mean gain serves all that lies above them.


def for_rate(rate: float) -> transform.Transform:
    transform.check_rate(rate)
    hop = transform.quick_size_near(rate * HOP / RATE)
    check_fft_size(2 * hop)
    analysis = transform.covering(rate, transform.sine_window(2 * hop), hop, 2 * hop)
    band_of_bin = np.repeat(np.arange(BANDS), BAND_WIDTHS)[:hop]
    present = int((hop > BAND_STARTS).sum())

    spread = np.zeros((hop + 1, present))
    spread[np.arange(len(band_of_bin)), band_of_bin] = 1
    means = (spread / spread.sum(axis=0)).T
    spread[len(band_of_bin) :, -_TOP_BANDS:] = 1 / _TOP_BANDS
    return transform.Transform(analysis._replace(filterbank=means), spread)
