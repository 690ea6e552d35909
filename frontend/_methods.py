"""The table of methods, noise trackers and presets, with their constants.

A method is its kernel in cpp/suppress/methods, its twin in tests/reference, and one row here.
"""

from typing import NamedTuple

from frontend import _limits
from frontend._options import Option, Settings


class Method(NamedTuple):
    summary: str
    tracker: str | None  # The default; None if the method finds the noise by itself.
    options: tuple[Option, ...] = ()
    needs_audio: bool = True  # If false, band powers are enough.


class Tracker(NamedTuple):
    summary: str
    options: tuple[Option, ...] = ()


def _weight(name: str, default: float, of_what: str) -> Option:
    return Option(name, float, default, f"Weight of the past in {of_what}, per frame", 0, 1)


_PRIOR_SNR = (
    _weight("prior_smoothing", 0.98, "the decision-directed a priori SNR"),
    Option("prior_floor_db", float, -15.0, "Least a priori SNR", -60, 20),
)

_MFCC_MMSE = (
    _weight("mmse_prior_smoothing", 0.8, "the speech variance"),
    Option("mmse_prior_floor_db", float, -25.0, "Least speech variance over the noise's", -60, 20),
    Option("mmse_cap_gain", bool, True, "Keep the gain at or below 1"),
    Option("mmse_level_low_db", float, None, "Leave a band whose noise is below this", -100, 200),
    Option("mmse_level_high_db", float, None, "Suppress fully above this noise power", -100, 200),
    Option("mmse_gain_weight", float, 1.0, "Weight of the present in the smoothed gain", 0.01, 1),
)

METHODS = {
    "mfcc-mmse": Method(
        "MMSE gain on mel band powers (Yu et al.)", "mcra", _MFCC_MMSE, needs_audio=False
    ),
    "lsa": Method("Log-spectral amplitude gain (Ephraim and Malah)", "mcra", _PRIOR_SNR),
    "gp-draw": Method(
        "Posterior mean of the compressed band power, by sampling (Jensen and Tan)",
        "lead-in",
        (*_PRIOR_SNR, Option("draws", int, 100, "Samples of each bin", 1, _limits.DRAWS)),
    ),
}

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

# Released presets never change: a better setting gets a new name.
PRESETS: dict[str, Settings] = {
    "jensen2015": {"suppress": "gp-draw", "noise": "lead-in", "post": "cms,arma:2,deltas"},
    "yu2008": {"suppress": "mfcc-mmse", "noise": "mcra", "post": "cms,agn,deltas"},
}
