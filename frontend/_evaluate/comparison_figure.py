"""A picture of a recording before and after denoising, with its speech marked."""

import math

import numpy as np

from frontend._detector import SpeechDetector
from frontend._errors import FrontendError, warn
from frontend._evaluate.figures import DECIBELS_PER_NEPER, Panel, draw_panels
from frontend._extractor import Extractor
from frontend._formats.audio.recordings import read_recording
from frontend._limits import LEAST_RATE
from frontend._options import Settings

_HIGHEST_RATE = 16000  # Speech lies below half of it.
_BANDS: Settings = {
    "num_mel_bins": 80,
    "frame_length": 40,
    "preemphasis_coefficient": 0.9,
    "dither": 0,
}
_RANGE_DB = 55
_CONTEXT_SECONDS = 5  # That the detector hears on each side of the range.
_TOLERATED_SECONDS = 0.1


def draw(before: str, after: str, start: float, end: float | None, path: str) -> None:
    """The first channel of each, from `start` to `end` in seconds, on one scale of colours."""
    recordings = [read_recording(before), read_recording(after)]
    seconds = [len(samples) / rate for samples, rate in recordings]
    if not math.isclose(*seconds, abs_tol=_TOLERATED_SECONDS):
        warn(f"{before} lasts {seconds[0]:.2f} s, but {after} {seconds[1]:.2f} s")
    end = min(*seconds, math.inf if end is None else end)
    common = min(_HIGHEST_RATE, *(rate for _, rate in recordings))
    if common < LEAST_RATE:
        raise FrontendError(f"finding the speech needs {LEAST_RATE} Hz or more, not {common}")
    bands = Extractor(
        "fbank", scale="int16", sample_frequency=common, allow_downsample=True, **_BANDS
    )
    levels = [
        DECIBELS_PER_NEPER
        * bands(samples[round(start * rate) : round(end * rate)], sample_frequency=rate)
        for samples, rate in recordings
    ]
    if not all(map(len, levels)):
        raise FrontendError(f"no frame lies between {start:g} s and {end:g} s")

    samples, rate = recordings[0]
    first = max(0, start - _CONTEXT_SECONDS)
    heard = samples[round(first * rate) : round((end + _CONTEXT_SECONDS) * rate)]
    found = SpeechDetector(rate, scale="int16").segments(heard, padding=0, min_pause=0.2)
    speech = [(first + begins, first + ends) for begins, ends in found]
    loudest = float(np.percentile(levels[0], 99.9))  # One click should not darken all the rest.
    panels = [
        Panel(
            f"{label}: {name.encode(errors='replace').decode()}",
            values,
            "dB",
            (loudest - _RANGE_DB, loudest),
        )
        for label, name, values in zip(("Before", "After"), (before, after), levels, strict=True)
    ]
    title = "Mel energies; the green bars mark the speech that was found before"
    draw_panels(panels, bands._pipeline.analysis, title, path, offset=start, speech=speech)
