"""Kaldi's processing of the NCCF and the pitch into features for a recogniser."""

import numpy as np

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._options import Option, Settings

_COLUMNS = (
    Option("add_pov_feature", bool, True, "Give the warped NCCF, a measure of voicing"),
    Option("add_normalized_log_pitch", bool, True, "Give the log pitch less its local mean"),
    Option("add_delta_pitch", bool, True, "Give the slope of the log pitch"),
    Option("add_raw_log_pitch", bool, False, "Give the log pitch"),
)
_FRAMES = 10**6
OPTIONS = (
    *_COLUMNS,
    Option("pov_scale", float, 2.0, "Factor on the warped NCCF", -1e6, 1e6),
    Option("pov_offset", float, 0.0, "Added to it after that", -1e6, 1e6),
    Option("pitch_scale", float, 2.0, "Factor on the normalised log pitch", -1e6, 1e6),
    Option("normalization_left_context", int, 75, "Past frames in the local mean", 0, _FRAMES),
    Option("normalization_right_context", int, 75, "Future frames in the local mean", 0, _FRAMES),
    Option("delta_window", int, 2, "Frames on each side for the slope", 1, 1000),
    Option("delta_pitch_noise_stddev", float, 0.005, "Noise added to the slope", -1e6, 1e6),
    Option("delta_pitch_scale", float, 10.0, "Factor on the slope after that", -1e6, 1e6),
    Option("delay", int, 0, "Repeat the first row this many times", 0, _FRAMES),
    Option("srand", int, 0, "With the key, decides that noise", -(2**31), 2**31 - 1),
)


class PitchProcessor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._chosen = [settings[option.name] for option in _COLUMNS]
        self.columns = sum(self._chosen)
        if not self.columns:
            raise FrontendError("every option that adds a column of pitch is false")

    def __call__(self, rows: Floats, key: bytes) -> Floats:
        s = self._settings
        if not len(rows):
            return np.empty((0, self.columns), np.float32)
        if rows.shape[1] != 2:
            raise FrontendError(f"{rows.shape[1]} columns, but the NCCF and the pitch make 2")
        if rows[:, 1].min() <= 0:
            raise FrontendError("its second column is not all above zero, so it is not a pitch")
        nccf, log_pitch = rows[:, 0].astype(float).clip(-1, 1), np.log(rows[:, 1].astype(float))
        columns = (
            s["pov_scale"] * ((1.0001 - nccf) ** 0.15 - 1) + s["pov_offset"],
            s["pitch_scale"] * (log_pitch - self._local_mean(log_pitch, _voicing(nccf))),
            s["delta_pitch_scale"] * self._noisy_slope(log_pitch, key),
            log_pitch,
        )
        result = np.array(columns, np.float32)[self._chosen].T
        return result[np.arange(-s["delay"], len(rows)).clip(0)]

    def _local_mean(self, values: Doubles, weights: Doubles) -> Doubles:
        frames = np.arange(len(values))
        begin = np.maximum(0, frames - self._settings["normalization_left_context"])
        end = np.minimum(len(values), frames + self._settings["normalization_right_context"] + 1)
        top, bottom = (np.append(0, x.cumsum()) for x in (weights * values, weights))
        return (top[end] - top[begin]) / (bottom[end] - bottom[begin])

    def _noisy_slope(self, values: Doubles, key: bytes) -> Doubles:
        s = self._settings
        ramp = np.arange(-s["delta_window"], s["delta_window"] + 1)
        padded = values[np.arange(ramp[0], len(values) + ramp[-1]).clip(0, len(values) - 1)]
        rng = np.random.default_rng([s["srand"] % 2**32, int.from_bytes(key, "little")])
        noise = s["delta_pitch_noise_stddev"] * rng.standard_normal(len(values))
        return np.correlate(padded, ramp / (ramp @ ramp)) + noise


def _voicing(nccf: Doubles) -> Doubles:
    """The probability that a frame is voiced, by the paper's fit to the Keele database."""
    a = np.abs(nccf)
    log_odds = -5.2 + 5.4 * np.exp(7.5 * (a - 1)) + 4.8 * a - 2 * np.exp(-10 * a)
    return 1 / (1 + np.exp(-log_odds - 4.2 * np.exp(20 * (a - 1))))
