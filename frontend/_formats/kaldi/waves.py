"""Tables of audio."""

from frontend._errors import FrontendError
from frontend._formats.audio.recordings import open_decoder, warn_of_losses
from frontend._formats.audio.samples import Audio
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import RefusedRecord, TableReader


def open_waves(rspecifier: str) -> TableReader[Audio]:
    return TableReader(rspecifier, read_wave)


def read_wave(source: Source, key: str) -> Audio:
    decoder = open_decoder(source)
    try:
        audio = decoder.whole()
    except FrontendError as error:
        raise RefusedRecord(str(error)) from None
    finally:
        decoder.close()
    if not len(audio.samples):
        raise FrontendError("; ".join(("the recording has no samples", *decoder.losses)))
    warn_of_losses(decoder, key if source.is_shared else f"{key}: {source.name}")
    return audio
