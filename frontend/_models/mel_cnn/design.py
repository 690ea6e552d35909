"""The network's shape, which docs/models.md explains. It is part of the model format."""

BANDS = 64
VIEWS = 3

GROUPS = 8  # Of bands. All share the same weights.
GROUP_BANDS = BANDS // GROUPS
CHANNELS = 32  # Per group.
SHARED = 8  # The first so many are seen from other frames, and the last from other groups.
BLOCKS = 7

_BLOCK = {
    "time_in": (CHANNELS + 2 * SHARED, 32),
    "time_out": (32, CHANNELS),
    "across_in": (GROUPS * SHARED, 48),
    "across_out": (48, GROUPS * SHARED),
}
# Each dense layer's inputs and outputs.
LAYERS = {
    "input": (VIEWS * 2 * GROUP_BANDS, CHANNELS),
    **{f"{name}{i}": size for i in range(BLOCKS) for name, size in _BLOCK.items()},
    "output": (CHANNELS, 2 * GROUP_BANDS),
}
# A layer is stored as a row of weights per input, and then the biases.
SHAPES = {
    "positions": (GROUPS, CHANNELS),
    **{name: (inputs + 1, outputs) for name, (inputs, outputs) in LAYERS.items()},
}
