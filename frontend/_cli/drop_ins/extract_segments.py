"""extract-segments: cuts a table of recordings into a table of utterances."""

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._formats import contents
from frontend._formats.audio.samples import Audio, as_pcm16
from frontend._formats.audio.wav import encode_wav
from frontend._formats.io.source import Bytes
from frontend._formats.kaldi import keys, segments
from frontend._formats.kaldi.lookup import Lookup
from frontend._formats.kaldi.specifiers import open_input
from frontend._formats.kaldi.waves import read_wave
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import Option, Settings, with_defaults
from frontend._run import inputs

OPTIONS = (
    Option("min_segment_length", float, 0.1, "Skip shorter segments, in seconds", -1e30, 1e30),
    Option(
        "max_overshoot",
        float,
        segments.MOST_OVERSHOOT,
        "Seconds by which a segment may end beyond its recording",
        -1e30,
        1e30,
    ),
)
_USAGE = command_line.Usage(
    "Cuts recordings into utterances, as Kaldi does. A line of SEGMENTS is\n"
    "KEY RECORDING START END [CHANNEL], in seconds, with an END of -1 for the recording's.",
    "WAV_RSPECIFIER SEGMENTS WAV_WSPECIFIER",
    {"Options": OPTIONS},
    like_kaldi=True,
)


def run(invocation: Invocation) -> int:
    given, (rspecifier, listing, wspecifier) = command_line.parse(invocation, _USAGE)
    settings = with_defaults(OPTIONS, given)
    lines = written = 0
    with Lookup(rspecifier, read_wave) as recordings, open_input(listing) as source:
        reads = (
            inputs.table(recordings.table),
            inputs.stream(listing),
            inputs.files(*invocation.configs),
        )
        with TableWriter(wspecifier, contents.AUDIO, *reads) as writer:
            for lines, line in enumerate(source.lines(), 1):
                try:
                    first, *fields = line.split() or [b""]
                    name, segment = segments.parse([keys.decode(field) for field in fields])
                    key = keys.decode(first)
                except FrontendError as error:
                    warn(f"{source.name}, line {lines}: skipped: {error}")
                    continue
                if (recording := recordings.get(name)) is None:
                    warn(f"{key}: skipped: there is no recording {name}")
                elif parts := _cut(key, recording, segment, settings):
                    writer.write(key, parts)
                    written += 1
        if cause := source.close():
            raise FrontendError(cause)
    invocation.log(f"Successfully processed {written} lines out of {lines} in the segments file.")
    return 0


def _cut(key: str, recording: Audio, segment: segments.Segment, settings: Settings) -> list[Bytes]:
    """A WAV file, or nothing for a segment that Kaldi skips."""
    samples, rate = recording
    count, channels = samples.shape
    try:
        span = segment.span(count, rate, settings["max_overshoot"], settings["min_segment_length"])
        segment.check_channel(channels)
    except FrontendError as error:
        warn(f"{key}: skipped: {error}")
        return []
    if segment.channel is None and channels > 1:
        raise FrontendError(
            f"{key}: the recording has {channels} channels, and its line names none"
        )
    if not len(cut := samples[span, segment.channel or 0]):
        raise FrontendError(f"{key}: the segment has no samples")
    return encode_wav(as_pcm16(cut, key), int(rate))
