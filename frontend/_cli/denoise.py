"""denoise: the suppression as audio. This reads the options, and picks the module for the job."""

import os
from functools import partial

from frontend import _limits
from frontend._audio_stream import AudioProcessor
from frontend._beamformer import Beamformer
from frontend._cli import command_line, denoise_file, denoise_raw, denoise_table, guard
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._denoiser import Denoiser
from frontend._errors import FrontendError
from frontend._formats.audio import writing
from frontend._formats.io.source import Source
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._options import Option, Settings, audio, pick, refuse_idle
from frontend._plan.networks import hears_voice
from frontend._run.denoising import Denoising
from frontend._run.report import Report

_LAYOUT = (
    Option("sample_frequency", float, None, "Its rate", 1, _limits.SAMPLE_RATE),
    Option("channels", int, 1, "Its channels, interleaved", 1, _limits.CHANNELS),
)
_RAW = (
    Option("raw", bool, False, "Bare 16-bit little-endian PCM, written as it arrives"),
    *_LAYOUT,
)
_FORMAT = Option(
    "format", str, None, "Of a folder's files, if not their own", choices=tuple(writing.FORMATS)
)
REPORT = Option("report", bool, None, "Say what was done to each recording; the default with voice")
_FOR_FOLDERS = (_FORMAT, *command_line.CORPUS)
OPTIONS = (*_RAW, *_FOR_FOLDERS)
GROUPS = {
    "For a stream without a header": _RAW,
    "For a folder or a data directory": _FOR_FOLDERS,
}
_USAGE = command_line.Usage(
    "Suppresses noise in audio, and keeps its length, timing, rate, channels and level.\n"
    "IN and OUT are two files, with - for WAV on a standard stream; two Kaldi tables; or two\n"
    "folders or data directories, which resume when run again. With no method named, it uses\n"
    f"--preset={audio.DEFAULT_PRESET}.",
    "IN OUT",
    {"Options": (REPORT,), **GROUPS, "Enhancement options": audio.OPTIONS},
    first=("preset", "keep_noise"),
    defaults={"preset": audio.DEFAULT_PRESET, "suppress": None},
)


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    denoiser = Denoiser(**pick(audio.OPTIONS, given))
    given.setdefault("report", hears_voice(denoiser.settings))
    return process(invocation, given, denoiser, source, target)


def process(
    invocation: Invocation, given: Settings, processor: AudioProcessor, source: str, target: str
) -> int:
    """Runs it on a source of any kind."""
    is_table = is_specifier(target)
    is_corpus = not is_table and (os.path.isdir(source) or is_specifier(source))
    if is_corpus and target == "-":
        raise FrontendError(f"{source} needs a folder to write, or for a table, ark:-")
    _check_options(given, is_corpus=is_corpus, is_table=is_table)
    settings = processor._settings | (
        {"beamform": True} if isinstance(processor, Beamformer) else {}
    )
    denoising = Denoising(processor, reports=given.get("report", False))
    named = guard.settings(invocation, audio.OPTIONS, given)
    # A wav.scp may start this for every recording, and those logs should stay short.
    if is_corpus or is_table or invocation.verbosity > 0:
        invocation.log(summary(settings))

    def tell(name: str, report: Report) -> None:
        invocation.log(f"{name}: {report}")

    apply = partial(denoising.apply, tell=tell)
    if is_corpus:
        from frontend._cli import denoise_corpus

        return denoise_corpus.run(invocation, given, settings, source, target, named)
    if is_table:
        written = denoise_table.run(apply, source, target, named)
        invocation.log(f"Done {written} recordings.")
        return 0 if written else 1
    reads = guard.stream("-") if source == "-" else guard.file(source)
    guard.check([reads, named], [guard.output_stream("-") if target == "-" else guard.file(target)])
    with Source.standard_input() if source == "-" else Source.file(source) as opened:
        if given.get("raw"):
            rate, channels = given["sample_frequency"], given.get("channels", 1)
            denoise_raw.run(apply, opened, target, rate, channels)
        else:
            denoise_file.run(apply, opened, target)
    return 0


def _check_options(given: Settings, *, is_corpus: bool, is_table: bool) -> None:
    is_raw = given.get("raw", False)
    if is_raw and (is_corpus or is_table):
        raise FrontendError("--raw is for one stream, not a table or a folder")
    if is_raw and "sample_frequency" not in given:
        raise FrontendError("--raw needs --sample-frequency, since the audio has no header")
    if not is_raw:
        refuse_idle(pick(_LAYOUT, given), "without --raw: the header gives it")
    if not is_corpus:
        refuse_idle(pick(_FOR_FOLDERS, given), "here: it needs a folder to write")
