"""The network's shape, which docs/models.md explains. It is part of the model format."""

from typing import NamedTuple

import numpy as np

RATE = 16000  # The lowest at which all the bands exist.
HOP = 256  # Samples at that rate. A frame is two hops long.
# In bins: single ones up to 2.5 kHz, where harmonics stand apart, and wider bands up to 8 kHz.
BAND_WIDTHS = np.repeat([1, 2, 4, 5, 7], [80, 24, 8, 8, 8])
BAND_STARTS = np.cumsum(BAND_WIDTHS) - BAND_WIDTHS
BANDS = len(BAND_WIDTHS)

VIEWS = 3
MEAN_MEMORY = 0.98  # The weight of the past, per frame.
SMOOTHING = 0.6  # The same, in the power whose floor is followed.
DRIFT = 0.05  # Of the floor and the peak in log power, per frame.
RANGE = 1e-9  # The least power, over the frame's loudest band.
VIEW_OFFSETS = (0, -2, 8)
VIEW_SCALES = (0.4, 0.3, 0.25)
LARGEST_VIEW = 5

GROUPS = 8  # Of bands. All share the same weights.
GROUP_BANDS = BANDS // GROUPS
MARGIN = 4  # Bands that a group sees of each neighbour's.
CHANNELS = 64  # Per group.
# The first so many are seen from other frames, the second from neighbours, the last from all.
SHARED = 16
MEMORY = 32
LEAST_UPDATE = 0.02
OUTPUT_SCALE = 2
LEAST_OUTPUT = -10  # Which bounds the suppression at 87 dB.
LARGEST_WEIGHT = 7.99  # The core holds them in 16 bits...
LARGEST_INPUT = 128  # ...and a layer's inputs too, which saturate here.


class Timing(NamedTuple):
    """All that the models differ in, but their weights. It is in frames."""

    levels_ahead: int  # How far the views' levels have run.
    taps: tuple[tuple[int, int], ...]  # The two other frames that each block sees.


TIMINGS = {
    "lookahead": Timing(16, ((-1, 1), (-2, 2), (-4, 4), (-8, 8), (-2, 1))),
    "live": Timing(0, ((-1, 1), (-2, -1), (-4, -2), (-8, -3), (-2, -1))),
}
BLOCKS = 5

_BLOCK = {
    "summarise": (GROUPS * SHARED, 96),
    "distribute": (96, GROUPS * SHARED),
    "remember": (CHANNELS, 2 * MEMORY),
    "expand": (CHANNELS + 5 * SHARED + MEMORY, 80),
    "project": (80, CHANNELS),
}
# Each dense layer's inputs and outputs.
LAYERS = {
    "input": (VIEWS * (GROUP_BANDS + 2 * MARGIN), CHANNELS),
    **{f"{name}{i}": size for i in range(BLOCKS) for name, size in _BLOCK.items()},
    "output": (CHANNELS, 3 * GROUP_BANDS),
}
# The voice models have two more, from all groups' last channels to the log odds of a voice.
VOICE_LAYERS = {**LAYERS, "listen": (GROUPS * CHANNELS, 16), "voice": (16, 1)}
# For near's report, a second output gives the log odds of a distant talker.
NEAR_LAYERS = {**VOICE_LAYERS, "distant": (16, 1)}
# The speech detectors give no gains.
DETECTOR_LAYERS = {name: size for name, size in VOICE_LAYERS.items() if name != "output"}


def shapes(layers: dict[str, tuple[int, int]]) -> dict[str, tuple[int, int]]:
    """A layer is stored as a row of weights per input, and then the biases."""
    stored = {name: (inputs + 1, outputs) for name, (inputs, outputs) in layers.items()}
    return {"positions": (GROUPS, CHANNELS), **stored}
