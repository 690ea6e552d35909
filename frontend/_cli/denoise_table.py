"""denoise from one Kaldi table to another."""

import contextlib
import itertools
from collections.abc import Iterator

from frontend._cli import guard
from frontend._errors import DataLossError, FrontendError
from frontend._formats.audio import wav, writing
from frontend._formats.audio.disk import spooled
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import RefusedRecord, TableReader
from frontend._formats.kaldi.writer import TableWriter
from frontend._run.denoising import Apply


def run(apply: Apply, source: str, target: str, named: guard.Places) -> int:
    """Returns the number of recordings that it wrote."""

    def denoised(entry: Source, key: str) -> Iterator[bytes]:
        """A record states its length first, and must not break off, so each is spooled."""
        spool.close()
        with open_recording(entry) as recording:
            try:
                stream = apply(recording.as_stream(), key)
            except FrontendError as error:
                recording.read()  # Past the record, an archive can go on.
                raise RefusedRecord(str(error)) from None
            try:
                data = spool.enter_context(spooled(writing.pcm16(stream)))
            except DataLossError as error:  # The reader must not blame a full TMPDIR on the entry.
                raise OSError(error) from None
        if not (length := len(data) // (2 * stream.channels)):
            raise RefusedRecord("the recording has no samples")
        header = wav.header(length, stream.channels, stream.rate, is_exact=True)
        return itertools.chain([header], data.pieces(range(len(data))))

    written = 0
    with contextlib.ExitStack() as spool, TableReader(source, denoised) as reader:
        guard.check([guard.table(reader), named], [guard.output_table(target)])
        with TableWriter(target, of_audio=True) as writer:
            for key, parts in reader:
                writer.write(key, parts)
                written += 1
    return written
