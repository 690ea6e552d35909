"""denoise: the suppression as audio. `beamform` shares all but its options."""

from collections.abc import Sequence
from functools import partial

from frontend import _limits
from frontend._audio_stream import AudioProcessor
from frontend._cli import command_line
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._denoiser import Denoiser
from frontend._errors import FrontendError
from frontend._formats import contents, guard
from frontend._formats.audio import writing
from frontend._formats.io.source import Source
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._options import Option, Settings, audio, pick, refuse_idle
from frontend._plan.files import with_absolute_paths
from frontend._plan.networks import hears_voice
from frontend._run import inputs, one_recording
from frontend._run.denoising import Denoising
from frontend._run.sources import is_corpus

_LAYOUT = (
    Option("sample_frequency", float, None, "Its rate", 1, _limits.SAMPLE_RATE),
    Option("channels", int, 1, "Its channels, interleaved", 1, _limits.CHANNELS),
)
RAW = (Option("raw", bool, False, "Bare 16-bit little-endian PCM, written as it arrives"), *_LAYOUT)
FORMAT = Option(
    "format", str, None, "Of a folder's files, if not their own", choices=tuple(writing.FORMATS)
)
REPORT = Option("report", bool, None, "Say what was done to each recording; the default with voice")
GROUPS = {"For a stream without a header": RAW, "For a corpus": (FORMAT, *command_line.CORPUS)}
_USAGE = command_line.Usage(
    "Suppresses noise in audio, and keeps its length, timing, rate, channels and level.\n"
    "IN and OUT are two files, with - for WAV on a standard stream. Or IN is a corpus, and OUT\n"
    "is a Kaldi table, or a folder in which a second run resumes.",
    "IN OUT",
    {"Options": (REPORT, *audio.OPTIONS), **GROUPS},
    first=("preset", "keep_noise"),
    defaults={"preset": audio.DEFAULT_PRESET, "suppress": None},
)


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    denoiser = Denoiser(**with_absolute_paths(audio.OPTIONS, pick(audio.OPTIONS, given)))
    given.setdefault("report", hears_voice(denoiser.settings))
    return process(invocation, given, denoiser, [source], [target])


def process(
    invocation: Invocation,
    given: Settings,
    processor: AudioProcessor,
    sources: Sequence[str],
    targets: Sequence[str],
) -> int:
    """Several sources are a file for each microphone."""
    source, target, is_array = sources[0], targets[0], len(sources) > 1
    is_many = not is_array and (is_specifier(target) or is_corpus(source))
    _check_options(given, is_many=is_many, is_array=is_array, is_table=is_specifier(target))
    denoising = Denoising(processor, reports=given.get("report", False))
    named = inputs.named(audio.OPTIONS, given, *invocation.configs)
    # A wav.scp may start this for every recording, and those logs should stay short.
    if is_many or invocation.verbosity > 0:
        invocation.log(summary(processor._settings))
    if is_many:
        from frontend._run import audio_corpus  # One recording needs none of its imports.

        return audio_corpus.run(invocation, given, denoising, source, target, named)

    # Among several files, a forgotten output would make the last microphone's the target.
    is_bare = given.get("raw") and not writing.format_of(target)
    kinds = () if is_array else [contents.BARE_AUDIO if is_bare else contents.AUDIO]
    reads = inputs.stream("-") if sources == ["-"] else inputs.files(*sources)
    writes = [guard.file(path, *kinds) for path in targets]
    guard.check([reads, named], writes, given.get("overwrite", False))
    apply = partial(denoising.apply, log=invocation.log)
    if is_array:
        one_recording.from_files(apply, sources, targets, invocation.log)
        return 0
    with Source.standard_input() if source == "-" else Source.file(source) as opened:
        if given.get("raw"):
            rate, channels = given["sample_frequency"], given.get("channels", 1)
            one_recording.from_raw(apply, opened, target, rate, channels)
        else:
            one_recording.from_file(apply, opened, target)
    return 0


def _check_options(given: Settings, *, is_many: bool, is_array: bool, is_table: bool) -> None:
    is_raw = given.get("raw", False)
    if is_raw and (is_many or is_array):
        raise FrontendError("--raw is for one stream, not several files, a table or a folder")
    if is_raw and "sample_frequency" not in given:
        raise FrontendError("--raw needs --sample-frequency, since the audio has no header")
    if not is_raw:
        refuse_idle(pick(_LAYOUT, given), "without --raw: the header gives it")
    if not is_many:
        refuse_idle(pick(command_line.WORKERS, given), "here: it needs a corpus")
    if not is_many or is_table:
        refuse_idle(pick((FORMAT, command_line.PRUNE), given), "here: it needs a folder to write")
