"""HTK's coding of a waveform, as a setting of the engine. Times are in units of 100 ns."""

import math

import numpy as np

from frontend import _limits
from frontend._arrays import Doubles
from frontend._formats.htk.config import PLAIN, Config
from frontend._formats.htk.errors import HtkError, warn
from frontend._formats.htk.files import UNITS_PER_SECOND
from frontend._formats.htk.kinds import Kind
from frontend._options import Option, Settings
from frontend._plan import NO_FILTERBANK, NO_TRANSFORM, Analysis, check_fft_size
from frontend._plan.analyses import dsp
from frontend._plan.analyses import htk_qualifiers as qualifiers
from frontend._plan.post.steps import Layout

LPC_FORMS = {"LPC": "predictor", "LPREFC": "reflections", "LPCEPSTRA": "cepstra"}
_CODED_BASES = ("MFCC", "FBANK", "MELSPEC", "PLP", *LPC_FORMS)
_LOG_OF_ZERO = -1e10

OPTIONS = (
    Option("targetkind", str, "ANON", f"One of {', '.join(_CODED_BASES)}, with qualifiers"),
    Option("sourcerate", float, 0.0, "Sample period; 0 takes it from the header"),
    Option("targetrate", float, 0.0, "Frame period; required"),
    Option("windowsize", float, 256000.0, "Frame length"),
    Option("adddither", float, 0.0, "Half-width of uniform dither", -1e6, 1e6),
    Option("zmeansource", bool, False, "Subtract each frame's mean"),
    Option("preemcoef", float, 0.97, "Pre-emphasis coefficient", 0, 1),
    Option("usehamming", bool, True, "Use a Hamming window"),
    Option("doublefft", bool, False, "Double the FFT size"),
    Option("usepower", bool, False, "Sum powers; if false, magnitudes"),
    Option("numchans", int, 20, "Number of mel bands", 2, _limits.MEL_BANDS),
    Option("lofreq", float, -1.0, "Lower edge of the bands in Hz; needs HIFREQ"),
    Option("hifreq", float, -1.0, "Upper edge of the bands in Hz"),
    Option("warpfreq", float, 1.0, "Frequency warp factor", 0.5, 2),
    Option("warplcutoff", float, 0.0, "Lower corner of the warp in Hz"),
    Option("warpucutoff", float, 0.0, "Upper corner of the warp in Hz"),
    Option("numceps", int, 12, "Number of cepstra, without C0"),
    Option("ceplifter", int, 22, "Liftering constant; 0 for none", 0, 1000),
    Option("cepscale", float, 1.0, "Factor on the cepstra", -1e6, 1e6),
    Option("lpcorder", int, 12, "Order of the predictor, for PLP and the LPC kinds"),
    Option("compressfact", float, 0.33, "Exponent of PLP's loudness"),
    Option("rawenergy", bool, True, "Measure the energy before pre-emphasis and windowing"),
    Option("enormalise", bool, True, "Normalise the energy to its maximum over the file"),
    Option("escale", float, 0.1, "Factor on the normalised energy", -1e6, 1e6),
    Option("silfloor", float, 50.0, "Floor on the normalised energy, in dB below the maximum"),
    *(
        Option(f"{order}window", int, 2, f"Half-width of the {name} differences", 1, 1000)
        for order, name in (("delta", "first"), ("acc", "second"), ("third", "third"))
    ),
    Option("simplediffs", bool, False, "Take differences from the window's ends alone"),
    Option("v1compat", bool, False, "Behave as HTK version 1"),
)

# These would change HTK's output. Each is harmless at the values given.
_UNIMPLEMENTED = {
    **dict.fromkeys(("USESILDET", "HIGHDIFF", "SAVEASVQ"), ("F", "FALSE")),
    **dict.fromkeys(("VARSCALEDIR", "VARSCALEMASK", "VARSCALEPATHMASK", "VARSCALEFN"), ("",)),
    **dict.fromkeys(("MATTRANFN", "SIDEXFORMMASK", "SIDEXFORMEXT"), ("",)),
    "FORCEPKIND": ("ANON",),
}
_UNIMPLEMENTED_WITH_Z = dict.fromkeys(("CMEANDIR", "CMEANMASK"), ("",))
_MODULES = {"targetkind": ("HPARM", PLAIN, "HCOPY"), "sourcerate": ("HPARM", "HWAVE")}


def from_config(config: Config, overrides: Settings) -> Settings:
    """The analysis options that a config sets, and the overrides."""
    settings = {}
    for option in (option for option in OPTIONS if option.name not in overrides):
        key = option.name.upper()
        value = config.get(key, option.type, _MODULES.get(option.name, ("HPARM",)))
        if value is not None:
            allowed = option.type is str or option.low <= value <= option.high
            require(allowed, f"{key} = {value}, but it must be {option.range}")
            settings[option.name] = value
    settings |= overrides
    removes_mean = "_Z" in str(settings.get("targetkind"))
    unimplemented = _UNIMPLEMENTED | (_UNIMPLEMENTED_WITH_Z if removes_mean else {})
    for name, harmless in unimplemented.items():
        if config.text(name, ("HPARM", "HCOPY")) not in (None, *harmless):
            raise HtkError(1019, f"{name} would change HTK's output, and is not implemented")
    return settings


def require(condition: object, text: str) -> None:
    if not condition:
        raise HtkError(6371, text)


def build(s: Settings) -> tuple[Analysis, Layout]:
    kind = Kind.parse(s["targetkind"])
    kind.check_as_target()
    if kind.base not in _CODED_BASES:
        raise HtkError(6322, f"cannot code TARGETKIND = {kind}: only {', '.join(_CODED_BASES)}")
    period, frame_period = s["sourcerate"], s["targetrate"]
    require(period >= 1, "the sample period (SOURCERATE) must be at least 1")
    require(period < frame_period <= 1e7, f"TARGETRATE must be set, between {period:g} and 1e7")
    require(
        max(frame_period, 2 * period) <= s["windowsize"] <= 100 * frame_period,
        "WINDOWSIZE must be 1 to 100 times TARGETRATE, and at least two samples",
    )
    length = int(s["windowsize"] / period)
    is_lpc = kind.base in LPC_FORMS
    if is_lpc:
        require(2 <= s["lpcorder"] <= 1000, "LPCORDER must be from 2 to 1000")
        # The autocorrelation comes from the power spectrum, so its lags need room not to wrap.
        fft_size = dsp.next_power_of_two(length + s["lpcorder"])
    else:
        fft_size = dsp.next_power_of_two(length) * (2 if s["doublefft"] else 1)
    check_fft_size(fft_size)

    filterbank, centres = (NO_FILTERBANK, np.empty(0)) if is_lpc else _filterbank(s, fft_size)
    transform = _transform(s, kind)
    coefficients = len(transform) or s["numchans"]
    analysis = Analysis(
        sample_frequency=UNITS_PER_SECOND / period,
        frame_length=length,
        frame_shift=int(frame_period / period),
        fft_size=fft_size,
        uniform_dither=s["adddither"],
        repeat_dither=s["adddither"] > 0,
        remove_dc=s["zmeansource"] and not s["v1compat"],
        preemphasis=s["preemcoef"],
        window=np.hamming(length) if s["usehamming"] else np.ones(length),
        use_power=s["usepower"],
        filterbank=filterbank,
        band_floor=0.0 if kind.base == "MELSPEC" else 1.0,
        compress=kind.base != "MELSPEC",
        transform=transform,
        energy_column=coefficients if kind.has("E") else -1,
        raw_energy=s["rawenergy"],
        energy_floor=0.0,
        log_energy_floor=_LOG_OF_ZERO,
    )
    if kind.base == "PLP":
        analysis = _with_plp(analysis, s, centres)
    elif is_lpc:
        analysis = _with_lpc(analysis, s, LPC_FORMS[kind.base])

    statics = coefficients + kind.has("E")
    own_steps = [qualifiers.normalise_energy(s)] if kind.has("E") and s["enormalise"] else []
    if kind.has("Z"):
        own_steps.append(qualifiers.remove_mean(coefficients))
    return analysis, Layout(
        level_column=statics - 1 if kind.has("E") or kind.has("0") else None,
        own_steps=own_steps,
        own_deltas=qualifiers.differences(s, 0, kind.orders),
    )


def cepstral_rows(count: int, bands: int, lifter: int) -> Doubles:
    """C0 to c_count. Unlike Kaldi's, this C0 has the same scale as the rest."""
    require(2 <= count <= bands, f"NUMCEPS must be from 2 to the number of channels, {bands}")
    return math.sqrt(2 / bands) * dsp.cosines(count + 1, bands) * dsp.lifter(count + 1, lifter)


def _transform(s: Settings, kind: Kind) -> Doubles:
    count, order = s["numceps"], s["lpcorder"]
    if kind.base == "MFCC":
        rows = cepstral_rows(count, s["numchans"], s["ceplifter"])
        if s["v1compat"]:
            rows[0] *= s["escale"]
    elif kind.base in ("PLP", "LPCEPSTRA"):
        require(2 <= count <= order <= 1000, f"{kind.base} needs 2 <= NUMCEPS <= LPCORDER <= 1000")
        rows = np.eye(count + 1, order + 1) * dsp.lifter(count + 1, s["ceplifter"])
    elif kind.base in LPC_FORMS:  # HTK's LPC is the inverse filter, whose signs are the opposite.
        rows = np.eye(order + 1) * (-1 if kind.base == "LPC" else 1)
    else:
        return NO_TRANSFORM
    if not s["v1compat"] and kind.base not in LPC_FORMS:
        rows *= s["cepscale"]
    return np.roll(rows, -1, axis=0) if kind.has("0") else rows[1:]


def _with_plp(analysis: Analysis, s: Settings, centres: Doubles) -> Analysis:
    require(0 < s["compressfact"] < 1, "COMPRESSFACT must lie between 0 and 1")
    if not s["usepower"]:
        warn(6371, "PLP is defined on powers, but USEPOWER = F")
    return analysis._replace(
        lpc_order=s["lpcorder"],
        loudness_exponent=s["compressfact"],
        equal_loudness=dsp.equal_loudness(centres),
    )


def _with_lpc(analysis: Analysis, s: Settings, form: str) -> Analysis:
    return analysis._replace(
        use_power=True,
        band_floor=0.0,
        compress=False,
        lpc_order=s["lpcorder"],
        lpc_form=form,
        least_log_error=_LOG_OF_ZERO,
        raw_energy=s["rawenergy"] and not s["v1compat"],
    )


def _filterbank(s: Settings, fft_size: int) -> tuple[Doubles, Doubles]:
    """The weights, and the bands' centres in Hz."""
    low, high, nyquist = s["lofreq"], s["hifreq"], UNITS_PER_SECOND / 2 / s["sourcerate"]
    require(
        low <= high <= nyquist and (high < 0 or high > max(low, 0)),
        f"LOFREQ ({low:g}) must be below HIFREQ ({high:g}), and that at most {nyquist:g} Hz",
    )
    # Here alone HTK truncates the period. It drops bins within half a bin of either edge.
    bins_per_hertz = int(s["sourcerate"]) * 1e-7 * fft_size
    first = int(low * bins_per_hertz + 1.5) if low >= 0 else 1
    end = min(fft_size // 2, int(high * bins_per_hertz + 0.5)) if high >= 0 else fft_size // 2
    frequencies = np.arange(fft_size // 2 + 1, dtype=np.float64) / bins_per_hertz
    low, high = max(low, 0), high if high >= 0 else frequencies[-1]

    edges = dsp.mel_edges(low, high, s["numchans"])
    if s["warpfreq"] != 1:
        edges[1:] = dsp.to_mel(_warp(dsp.to_hertz(edges[1:]), s, low, high))
    require((np.diff(edges) > 0).all(), "LOFREQ, HIFREQ and the warp leave the bands out of order")
    weights = dsp.triangles(edges, frequencies)
    weights[:, :first] = weights[:, end:] = 0
    return weights, dsp.to_hertz(edges[1:-1])


def _warp(hertz: Doubles, s: Settings, low: float, high: float) -> Doubles:
    require(
        0 < s["warplcutoff"] <= s["warpucutoff"],
        "WARPFREQ needs WARPLCUTOFF and WARPUCUTOFF, in that order",
    )
    slope = 1 / s["warpfreq"]
    lower, upper = (2 * s[name] / (1 + slope) for name in ("warplcutoff", "warpucutoff"))
    below = np.interp(hertz, [low, lower], [low, slope * lower])
    above = np.interp(hertz, [upper, high], [slope * upper, high])
    return np.select([hertz < lower, hertz > upper], [below, above], slope * hertz)
