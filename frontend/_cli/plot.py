"""plot: what a method does to one utterance."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _enhancement
from frontend._audio.recordings import read_recording
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._evaluate import figures
from frontend._evaluate.figures import DECIBELS_PER_NEPER, Panel
from frontend._extractor import Extractor
from frontend._kaldi import analysis
from frontend._kaldi.keys import to_bytes
from frontend._kaldi.specifiers import is_specifier
from frontend._kaldi.waves import open_waves
from frontend._methods import METHODS
from frontend._options import Option, Settings, as_flags, pick
from frontend._plan import Floats

_KEY = Option("key", str, None, "The utterance to draw from a table; by default the first")
_USAGE = command_line.Usage(
    "Draws the mel energies before and after, the noise estimate, the gain, and the final MFCCs.",
    "AUDIO_FILE_OR_WAV_RSPECIFIER IMAGE",
    {
        "Options": (_KEY,),
        "Enhancement options": _enhancement.OPTIONS,
        "Analysis options; the sample frequency defaults to the audio's": analysis.OPTIONS["mfcc"],
    },
)
_RANGE_DB = 70


def run(invocation: Invocation) -> int:
    given, (source, image) = command_line.parse(invocation, _USAGE)
    key, samples, rate = _read(source, given.pop("key", None))
    chosen = pick(_enhancement.OPTIONS, given)
    given = {"sample_frequency": rate, **given}
    audio: Settings = {"samples": samples, "key": key, "scale": "int16", "sample_frequency": rate}
    final = Extractor("mfcc", **given)
    features = final(**audio)
    if not len(features):
        raise FrontendError(f"{key} is shorter than one frame")

    bands = pick((*analysis.FRAMING, *analysis.MEL), given)
    plain = Extractor("fbank", **bands, seed=final.settings["seed"])
    before = DECIBELS_PER_NEPER * plain(**audio)
    limits = float(before.max()) - _RANGE_DB, float(before.max())
    panels = [Panel("Mel energies", before, "dB", limits)]
    if final.settings["suppress"] != "none":
        panels += _suppression_panels(final._enhancement, bands, audio, before, limits)
    # Each column is scaled for display, since C0 would otherwise take all the colours.
    deviations = np.maximum(features.std(axis=0), 1e-6)
    standard = (features - features.mean(axis=0)) / deviations
    panels.append(
        Panel("Final features, standardised", standard, "s.d.", (-3, 3), "RdBu_r", "column")
    )
    title = " ".join((key, *as_flags(chosen))).encode(errors="replace").decode()
    figures.draw_panels(panels, plain._analysis, title, image)
    return 0


def _read(source: str, wanted: str | None) -> tuple[str, NDArray[Any], float]:
    if not is_specifier(source):
        return wanted or os.path.splitext(os.path.basename(source))[0], *read_recording(source)
    with open_waves(source) as waves:
        for key, audio in waves:
            if wanted in (None, key):
                return key, audio.samples[:, 0], audio.rate
    raise FrontendError(f"{source} has no utterance {wanted or 'at all'}")


def _suppression_panels(
    settings: Settings,
    bands: Settings,
    audio: Settings,
    before: Floats,
    limits: tuple[float, float],
) -> list[Panel]:
    left_out = ("preset", "post", "compression", "power_exponent")
    suppression = {k: v for k, v in settings.items() if not k.startswith(left_out)}
    extractor = Extractor("fbank", **bands, **suppression)
    after = DECIBELS_PER_NEPER * extractor(**audio)
    panels = []
    if "noise" in settings:
        noise = extractor._noise_engine(METHODS[settings["suppress"]].tracks)
        estimate = extractor._statics(
            audio["samples"],
            key=audio["key"],
            scale="int16",
            rate=audio["sample_frequency"],
            stream=noise.open(to_bytes(audio["key"])),
        )
        panels.append(
            Panel(
                f"Noise estimate ({settings['noise']})", DECIBELS_PER_NEPER * estimate, "dB", limits
            )
        )
    reach = float(np.clip(np.percentile(np.abs(after - before), 99), 6, 40))
    return [
        *panels,
        Panel("Gain", after - before, "dB", (-reach, reach), "RdBu_r"),
        Panel("Enhanced mel energies", after, "dB", limits),
    ]
