"""Kaldi's options for MFCCs, filterbanks, PLP and spectrograms, as settings of the engine."""

import math

import numpy as np

from frontend import _limits
from frontend._arrays import Doubles
from frontend._errors import FrontendError, warn
from frontend._options import Option, Settings, by_name, flag
from frontend._plan import NO_FILTERBANK, NO_TRANSFORM, Analysis, check_fft_size
from frontend._plan.analyses import dsp
from frontend._plan.post.steps import Layout

EPSILON = 2.0**-23
_TINY = 2.0**-126
_WINDOWS = ("povey", "hamming", "hanning", "rectangular", "sine", "blackman")

FRAMING = (
    Option("sample_frequency", float, 16000.0, "Sample rate of the audio", 1, _limits.SAMPLE_RATE),
    Option("frame_length", float, 25.0, "Frame length in milliseconds", 0, 1e6),
    Option("frame_shift", float, 10.0, "Frame shift in milliseconds", 0, 1e6),
    Option("snip_edges", bool, True, "Keep only whole frames; if false, mirror the signal's ends"),
    Option("allow_downsample", bool, False, "Resample audio that has a higher rate"),
    Option("allow_upsample", bool, False, "Resample audio that has a lower rate"),
    Option("dither", float, 1.0, "Standard deviation of the noise added to each sample", -1e6, 1e6),
    Option("remove_dc_offset", bool, True, "Subtract each frame's mean"),
    Option("preemphasis_coefficient", float, 0.97, "Pre-emphasis coefficient", -2, 2),
    Option("window_type", str, "povey", "Window function", choices=_WINDOWS),
    Option("blackman_coeff", float, 0.42, "Constant term of the blackman window", -2, 2),
    Option("round_to_power_of_two", bool, True, "Pad each frame to a power of two for the FFT"),
    Option("max_feature_vectors", int, -1, "Accepted for Kaldi's configs; has no effect"),
)
MEL = (
    Option("num_mel_bins", int, 23, "Number of mel bands", 3, _limits.MEL_BANDS),
    Option("low_freq", float, 20.0, "Lower edge of the mel bands, in Hz"),
    Option("high_freq", float, 0.0, "Upper edge in Hz; zero or less is an offset from Nyquist"),
    Option("vtln_low", float, 100.0, "Lower corner of the VTLN warp, in Hz"),
    Option("vtln_high", float, -500.0, "Upper corner in Hz; if negative, an offset from Nyquist"),
    Option("vtln_warp", float, 1.0, "VTLN warp factor"),
    Option("debug_mel", bool, False, "Accepted for Kaldi's configs; has no effect"),
)
_OUTPUT = (
    Option("raw_energy", bool, True, "Measure the energy before pre-emphasis and windowing"),
    Option("energy_floor", float, 0.0, "Floor on the energy, before its logarithm", -1e30, 1e30),
    Option("htk_compat", bool, False, "Put the energy or C0 last; scale the MFCCs' C0 by sqrt(2)"),
    Option("subtract_mean", bool, False, "Subtract each column's mean over the utterance"),
)
_CEPSTRA = (
    Option("num_ceps", int, 13, "Number of cepstra, C0 included", 1, _limits.MEL_BANDS),
    Option("cepstral_lifter", float, 22.0, "Liftering constant; 0 for none", -1e6, 1e6),
    Option("use_energy", bool, True, "Replace C0 by the log energy"),
)
OPTIONS = {
    "mfcc": (*FRAMING, *MEL, *_CEPSTRA, *_OUTPUT),
    "fbank": (
        *FRAMING,
        *MEL,
        Option("use_log_fbank", bool, True, "Take the logarithm of each band"),
        Option("use_power", bool, True, "Sum powers; if false, magnitudes"),
        Option("use_energy", bool, False, "Add a column with the log energy"),
        *_OUTPUT,
    ),
    "plp": (
        *FRAMING,
        *MEL,
        Option("lpc_order", int, 12, "Order of the all-pole model", 1, _limits.LPC_ORDER),
        Option("compress_factor", float, 0.33333, "Exponent from intensity to loudness", 0.01, 1),
        Option("cepstral_scale", float, 1.0, "Factor on the cepstra", -1e6, 1e6),
        *_CEPSTRA,
        *_OUTPUT,
    ),
    "spectrogram": (
        *FRAMING,
        Option("return_raw_fft", bool, False, "Give the complex DFT, not its log power"),
        *(option for option in _OUTPUT if option.name != "htk_compat"),
    ),
}
# For commands that take an MFCC or an fbank config. Where they differ, the default is fbank's.
ANY_OPTIONS = tuple(by_name((*OPTIONS["mfcc"], *OPTIONS["fbank"])).values())


def build(kind: str, settings: Settings) -> tuple[Analysis, Layout]:
    s = as_float32(settings)
    length, shift, fft_size = _sizes(s)
    least_energy = _TINY if kind == "plp" and not s["raw_energy"] else EPSILON
    energy_floor = max(least_energy, s["energy_floor"])
    spectrogram = Analysis(
        sample_frequency=s["sample_frequency"],
        frame_length=length,
        frame_shift=shift,
        fft_size=fft_size,
        snip_edges=s["snip_edges"],
        gaussian_dither=s["dither"],
        remove_dc=s["remove_dc_offset"],
        preemphasis=s["preemphasis_coefficient"],
        window=_window(s, length),
        use_power=True,
        filterbank=NO_FILTERBANK,
        band_floor=EPSILON,
        compress=True,
        transform=NO_TRANSFORM,
        energy_column=0,
        raw_energy=s["raw_energy"],
        energy_floor=energy_floor,
        log_energy_floor=math.log(energy_floor),
    )
    own_steps = [{"name": "cms"}] if s["subtract_mean"] else []
    if kind == "spectrogram":
        is_raw = s["return_raw_fft"]
        analysis = spectrogram._replace(
            energy_replaces=True, raw_spectrum=is_raw, compress=not is_raw
        )
        return analysis, Layout(None if is_raw else 0, own_steps)

    edges = _mel_edges(s)
    coefficients = s["num_mel_bins"] if kind == "fbank" else s["num_ceps"] - 1
    level_column = coefficients if s["htk_compat"] else 0
    analysis = spectrogram._replace(
        filterbank=_filterbank(edges, spectrogram),
        energy_column=level_column if s["use_energy"] else -1,
    )
    if kind == "mfcc":
        analysis = analysis._replace(transform=_cepstral_transform(s))
    elif kind == "plp":
        analysis = _with_plp(analysis, s, dsp.to_hertz(edges[1:-1]))
    else:
        is_log = s["use_log_fbank"]
        analysis = analysis._replace(
            use_power=s["use_power"], compress=is_log, band_floor=EPSILON if is_log else 0.0
        )
    has_level = kind != "fbank" or s["use_energy"]
    return analysis, Layout(level_column if has_level else None, own_steps)


def as_float32(settings: Settings) -> Settings:
    """Kaldi holds its options so, which can decide a frame's length."""
    with np.errstate(over="ignore"):
        return {k: float(np.float32(v)) if isinstance(v, float) else v for k, v in settings.items()}


def _sizes(s: Settings) -> tuple[int, int, int]:
    length = int(s["sample_frequency"] * 0.001 * s["frame_length"])
    shift = int(s["sample_frequency"] * 0.001 * s["frame_shift"])
    if length < 2:
        raise FrontendError(
            f"{flag('frame_length')}={s['frame_length']:g} ms is less than two samples"
        )
    if shift < 1:
        raise FrontendError(
            f"{flag('frame_shift')}={s['frame_shift']:g} ms is less than one sample"
        )
    fft_size = dsp.next_power_of_two(length) if s["round_to_power_of_two"] else length
    if fft_size % 2:
        raise FrontendError(
            f"{flag('round_to_power_of_two', False)} needs an even frame length, not {length} "
            "samples"
        )
    check_fft_size(fft_size)
    return length, shift, fft_size


def _window(s: Settings, length: int) -> Doubles:
    angle = 2 * np.pi * np.arange(length) / (length - 1)
    cosine, blackman = np.cos(angle), s["blackman_coeff"]
    windows: dict[str, Doubles] = {
        "povey": (0.5 - 0.5 * cosine) ** 0.85,
        "hamming": 0.54 - 0.46 * cosine,
        "hanning": 0.5 - 0.5 * cosine,
        "rectangular": np.ones(length),
        "sine": np.sin(angle / 2),
        "blackman": blackman - 0.5 * cosine + (0.5 - blackman) * np.cos(2 * angle),
    }
    return windows[s["window_type"]]


def _mel_edges(s: Settings) -> Doubles:
    nyquist = s["sample_frequency"] / 2
    low = s["low_freq"]
    high = s["high_freq"] if s["high_freq"] > 0 else nyquist + s["high_freq"]
    if not 0 <= low < high <= nyquist:
        raise FrontendError(
            f"{flag('low_freq')} and {flag('high_freq')} give {low:g} to {high:g} Hz, which must "
            f"rise within 0 to {nyquist:g} Hz"
        )
    edges = dsp.mel_edges(low, high, s["num_mel_bins"])
    if (warp := s["vtln_warp"]) != 1:
        top = s["vtln_high"] + (nyquist if s["vtln_high"] < 0 else 0)
        lower, upper = s["vtln_low"] * max(1, warp), top * min(1, warp)
        if not (low < s["vtln_low"] and lower < upper and top < high):
            raise FrontendError(
                f"the warp {warp:g} needs {flag('vtln_low')} and {flag('vtln_high')} "
                f"({s['vtln_low']:g} and {top:g} Hz) well apart, and between {low:g} and "
                f"{high:g} Hz"
            )
        corners = [low, lower, upper, high]
        edges = dsp.warp_edges(edges, corners, [low, lower / warp, upper / warp, high])
    return edges


def _filterbank(edges: Doubles, analysis: Analysis) -> Doubles:
    weights = dsp.triangles(edges, analysis.bin_frequencies)
    weights[:, -1] = 0
    if empty := int((~weights.any(axis=1)).sum()):
        warn(
            f"{empty} of the mel bands cover no FFT bin, and stay constant: lower "
            f"{flag('num_mel_bins')}"
        )
    return weights


def _cepstral_transform(s: Settings) -> Doubles:
    count, bands = s["num_ceps"], s["num_mel_bins"]
    if count > bands:
        raise FrontendError(f"{flag('num_ceps', count)} exceeds {flag('num_mel_bins', bands)}")
    rows = math.sqrt(2 / bands) * dsp.cosines(count, bands)
    rows *= dsp.lifter(count, s["cepstral_lifter"])
    if s["use_energy"]:
        return rows[1:]
    if s["htk_compat"]:
        return np.roll(rows, -1, axis=0)
    rows[0] /= math.sqrt(2)
    return rows


def _with_plp(analysis: Analysis, s: Settings, centres: Doubles) -> Analysis:
    count, order = s["num_ceps"], s["lpc_order"]
    if count > order + 1:
        raise FrontendError(
            f"{flag('num_ceps', count)} exceeds {flag('lpc_order', order)} by more than C0"
        )
    rows = s["cepstral_scale"] * dsp.lifter(count, s["cepstral_lifter"]) * np.eye(count, order + 1)
    if s["use_energy"]:
        rows = rows[1:]
    elif s["htk_compat"]:
        rows = np.roll(rows, -1, axis=0)
    return analysis._replace(
        band_floor=1e-30,  # Kaldi has none, and gives NaN for digital silence.
        lpc_order=order,
        loudness_exponent=s["compress_factor"],
        equal_loudness=dsp.equal_loudness(centres),
        least_log_error=_TINY,  # Kaldi floors the logarithm, where it meant to floor the error.
        transform=rows,
    )
