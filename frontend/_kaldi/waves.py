"""Tables of audio."""

from frontend._audio.samples import Audio
from frontend._audio.wav import read_wav
from frontend._errors import FrontendError, warn
from frontend._io.source import Source
from frontend._kaldi.reader import RefusedRecord, TableReader


def open_waves(rspecifier: str) -> TableReader[Audio]:
    return TableReader(rspecifier, read_audio)


def read_audio(source: Source, key: str) -> Audio:
    wav = read_wav(source)
    if wav.encoding.width == 1:
        raise RefusedRecord(
            f"the WAV file is {wav.encoding.name}, which Kaldi refuses too: convert it to 16 bits"
        )
    try:
        audio = wav.audio()
    except FrontendError as error:
        raise RefusedRecord(str(error)) from None
    if not len(audio.samples):
        raise FrontendError("the WAV file has no samples")
    if wav.missing:
        warn(f"{key}: the WAV data is {wav.missing} bytes shorter than its header says")
    return audio
