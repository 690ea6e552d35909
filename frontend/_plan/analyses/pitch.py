"""Kaldi's pitch options, and its tracker.

Ghahremani et al., "A pitch extraction algorithm tuned for automatic speech recognition".
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _core, _limits
from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name, flag
from frontend._plan import Frames, PitchPlan, Plan, make_engine, to_bytes
from frontend._plan.analyses import kaldi, resampling
from frontend._plan.post.pitch import PitchProcessor

_FRAMING = (
    "sample_frequency",
    "frame_length",
    "frame_shift",
    "snip_edges",
    "allow_downsample",
    "allow_upsample",
)
_RATE = _limits.SAMPLE_RATE
# Those that it does not share with the features beside it.
OWN_OPTIONS = (
    Option("min_f0", float, 50.0, "Lowest pitch to search for, in Hz", 1, _RATE),
    Option("max_f0", float, 400.0, "Highest pitch to search for, in Hz", 1, _RATE),
    Option("soft_min_f0", float, 10.0, "A softer lower bound, which favours high pitch", 0, _RATE),
    Option("delta_pitch", float, 0.005, "Relative step between pitch candidates", 1e-4, 10),
    Option("penalty_factor", float, 0.1, "Cost of a change in log pitch, squared", 0, 1e6),
    Option("nccf_ballast", float, 7000.0, "Lowers the NCCF of quiet frames in the search", 0, 1e9),
    Option("resample_frequency", float, 4000.0, "Rate at which the NCCF is measured", 1, _RATE),
    Option("lowpass_cutoff", float, 1000.0, "Cut-off of the filter before that, in Hz", 1, _RATE),
    Option("lowpass_filter_width", int, 1, "Zero crossings of that filter on each side", 1, 1000),
    Option("upsample_filter_width", int, 5, "Zero crossings when interpolating the NCCF", 1, 1000),
    Option("frames_per_chunk", int, 0, "Imitate an online decoder with chunks this long", 0, 10**9),
    Option("nccf_ballast_online", bool, False, "Scale the ballast by the audio so far"),
    Option("recompute_frame", int, 500, "With chunks: where the ballast is revised", 0, 10**9),
    Option("simulate_first_pass_online", bool, False, "Never revise an earlier chunk's pitch"),
    Option("max_frames_latency", int, 0, "Of that first pass; only 0 is supported there", 0, 10**9),
)
OPTIONS = (
    *(by_name(kaldi.FRAMING)[name] for name in _FRAMING),
    Option("preemphasis_coefficient", float, 0.0, "Pre-emphasis coefficient", -2, 2),
    *OWN_OPTIONS,
)
_SAME_ENERGY = 0.01  # Kaldi revises the ballast only if the energy has changed by more.


class Pitch:
    """The tracker, the processing if that is asked for, and any features that it is added to."""

    def __init__(self, settings: Settings, features: Frames | None) -> None:
        if settings.get("subtract_mean"):
            raise FrontendError(
                f"{flag('subtract_mean')} would change the pitch too; use {flag('post', 'cms')} "
                "for that"
            )
        # Beside features, the pre-emphasis is theirs.
        self._tracker = Tracker(settings | ({"preemphasis_coefficient": 0.0} if features else {}))
        self._features = make_engine(Plan(frames=features)) if features else None
        is_processed = settings.get("add_pitch") or settings.get("process_pitch")
        self._processor = PitchProcessor(settings) if is_processed else None
        self.columns = self._processor.columns if self._processor else 2
        self.columns += self._features.open().columns if self._features else 0
        self.seconds_per_frame = self._tracker.plan.frame_shift / int(
            settings["resample_frequency"]
        )

    def __call__(self, audio: Floats, key: bytes, speech: list[float] | None) -> dict[str, Floats]:
        rows = self._tracker(audio.ravel())
        rows = self._processor(rows, key) if self._processor else rows
        if not self._features:
            return {"features": rows}
        outputs = self._features.open(key, 1, speech).push(audio, 1.0, True)
        # The two may differ by a frame at the end. The features keep their count.
        count = len(outputs["features"])
        missing = (0, max(0, count - len(rows))), (0, 0)
        rows = np.pad(rows[:count], missing, "edge" if len(rows) else "constant")
        return outputs | {"features": np.hstack([outputs["features"], rows])}


class Tracker:
    """Gives each frame of an utterance two columns: the NCCF, and the pitch in Hz."""

    def __init__(self, settings: Settings) -> None:
        self._settings = s = kaldi.as_float32(settings)
        _check(s)
        self._rates = int(s["sample_frequency"]), int(s["resample_frequency"])
        rate = s["resample_frequency"]
        margin = s["upsample_filter_width"] / (2 * rate)
        first = math.ceil(rate * (1 / s["max_f0"] - margin))
        last = math.floor(rate * (1 / s["min_f0"] + margin))
        length, shift = (int(rate * s[name] / 1000) for name in ("frame_length", "frame_shift"))
        if first < 0:
            raise FrontendError(
                f"{flag('max_f0')} or {flag('upsample_filter_width')} is too high for the rate"
            )
        if min(length, shift) < 1:
            raise FrontendError(
                f"{flag('frame_length')} and {flag('frame_shift')} must be a sample or more"
            )
        lags = _candidate_lags(s)
        self._span = length + last
        if self._span > _limits.FFT_SIZE or len(lags) * (last - first) > _limits.PITCH_WEIGHTS:
            raise FrontendError(
                f"the search is too large: raise {flag('min_f0')} or {flag('delta_pitch')}, or "
                "shorten the frame"
            )
        self._hertz = (1 / lags.astype(np.float64)).astype(np.float32)
        offsets = rate * lags.astype(np.float64)[:, None] - np.arange(first, last + 1)
        self.plan = PitchPlan(
            frame_length=length,
            frame_shift=shift,
            first_start=0 if s["snip_edges"] else shift // 2 - self._span // 2,
            first_lag=first,
            preemphasis=s["preemphasis_coefficient"],
            interpolation=_windowed_sinc(offsets, s["upsample_filter_width"]),
            long_lag_costs=np.float32(s["soft_min_f0"]) * lags,
            jump_cost=math.log1p(s["delta_pitch"]) ** 2 * s["penalty_factor"],
        )
        self._core = _core.PitchTracker(to_bytes(self.plan))
        lowpass = resampling.stage(*self._rates, s["lowpass_cutoff"], s["lowpass_filter_width"])
        self._lowpass = make_engine(Plan([lowpass]))

    def __call__(self, samples: NDArray[Any]) -> Floats:
        """`samples` are on the 16-bit scale."""
        s = self._settings
        signal = self._lowpass.open().push(samples, 1.0, True)["audio"].ravel()
        arrived, ready = self._chunks(len(samples), len(signal))
        if not (count := int(ready[-1])):
            return np.empty((0, 2), np.float32)
        chunk = np.searchsorted(ready, np.arange(count), "right")  # The one that brings each frame.
        decides = np.zeros(count, bool)
        if s["simulate_first_pass_online"]:
            decides[ready[ready > 0] - 1] = True
            decides[ready[-3] if len(ready) > 2 else 0 :] = False  # The last chunk and the flush.

        if s["nccf_ballast_online"]:
            ends = self.plan.first_start + self._span + self.plan.frame_shift * np.arange(count)
            power = _power_up_to(signal, np.minimum(ends, len(signal)))
            return self._track(signal, power, power, decides)

        # The ballast follows the audio that has arrived. Once, the opening frames are searched
        # again with the ballast of that time.
        by_chunk = _power_up_to(signal, arrived)
        power, opening = by_chunk[chunk], s["recompute_frame"]
        revising = chunk[opening - 1] if 0 < opening <= count else len(arrived) - 1
        old, new = power[:opening], by_chunk[revising]
        if (np.abs(old - new) <= _SAME_ENERGY * (old + new)).all():
            return self._track(signal, power, power, decides)
        rows = self._track(signal, power, np.r_[np.full_like(old, new), power[opening:]], decides)
        if len(early := np.flatnonzero(decides & (chunk < revising))):
            given = early[-1] + 1  # These were given out before the revision.
            rows[:given] = self._track(signal, power[:given], power[:given], decides[:given])
        return rows

    def _chunks(self, count: int, resampled: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The resampled samples and the frames after each chunk of the audio, and after the flush.

        Offline, all of the audio is one chunk.
        """
        s, (rate, low_rate) = self._settings, self._rates
        size = max(1, int(s["frames_per_chunk"] * rate * s["frame_shift"] / 1000))
        ends = np.r_[size:count:size, count] if s["frames_per_chunk"] else np.array([count])
        # The filter holds back half its width. Ticks are whole at both rates.
        ticks = math.lcm(rate, low_rate)
        held = math.floor(np.float32(s["lowpass_filter_width"] / (2 * s["lowpass_cutoff"])) * ticks)
        arrived = np.maximum(0, -((held - ends * (ticks // rate)) // (ticks // low_rate)))
        final = self._frames(np.array([resampled]), self.plan.frame_length, last=True)
        ready = np.minimum(self._frames(arrived, self._span, last=False), final)
        return np.append(arrived, resampled), np.append(ready, final)

    def _frames(self, samples: NDArray[np.intp], needed: int, *, last: bool) -> NDArray[np.intp]:
        shift = self.plan.frame_shift
        if self._settings["snip_edges"]:
            frames = (samples - needed) // shift + 1
        else:
            frames = (2 * (samples - (0 if last else needed // 2)) + shift) // (2 * shift)
        return np.where(samples < needed, 0, frames)

    def _track(
        self, signal: Floats, power: Doubles, revised: Doubles, decides: NDArray[np.bool_]
    ) -> Floats:
        energies = self.plan.frame_length * np.stack([power, revised], axis=1)
        ballasts = self._settings["nccf_ballast"] * np.square(energies)
        # The core multiplies energies together, which loud floats could take out of range.
        if not (ballasts.max() < 1e37 and np.abs(signal).max() < 1e8 / self._span**0.5):
            raise FrontendError("the audio holds NaN, infinity or a sample far too large")
        rows = self._core.track(signal, ballasts, decides)
        rows[:, 1] = self._hertz[rows[:, 1].astype(np.intp)]
        return rows


def _check(s: Settings) -> None:
    if s["min_f0"] > s["max_f0"]:
        raise FrontendError(f"{flag('min_f0')} exceeds {flag('max_f0')}")
    if 2 * s["lowpass_cutoff"] > min(s["sample_frequency"], s["resample_frequency"]):
        raise FrontendError(
            f"{flag('lowpass_cutoff')} exceeds half the sample or the resample frequency"
        )
    if s["simulate_first_pass_online"] and not s["frames_per_chunk"]:
        raise FrontendError(
            f"{flag('simulate_first_pass_online')} needs {flag('frames_per_chunk')}"
        )
    if s["simulate_first_pass_online"] and s["max_frames_latency"]:
        raise FrontendError(
            f"{flag('max_frames_latency')} is not supported with a first pass; set it to 0"
        )


def _candidate_lags(s: Settings) -> Floats:
    """In seconds. Kaldi rounds each to a float32, which can decide how many there are."""
    lags, longest = [np.float32(1 / s["max_f0"])], np.float32(1 / s["min_f0"])
    while (lag := np.float32(float(lags[-1]) * (1 + s["delta_pitch"]))) <= longest:
        lags.append(lag)
    return np.array(lags)


def _windowed_sinc(offsets: Doubles, width: int) -> Doubles:
    window = np.where(np.abs(offsets) < width, (1 + np.cos(np.pi * offsets / width)) / 2, 0)
    return np.sinc(offsets) * window


def _power_up_to(signal: Floats, ends: NDArray[np.intp]) -> Doubles:
    """The variance of the signal up to each of these positions, which must not fall."""
    bounds = np.unique(np.append(0, ends))
    at, wide = np.searchsorted(bounds, ends), signal[: bounds[-1]].astype(np.float64)
    mean, square = (
        np.append(0, np.add.reduceat(x, bounds[:-1]).cumsum())[at] / np.maximum(ends, 1)
        for x in (wide, np.square(wide))
    )
    return np.maximum(0, square - np.square(mean))
