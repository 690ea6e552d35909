"""plot: what a method does to one utterance, or what a denoiser has done."""

import os
from typing import Any

from numpy.typing import NDArray

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._evaluate import comparison_figure, turns_figure, utterance_figure
from frontend._formats import contents, guard
from frontend._formats.audio.recordings import read_recording
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._formats.kaldi.waves import open_waves
from frontend._options import Option, as_flags, by_name, enhancement, pick, refuse_idle
from frontend._plan.analyses import kaldi
from frontend._run import inputs

_KEY = Option("key", str, None, "The utterance to draw from a table; by default the first")
_COMPARING = (
    Option("after", str, None, "Instead draw two files, this one second, with the speech marked"),
    Option("start", float, None, "With --after or RTTM, the first second to draw", 0),
    Option("end", float, None, "With --after or RTTM, the last", 0),
)
_USAGE = command_line.Usage(
    "Draws the mel energies before and after, the noise estimate, the gain, and the final MFCCs.\n"
    "From a file that ends in .rttm, it draws who speaks when.",
    "AUDIO_FILE_OR_WAV_RSPECIFIER IMAGE",
    {
        "Options": (_KEY, *_COMPARING),
        "Enhancement options": enhancement.OPTIONS,
        "Analysis options; the sample frequency defaults to the audio's": kaldi.OPTIONS["mfcc"],
    },
)


def run(invocation: Invocation) -> int:
    given, (source, image) = command_line.parse(invocation, _USAGE)
    if source.lower().endswith(".rttm"):
        refuse_idle(given.keys() - {"key", "start", "end"}, "on an RTTM file")
        guard.check([inputs.files(source)], [guard.file(image, contents.PICTURE)])
        turns_figure.draw(source, given.get("key"), given.get("start", 0), given.get("end"), image)
        return 0
    if comparing := pick(_COMPARING, given):
        if "after" not in comparing:
            refuse_idle(comparing, "without --after")
        refuse_idle(given.keys() - by_name(_COMPARING).keys(), "with --after")
        guard.check(
            [inputs.files(source, comparing["after"])], [guard.file(image, contents.PICTURE)]
        )
        span = comparing.get("start", 0), comparing.get("end")
        comparison_figure.draw(source, comparing["after"], *span, image)
        return 0

    audio = inputs.table(source) if is_specifier(source) else inputs.files(source)
    guard.check(
        [audio, inputs.named(enhancement.OPTIONS, given, *invocation.configs)],
        [guard.file(image, contents.PICTURE)],
    )
    key, samples, rate = _read(source, given.pop("key", None))
    chosen = as_flags(pick(enhancement.OPTIONS, given))
    title = " ".join((key, *chosen)).encode(errors="replace").decode()
    utterance_figure.draw({"sample_frequency": rate, **given}, key, samples, rate, title, image)
    return 0


def _read(source: str, wanted: str | None) -> tuple[str, NDArray[Any], float]:
    if not is_specifier(source):
        return wanted or os.path.splitext(os.path.basename(source))[0], *read_recording(source)
    with open_waves(source) as waves:
        for key, audio in waves:
            if wanted in (None, key):
                return key, audio.samples[:, 0], audio.rate
    raise FrontendError(f"{source} has no utterance {wanted or 'at all'}")
