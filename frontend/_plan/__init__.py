"""What the core is told before any audio arrives. cpp/parameters.h describes its form as bytes."""

import struct
import zlib
from array import array
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend import _core, _limits
from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError

# An audio stage, an output or a row step, under its "name"; or a method's constants. The core
# checks each value as it reads it. Durations are in frames. NumPy's arrays become float32, and
# array("d") keeps float64.
Part = Mapping[str, Any]
MAGIC = b"FRONTPLN"
_VERSION = 1
_SEAL_BYTES = 20


class Analysis(NamedTuple):
    """One way from samples to static features. Each kind of features fills in its own."""

    sample_frequency: float
    frame_length: int
    frame_shift: int
    fft_size: int
    window: Doubles
    preemphasis: float
    use_power: bool  # Sum powers in each band, or else magnitudes.
    filterbank: Doubles  # bands x (fft_size/2 + 1); if 0 x 0, each bin is a band.
    band_floor: float
    compress: bool  # Take the logarithm, or the power that replaces it.
    transform: Doubles  # coefficients x bands (or x lpc_order + 1); if 0 x 0, the identity.
    energy_column: int  # Where the log energy is inserted; -1 for nowhere.
    raw_energy: bool  # Measure it before pre-emphasis and windowing.
    energy_floor: float  # At or below this energy...
    log_energy_floor: float  # ...this is the output.
    snip_edges: bool = True  # If false, frames are centred and the signal's ends are mirrored.
    cover_edges: bool = False  # If so too, every sample lies in as many frames as any other.
    centre_on_shifts: bool = False  # Or else frame t is centred on sample t * frame_shift.
    offset_pole: float = 0.0  # Of a DC notch over the whole signal; 0 for none.
    gaussian_dither: float = 0.0
    uniform_dither: float = 0.0
    repeat_dither: bool = False  # Start the uniform dither from HTK's fixed seed.
    remove_dc: bool = False  # Subtract each frame's mean.
    continuous_preemphasis: bool = False  # Use the true sample before the frame.
    lpc_order: int = 0  # Above 0, an all-pole model replaces the bands ahead of the transform.
    lpc_form: str = "cepstra"  # Or its "predictor", or its "reflections".
    loudness_exponent: float = 0.0
    equal_loudness: Doubles = np.empty(0)  # For PLP. Without it, the model is of the bins.
    least_log_error: float = -np.inf  # A floor on PLP's C0.
    energy_replaces: bool = False  # The energy takes its column's place, and is not inserted.
    raw_spectrum: bool = False  # The features are the DFT itself.
    is_stored: bool = False  # The input is not audio, but the log bands that this analysis gave.

    @property
    def seconds_per_frame(self) -> float:
        return self.frame_shift / self.sample_frequency

    @property
    def bin_frequencies(self) -> Doubles:
        return np.linspace(0, self.sample_frequency / 2, self.fft_size // 2 + 1)


class Enhancement(NamedTuple):
    method: str  # Empty for none.
    strength: float
    log_gain_floor: float
    keep_noise: float
    power_exponent: float  # 0 selects the logarithm.
    seed: int
    parameters: Part  # The method's and its tracker's.


class Frames(NamedTuple):
    analysis: Analysis
    enhancement: Enhancement
    outputs: Sequence[Part]  # cpp/output/outputs.h has their names.


class Plan(NamedTuple):
    """Audio stages, an analysis, and row steps on its first output. Any may be missing."""

    stages: Sequence[Part] = ()
    frames: Frames | None = None
    steps: Sequence[Part] = ()
    takes_rows: bool = False  # Of features, and not samples.
    voice: Part | None = None  # How a denoiser among the stages fills the output of that name.


class PitchPlan(NamedTuple):
    """Lengths are in samples at --resample-frequency."""

    frame_length: int
    frame_shift: int
    first_start: int  # Of frame 0.
    first_lag: int  # Of those at which the NCCF is measured.
    preemphasis: float
    interpolation: Doubles  # From those lags to the candidates'.
    long_lag_costs: Floats  # For each candidate, per unit of its NCCF.
    jump_cost: float  # To a neighbouring candidate.


NO_FILTERBANK: Doubles = np.empty((0, 0))
NO_TRANSFORM: Doubles = np.empty((0, 0))
FEATURES: Part = {"name": "features"}


def make_engine(plan: Plan) -> _core.Engine:
    return _core.Engine(to_bytes(plan))


def to_bytes(plan: Plan | PitchPlan | Part) -> bytes:
    return sealed(b"".join(_encode_part(plan, {})))


def sealed(part: bytes) -> bytes:
    """With the header and the checksum."""
    checked = struct.pack("<8sII", MAGIC, _VERSION, _SEAL_BYTES + len(part)) + part
    return checked + struct.pack("<I", zlib.crc32(checked))


def _encode_part(part: Any, matrices: dict[bytes, int]) -> Iterator[bytes]:
    fields = part if isinstance(part, Mapping) else part._asdict()
    entries = [(name, value) for name, value in fields.items() if value is not None]
    yield struct.pack("<I", len(entries))
    for name, value in entries:
        yield _counted(name)
        if isinstance(value, str | bytes):
            yield b"t" + _counted(value)
        elif isinstance(value, Integral | np.bool_):
            yield struct.pack("<cq", b"i", int(value))
        elif isinstance(value, Real):
            yield struct.pack("<cd", b"n", value)
        elif isinstance(value, np.ndarray):
            # The plans for several rates share their weights.
            encoded, count = _encode_matrix(value), len(matrices)
            index = matrices.setdefault(encoded, count)
            yield encoded if index == count else struct.pack("<cI", b"r", index)
        elif isinstance(value, array):
            yield struct.pack(f"<cI{len(value)}d", b"d", len(value), *value)
        else:
            parts = [value] if isinstance(value, Mapping) or hasattr(value, "_asdict") else value
            yield struct.pack("<cI", b"p", len(parts))
            for inner in parts:
                yield from _encode_part(inner, matrices)


def _encode_matrix(values: NDArray[Any]) -> bytes:
    matrix = np.atleast_2d(np.asarray(values, "<f4"))
    bits = matrix.ravel().view("<u4")
    if 2 * np.count_nonzero(bits) >= bits.size:
        return struct.pack("<cII", b"m", *matrix.shape) + bits.tobytes()
    places = np.flatnonzero(bits).astype("<u4")
    sizes = struct.pack("<cIII", b"s", *matrix.shape, len(places))
    return sizes + places.tobytes() + bits[places].tobytes()


def _counted(text: str | bytes) -> bytes:
    encoded = text.encode() if isinstance(text, str) else text
    return struct.pack("<I", len(encoded)) + encoded


def check_fft_size(size: int) -> None:
    if size > _limits.FFT_SIZE:
        raise FrontendError(f"the frame needs an FFT of {size}; the limit is {_limits.FFT_SIZE}")
