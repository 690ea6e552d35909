"""beamform: one channel from an array of microphones."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence

from frontend._audio_stream import AudioProcessor
from frontend._beamformer import Beamformer
from frontend._cli import command_line, denoise, denoise_file, guard
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._denoiser import Denoiser
from frontend._errors import FrontendError
from frontend._formats.audio import writing
from frontend._formats.audio.joining import Joined
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import replacing
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._options import Option, Settings, audio, by_name, enhancement, pick, refuse_idle
from frontend._run.denoising import Denoising

DEREVERB_ONLY = Option(
    "dereverb_only", bool, False, "Only dereverberate: N files in, and N out with the same channels"
)
_USAGE = command_line.Usage(
    "Makes one channel from an array of 2 to 16 microphones, with less noise and reverberation.\n"
    "IN is one file with all the channels, or a file for each. As for denoise, IN and OUT may\n"
    "also be two tables, folders or data directories, in which each file is one array's recording.",
    "IN... OUT",
    {
        "In place of a recipe's WPE step": (DEREVERB_ONLY,),
        **denoise.GROUPS,
        "Dereverberation before the beamformer, and denoising after it": audio.FOR_ARRAYS,
    },
    first=("preset", "dereverb"),
    defaults=audio.ARRAY_DEFAULTS | audio.ARRAY_MASK | {"suppress": None},
)


def run(invocation: Invocation) -> int:
    given, paths = command_line.parse(invocation, _USAGE)
    if given.pop("dereverb_only", False):
        processor: AudioProcessor = _only_dereverberating(given)
        if len(paths) % 2:
            raise FrontendError(
                f"--dereverb-only needs an output for each input, not {len(paths)} files"
            )
        sources, targets = paths[: len(paths) // 2], paths[len(paths) // 2 :]
        if writing.format_of(targets[0]):  # A recipe passes it for one microphone as for several.
            given.pop("overwrite", None)
        if not is_specifier(targets[0]):  # The recipes leave this to their WPE step.
            for target in targets:
                os.makedirs(os.path.dirname(target) or ".", exist_ok=True)
    else:
        processor = Beamformer(**pick(audio.FOR_ARRAYS, given))
        sources, targets = paths[:-1], paths[-1:]
    if len(sources) == 1:
        return denoise.process(invocation, given, processor, sources[0], targets[0])

    if isinstance(processor, Beamformer):
        _refuse_a_microphones_file(sources, targets[0])
    refuse_idle(pick(denoise.OPTIONS, given), "on a file for each microphone")
    if invocation.verbosity > 0:
        invocation.log(summary(processor._settings))
    from_files(processor, sources, targets, guard.settings(invocation, audio.OPTIONS, given))
    return 0


def from_files(
    processor: AudioProcessor, sources: Sequence[str], targets: Sequence[str], named: guard.Places
) -> None:
    """To one target, or to one for each source."""
    forms = list(map(denoise_file.format_for, targets))
    guard.check([guard.file(*sources), named], map(guard.output_stream, targets))
    with _joined(sources) as joined, contextlib.ExitStack() as outputs:
        result = Denoising(processor).apply(joined.stream)
        streams = outputs.enter_context(joined.parted(result)) if targets[1:] else [result]
        for target, form, stream in zip(targets, forms, streams, strict=True):
            sink = outputs.enter_context(replacing("/dev/stdout" if target == "-" else target))
            writing.write_file(sink, form, stream)


def _refuse_a_microphones_file(sources: Sequence[str], target: str) -> None:
    """With `beamform a.CH*.wav`, the last microphone would be taken for the output, and lost."""
    shapes = {re.sub(r"\d+", "0", path) for path in (*sources, target)}
    if len(shapes) == 1 and os.path.exists(target) and target not in sources:
        raise FrontendError(
            f"{target} exists, and is named like the inputs; was the output left out? "
            "If not, remove that file first"
        )


@contextlib.contextmanager
def _joined(paths: Sequence[str]) -> Iterator[Joined]:
    with contextlib.ExitStack() as files:
        yield Joined([files.enter_context(open_recording(path)).as_stream() for path in paths])


def _only_dereverberating(given: Settings) -> Denoiser:
    chosen = pick(audio.FOR_ARRAYS, given)
    refuse_idle(
        chosen.keys() - by_name(enhancement.DEREVERB_OPTIONS).keys(), "with --dereverb-only"
    )
    return Denoiser(**chosen, dereverb=True, suppress="none")
