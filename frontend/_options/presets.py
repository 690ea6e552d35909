"""The presets: ready-made sets of options. A released one keeps its numbers."""

from frontend._options import BUILT_IN, Settings

_VOICE = {"suppress": "learned2", "keep_noise": 0.1, "link_channels": True}
PRESETS: dict[str, Settings] = {
    "voice": {**_VOICE, "learned_model": f"{BUILT_IN}voice"},
    "voice-live": {**_VOICE, "learned_model": f"{BUILT_IN}voice-live"},
    # Any share of the input that was kept would hold the other talker's words.
    "near": {**_VOICE, "learned_model": f"{BUILT_IN}near", "keep_noise": 0.0},
    "robust": {"suppress": "learned"},
    "robust2": {"suppress": "learned2"},
    "gentle": {"suppress": "learned2", "learned_model": f"{BUILT_IN}gentle", "keep_noise": 0.1},
    "live": {"suppress": "learned2", "learned_model": f"{BUILT_IN}live"},
    "jensen2015": {"suppress": "gp-draw", "noise": "lead-in", "post": "cms,arma:2,deltas"},
    "yu2008": {"suppress": "mfcc-mmse", "noise": "mcra", "post": "cms,agn,deltas"},
    "yu2008-tuned": {  # By `frontend tune`; docs/mappings.md has the command.
        "suppress": "mfcc-mmse",
        "noise": "mcra",
        "post": "cms,agn,deltas",
        "mmse_level_low_db": 52.0,
        "mmse_level_high_db": 65.4,
        "mmse_gain_weight": 1.0,
        "mmse_prior_smoothing": 0.976,
        "mmse_prior_floor_db": -24.2,
        "mcra_threshold": 20.56,
        "mcra_window": 1.95,
        "mcra_noise_smoothing": 0.898,
        "mcra_level_smoothing": 0.91,
    },
    "hung2012": {"suppress": "mse", "post": "heq,deltas"},
}
PURPOSES = {
    "voice": "Recommended: any voice, in noise or in a room",
    "voice-live": "The same for live audio, with a delay of 48 ms",
    "near": "Only the voices near the microphone, with a delay of 48 ms",
    "robust": "Read speech, by the smallest and quickest network",
    "robust2": "Read speech, for listening or for retraining",
    "gentle": "Read speech, for a recogniser that you cannot retrain",
    "live": "Read speech, with a delay of 48 ms",
    "jensen2015": "Jensen and Tan's system, with its normalisation and deltas",
    "yu2008": "Yu et al.'s system, likewise",
    "yu2008-tuned": "The same, tuned as in their second paper",
    "hung2012": "Hung et al.'s system, likewise",
}
