"""Runs the audio stages on recordings of any rate, as they are read."""

from collections.abc import Iterator
from functools import lru_cache

from frontend._arrays import Floats
from frontend._audio.writing import Stream
from frontend._enhance import audio
from frontend._errors import FrontendError
from frontend._options import Settings


class Denoising:
    def __init__(self, settings: Settings) -> None:
        self._engine = lru_cache(maxsize=8)(lambda rate: audio.engine(settings, rate))

    def check(self) -> None:
        """So that a bad model fails at once, not for each recording. All methods take 8 kHz."""
        self._engine(8000)

    def apply(self, noisy: Stream, key: str = "") -> Stream:
        try:
            core = audio.open_stream(self._engine(noisy.rate), noisy.rate, key, noisy.channels)
        except FrontendError as error:
            raise FrontendError(f"{noisy.name}: {error}") from None

        def blocks() -> Iterator[Floats]:
            block = None
            for block in noisy.blocks:
                yield core.push(block, 1.0, False)["audio"]
            if block is not None:
                yield core.push(block[:0], 1.0, True)["audio"]

        return noisy._replace(name=key or noisy.name, channels=core.columns, blocks=blocks())
