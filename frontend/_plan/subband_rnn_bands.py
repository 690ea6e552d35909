"""The network's own transform. Its bins are about 31 Hz apart at every rate."""

import numpy as np

from frontend._models.subband_rnn.design import BAND_STARTS, HOP, RATE
from frontend._plan import check_fft_size, transform

_TOP_BANDS = 8  # Their mean gain serves the last bin, where it is in no band.
# In bins. Above the network's bands lie more of 250 Hz, up to 24 kHz. The last takes all the rest.
_HIGH_WIDTH, _HIGH_END = 8, 768


def for_rate(rate: float, *, has_high_bands: bool = True) -> transform.Transform:
    transform.check_rate(rate)
    hop = transform.quick_size_near(rate * HOP / RATE)
    check_fft_size(2 * hop)
    analysis = transform.covering(rate, transform.sine_window(2 * hop), hop, 2 * hop)
    high_end = min(hop, _HIGH_END) if has_high_bands else 0
    high_starts = np.arange(HOP, high_end - _HIGH_WIDTH + 1, _HIGH_WIDTH)
    starts = np.r_[BAND_STARTS[hop > BAND_STARTS], high_starts]
    banded = np.arange(hop + 1 if len(high_starts) else min(hop, HOP))

    spread = np.zeros((hop + 1, len(starts)))
    spread[banded, np.searchsorted(starts, banded, "right") - 1] = 1
    means = (spread / spread.sum(axis=0)).T
    spread[len(banded) :, -_TOP_BANDS:] = 1 / _TOP_BANDS
    return transform.Transform(analysis._replace(filterbank=means), spread)
