"""The table of methods and noise trackers, with their constants.

A method is its kernel in cpp/suppress/methods, its twin in tests/reference, and one row here.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from frontend import _limits
from frontend._errors import FrontendError
from frontend._options import BUILT_IN, Option, Settings, by_name, flag


class Method(NamedTuple):
    summary: str
    tracker: str | None  # The default; None if the method finds the noise by itself.
    options: tuple[Option, ...] = ()
    # The quantity whose noise it follows. A method on bands also runs on stored features.
    tracks: Literal["bins", "bands", "squared-bands"] = "bins"
    check: Callable[[Settings], None] | None = None  # Refuses options that do not go together.
    takes_tracker: bool = True
    # If it tells speech from pauses: the option that names a detector, or a table of decisions.
    detector: Option | None = None
    network: Literal["mel-cnn", "subband-rnn"] | None = None  # Its kernel, if it has weights.
    is_ahead: bool = False  # It denoises the audio in its own transform, ahead of any analysis.


class Tracker(NamedTuple):
    summary: str
    options: tuple[Option, ...] = ()


def _weight(name: str, default: float, of_what: str) -> Option:
    return Option(name, float, default, f"Weight of the past in {of_what}, per frame", 0, 1)


_PRIOR_SNR = (
    _weight("prior_smoothing", 0.98, "the decision-directed a priori SNR"),
    Option("prior_floor_db", float, -15.0, "Least a priori SNR", -60, 20),
)
_WITH_FEEDBACK = (
    *_PRIOR_SNR,
    Option(
        "prior_feedback",
        str,
        "power",
        "Feed back the posterior mean power (Jensen), or the amplitude (Ephraim and Malah)",
        choices=("power", "amplitude"),
    ),
)

_MFCC_MMSE = (
    _weight("mmse_prior_smoothing", 0.8, "the speech variance"),
    Option("mmse_prior_floor_db", float, -25.0, "Least speech variance over the noise's", -60, 20),
    Option("mmse_cap_gain", bool, True, "Keep the gain at or below 1"),
    Option("mmse_level_low_db", float, None, "Leave a band whose noise is below this", -100, 200),
    Option("mmse_level_high_db", float, None, "Suppress fully above this noise power", -100, 200),
    Option("mmse_gain_weight", float, 1.0, "Weight of the present in the smoothed gain", 0.01, 1),
)


def _check_levels(settings: Settings) -> None:
    low, high = settings["mmse_level_low_db"], settings["mmse_level_high_db"]
    if (low is None) != (high is None) or (low or 0) > (high or 0):
        raise FrontendError(
            f"{flag('mmse_level_low_db')} and {flag('mmse_level_high_db')} go together, in order"
        )


_SUBTRACTION = (
    Option("subtraction_factor", float, 4.0, "Times the noise to subtract at 0 dB SNR", 0, 20),
    Option("subtraction_slope", float, 0.15, "Fall in that factor per dB, from -5 to 20 dB", 0, 1),
)

_BOLL = (
    Option("boll_residual", float, 0.75, "Largest residual, over the noise's magnitude", 0, 10),
    Option("boll_floor_db", float, -30.0, "Least gain of a bin", -200, 0),
)

_KAMATH = (
    Option("kamath_bands", int, 4, "Number of equal bands", 1, 64),
    Option("kamath_low", float, 1.0, "Further factor in the lowest band", 0, 10),
    Option("kamath_middle", float, 2.5, "Further factor in the middle bands", 0, 10),
    Option("kamath_top", float, 1.5, "Further factor in the top band", 0, 10),
    Option("kamath_floor", float, 0.002, "Least power, over the noisy power", 1e-10, 1),
)

DETECTORS = ("log", "linear", "linear-highpass", "endpoints")
_MSE_VAD = Option(
    "mse_vad",
    str,
    "log",
    f"Speech detector: {', '.join(DETECTORS)}, or an rspecifier",
    reads="table",
    keywords=DETECTORS,
)
_MSE = (
    _MSE_VAD,
    Option("mse_filter_pole", float, 0.7, "The detector's high-pass coefficient, lambda", 0, 0.999),
    Option("mse_exponent", float, 0.5, "Degree of amplification of speech, alpha", 0, 1),
    Option("mse_offset", float, 0.001, "Added to the noise's magnitude, delta", 1e-6, 1e6),
    Option("mse_pause_gain", float, 1e-5, "Largest random weight in pauses, epsilon", 1e-10, 1),
    Option("mse_settled_filter", bool, False, "Start that filter as if the first frame had lasted"),
    Option("mse_frame_weight", bool, False, "Draw one epsilon for a frame, not one for each bin"),
)


def _check_detector(settings: Settings) -> None:
    detector = settings["mse_vad"]
    if detector not in DETECTORS and ":" not in detector:
        raise FrontendError(
            f"{flag('mse_vad')} is {detector!r}, but must be one of {', '.join(DETECTORS)}, or a "
            "table of decisions such as ark:vad.ark"
        )
    filters = detector in DETECTORS and detector != "linear"
    for name in () if filters else ("mse_filter_pole", "mse_settled_filter"):
        if settings[name] != by_name(_MSE)[name].default:
            raise FrontendError(f"{flag(name)} has no effect with {flag('mse_vad', detector)}")


SUBBAND_RNN_MODELS = ("robust2", "gentle", "live", "voice", "voice-live", "near")
LEARNED_MODEL = Option(
    "learned_model",
    str,
    None,
    "The weights: a file from train-gain, or else a built-in model by its preset's name",
    reads="file",
    built_in=("robust", *SUBBAND_RNN_MODELS),
)


METHODS = {
    "learned2": Method(
        "A mask on the audio's own spectrum, by the subband RNN",
        None,
        (LEARNED_MODEL._replace(default=f"{BUILT_IN}robust2"),),
        takes_tracker=False,
        network="subband-rnn",
        is_ahead=True,
    ),
    "learned": Method(
        "Posterior mean of the log band power, by the mel CNN",
        None,
        (LEARNED_MODEL,),
        takes_tracker=False,
        network="mel-cnn",
    ),
    "mfcc-mmse": Method(
        "MMSE gain on mel band powers (Yu et al.)",
        "mcra",
        _MFCC_MMSE,
        "squared-bands",
        _check_levels,
    ),
    "mel-lsa": Method("The lsa gain on mel band powers", "mcra", _WITH_FEEDBACK, "bands"),
    "lsa": Method("Log-spectral amplitude gain (Ephraim and Malah)", "mcra", _WITH_FEEDBACK),
    "stsa": Method("Spectral amplitude gain (Ephraim and Malah)", "lead-in", _PRIOR_SNR),
    "super-gaussian": Method(
        "Spectral amplitude gain with a heavy-tailed prior",
        "lead-in",
        (*_PRIOR_SNR, Option("prior_shape", float, 0.45, "Shape of the prior; 1 is stsa", 0.1, 4)),
    ),
    "gp-draw": Method(
        "Posterior mean of the compressed band power, by sampling (Jensen and Tan)",
        "lead-in",
        (*_PRIOR_SNR, Option("draws", int, 100, "Samples of each bin", 1, _limits.DRAWS)),
    ),
    "gp-exact": Method("The same mean, by quadrature", "lead-in", _PRIOR_SNR),
    "gamma": Method("The same mean under a gamma model (Stark and Paliwal)", "lead-in", _PRIOR_SNR),
    "wiener": Method("Wiener gain", "lead-in", _WITH_FEEDBACK),
    "tsnr": Method("Two-step Wiener gain (Plapous et al.)", "lead-in", _WITH_FEEDBACK),
    "hrnr": Method(
        "The same with harmonic regeneration (Plapous et al.)", "lead-in", _WITH_FEEDBACK
    ),
    "boll": Method("Magnitude subtraction (Boll)", "lead-in", _BOLL),
    "berouti": Method(
        "Power over-subtraction (Berouti et al.)",
        "lead-in",
        (
            *_SUBTRACTION,
            Option("berouti_floor", float, 0.01, "Least power, over the noise's", 1e-10, 1),
        ),
    ),
    "kamath": Method(
        "Multi-band over-subtraction (Kamath and Loizou)", "lead-in", (*_SUBTRACTION, *_KAMATH)
    ),
    "mse": Method(
        "Magnitude spectrum enhancement (Hung et al.)",
        None,
        _MSE,
        check=_check_detector,
        detector=_MSE_VAD,
    ),
}

_AHEAD = {name: row for name, row in METHODS.items() if row.is_ahead}
AHEAD_OPTIONS = tuple(option for row in _AHEAD.values() for option in row.options)


def divide(settings: Settings) -> tuple[Settings, Settings]:
    """Those for the audio ahead of an analysis, and those for the analysis. One gets the method."""
    without = settings | {"suppress": "none"}
    return (settings, without) if settings["suppress"] in _AHEAD else (without, settings)


TRACKERS = {
    "lead-in": Tracker("The mean of the opening frames, held constant"),
    "mcra": Tracker(
        "Minima-controlled recursive averaging (Yu et al.)",
        (
            Option("mcra_threshold", float, 5.0, "Speech is this far above the minimum", 1, 1e4),
            Option(
                "mcra_window", float, 1.0, "Seconds per search for the minimum", 0, 60, seconds=True
            ),
            _weight("mcra_level_smoothing", 0.8, "the level whose minimum is sought"),
            _weight("mcra_noise_smoothing", 0.9, "the noise estimate"),
        ),
    ),
    "spp": Tracker(
        "Averaging by speech presence probability (Gerkmann and Hendriks)",
        (
            Option("spp_speech_snr_db", float, 15.0, "SNR assumed where speech is present", 0, 40),
            _weight("spp_presence_smoothing", 0.9, "the mean probability of speech"),
            Option("spp_presence_limit", float, 0.99, "Cap on a probability that is stuck", 0, 1),
            _weight("spp_noise_smoothing", 0.8, "the noise estimate"),
        ),
    ),
    "quietest": Tracker("The mean of the utterance's quietest frames, held constant"),
}
