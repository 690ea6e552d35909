"""to-wav: any recording as the WAV that Kaldi reads."""

import os

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._formats import guard
from frontend._formats.audio.recordings import open_recording
from frontend._formats.audio.samples import Audio, as_pcm16
from frontend._formats.audio.wav import encode_wav
from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import EntryReader
from frontend._formats.kaldi.specifiers import split_offset
from frontend._formats.kaldi.waves import read_wave
from frontend._options import audio, pick
from frontend._run import inputs

OPTIONS = (audio.CHANNEL, audio.MONO)
_USAGE = command_line.Usage(
    "Writes a recording to standard output as 16-bit WAV, for a line of a wav.scp. FILE may\n"
    "also be - for standard input, or a place in an archive.",
    "FILE",
    {"Options": OPTIONS},
)


def run(invocation: Invocation) -> int:
    given, (path,) = command_line.parse(invocation, _USAGE)
    guard.check([inputs.stream(path) if path == "-" else inputs.files(path)], [guard.file("-")])
    # Whole, since Kaldi takes durations from the header.
    samples, rate = _read(path)
    if given:
        from frontend._denoiser import Denoiser  # Most lines need none of its imports.

        shaper = Denoiser(rate, suppress="none", **pick(OPTIONS, given))
        samples = shaper._open(rate, "", samples.shape[1], None).push(samples, 1.0, True)["audio"]
    Sink.standard_output().write(*encode_wav(as_pcm16(samples, path), int(rate)))
    return 0


def _read(path: str) -> Audio:
    if split_offset(path)[1] is not None and not os.path.exists(path):
        with EntryReader(read_wave, strict=True) as archive:
            return archive.read(path, path)
    with (
        Source.standard_input() if path == "-" else Source.file(path) as source,
        open_recording(source) as recording,
    ):
        return recording.read()
