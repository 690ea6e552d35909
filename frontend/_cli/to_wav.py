"""to-wav: any recording as the WAV that Kaldi reads."""

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._formats import guard
from frontend._formats.audio.recordings import open_recording
from frontend._formats.audio.samples import as_pcm16
from frontend._formats.audio.wav import encode_wav
from frontend._formats.io.sink import Sink
from frontend._run import inputs

_USAGE = command_line.Usage(
    "Writes a recording to standard output as 16-bit WAV, for a line of a wav.scp.", "FILE", {}
)


def run(invocation: Invocation) -> int:
    _, (path,) = command_line.parse(invocation, _USAGE)
    guard.check([inputs.files(path)], [guard.file("-")])
    # Whole, since Kaldi takes durations from the header.
    with open_recording(path) as recording:
        samples = recording.read().samples
    Sink.standard_output().write(*encode_wav(as_pcm16(samples, path), recording.rate))
    return 0
