"""compute-kaldi-pitch-feats and process-kaldi-pitch-feats."""

from collections.abc import Callable
from typing import TypeVar

from frontend._arrays import Floats
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._formats import contents, guard
from frontend._formats.audio.samples import Audio
from frontend._formats.kaldi.features import encode_features, open_features
from frontend._formats.kaldi.keys import to_bytes
from frontend._formats.kaldi.reader import TableReader
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import with_defaults
from frontend._run import inputs

_Input = TypeVar("_Input")


def run(invocation: Invocation) -> int:
    return _compute(invocation) if invocation.name.startswith("compute") else _process(invocation)


def _compute(invocation: Invocation) -> int:
    # The other command needs none of these.
    from frontend._cli.enhancement_flags import summary
    from frontend._extractor import Extractor
    from frontend._formats.kaldi.waves import open_waves
    from frontend._options import audio
    from frontend._plan.analyses import pitch
    from frontend._plan.pipeline import Use

    usage = command_line.Usage(
        "Computes each frame's NCCF and pitch in Hz, as Kaldi does.",
        "WAV_RSPECIFIER FEATS_WSPECIFIER",
        {"Analysis options": pitch.OPTIONS, "Denoising the audio first": audio.AHEAD_OPTIONS},
        like_kaldi=True,
    )
    given, (rspecifier, wspecifier) = command_line.parse(invocation, usage)
    pipeline = Extractor("pitch", **given)._pipeline
    invocation.log(summary(pipeline.enhancement))

    def track(key: str, recording: Audio) -> Floats:
        if (channels := recording.samples.shape[1]) > 1:
            warn(f"{key}: using the first of {channels} channels")
        return pipeline.run(recording.samples, key, Use(recording.rate, 0))["features"]

    with open_waves(rspecifier) as reader:
        named = inputs.named(audio.AHEAD_OPTIONS, given, *invocation.configs)
        return _convert(invocation, reader, track, wspecifier, named)


def _process(invocation: Invocation) -> int:
    from frontend._plan.post import pitch

    usage = command_line.Usage(
        "Turns the NCCF and the pitch into features for a recogniser, as Kaldi does.",
        "FEATS_RSPECIFIER FEATS_WSPECIFIER",
        {"Options": pitch.OPTIONS},
        like_kaldi=True,
    )
    given, (rspecifier, wspecifier) = command_line.parse(invocation, usage)
    processor = pitch.PitchProcessor(with_defaults(pitch.OPTIONS, given))

    def process(key: str, rows: Floats) -> Floats:
        return processor(rows, to_bytes(key))

    with open_features(rspecifier) as reader:
        return _convert(invocation, reader, process, wspecifier, inputs.files(*invocation.configs))


def _convert(
    invocation: Invocation,
    reader: TableReader[_Input],
    function: Callable[[str, _Input], Floats],
    wspecifier: str,
    named: guard.Places,
) -> int:
    """Unlike Kaldi's other extractors, these stop at an utterance that they cannot use."""
    written = 0
    with TableWriter(wspecifier, contents.MATRICES, inputs.table(reader), named) as writer:
        for key, value in reader:
            try:
                matrix = function(key, value)
            except FrontendError as error:
                raise FrontendError(f"{key}: {error}") from None
            if not len(matrix):
                warn(f"{key}: it has no frames, so its matrix is empty")
            writer.write(key, encode_features(matrix, text=writer.text, compress=False))
            written += 1
    invocation.log(f"Done {written} utterances.")
    return 0 if written else 1
