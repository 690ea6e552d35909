"""denoise for bare 16-bit PCM."""

from pathlib import Path

from frontend._cli.denoise_file import output
from frontend._errors import FrontendError
from frontend._formats.audio import writing
from frontend._formats.audio.decoder import Blocks
from frontend._formats.audio.encodings import PCM16
from frontend._formats.audio.folders import is_media
from frontend._formats.audio.recordings import starts_as_audio
from frontend._formats.io.source import Source
from frontend._run.denoising import Apply

_READ_BYTES = 1 << 16


def run(apply: Apply, source: Source, target: str, rate: float, channels: int) -> None:
    """The output is bare too, unless its suffix names a format."""
    spare = b""

    def arriving() -> Blocks:
        nonlocal spare
        while piece := source.read_arrived(_READ_BYTES):
            block = PCM16.samples(data := spare + piece, "<", channels)
            spare = data[block.nbytes :]
            yield block

    path = Path(source.name)
    if starts_as_audio(source.buffered()) or is_media(path) or path.suffix.lower() == ".mp3":
        raise FrontendError(f"{source.name} is an audio file, not bare PCM; leave out --raw")
    noisy = writing.Stream(source.name, int(rate), channels, PCM16.name, None, arriving())
    stream = apply(noisy, "")
    with output(target, source, is_endless=True) as sink:
        if form := writing.format_of(target):
            writing.write_file(sink, form, stream)
        else:
            for data in writing.pcm16(stream):
                sink.write(data)
    if spare:
        raise FrontendError(f"{source.name} ends within a sample, {len(spare)} byte(s) into it")
