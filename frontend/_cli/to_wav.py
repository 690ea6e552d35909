"""to-wav: any recording as the WAV that Kaldi reads."""

import numpy as np

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import warn
from frontend._formats import guard
from frontend._formats.audio.recordings import open_recording
from frontend._formats.audio.samples import restore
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
    if samples.dtype != np.int16:
        samples, is_clipped = restore(samples, 1.0, np.dtype(np.int16))
        if is_clipped:
            warn(f"{path}: samples beyond full scale were clipped")
    Sink.standard_output().write(*encode_wav(samples, recording.rate))
    return 0
