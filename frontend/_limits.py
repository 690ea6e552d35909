"""Bounds on input, well above real use, so that nonsense is refused quickly.

docs/limits.md states them for users.
"""

SAMPLE_RATE = 1_000_000
LEAST_RATE = 8000  # For denoising.
RESAMPLING_RATIO = 1000
CHANNELS = 256
DENOISED_PER_SECOND = 25_000_000  # Channels times rate: 256 at 96 kHz, or 64 at 384 kHz.
FFT_SIZE = 65536
MEL_BANDS = 1000
LPC_ORDER = 1000
PITCH_WEIGHTS = 10_000_000  # Candidates times lags.
DRAWS = 1_000_000
KEY_BYTES = 4096
LINE_BYTES = 1 << 20
CONFIG_BYTES = 1 << 20
CONFIG_NESTING = 15
CONFIG_FILES = 1000
MATRIX_VALUES = 2**31 - 1
