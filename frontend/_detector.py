"""Samples in, the probability of a voice out."""

from typing import Any

from numpy.typing import NDArray

from frontend import _segmenting, _turns
from frontend._arrays import Floats
from frontend._audio_stream import AudioProcessor, AudioStream
from frontend._errors import FrontendError
from frontend._formats.audio.samples import Samples, Scale
from frontend._options import (
    Settings,
    audio,
    by_name,
    pick,
    refuse_unknown,
    spelled_as,
    with_defaults,
)
from frontend._plan import detection


class SpeechDetector(AudioProcessor):
    """Gives the probability of a voice in each 10 ms, smoothed and ready for a threshold.

    It takes samples as ``Denoiser`` does, and finds a voice on any of their channels. With
    ``channel="each"`` it gives a column for each channel. ``preset="voice-live"`` is the form for
    live audio. ``delay`` counts frames of 10 ms.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    _OPTIONS = (*detection.OPTIONS, audio.CHANNEL_OR_EACH)
    _VOICE = "alone"

    def _resolve(self, options: Settings) -> Settings:
        return detection.resolve(options) | pick([audio.CHANNEL_OR_EACH], options)

    def __call__(self, samples: Samples, *, scale: Scale | None = None) -> Floats:
        """One recording's probabilities, as float32. A last part of under 10 ms gets none."""
        return self.stream(scale=scale)._run(samples, last=True)

    def segments(self, samples: Samples, *, scale: Scale | None = None, **options: float) -> Any:
        """The start and the end of each stretch of speech, in seconds.

        With ``channel="each"``, there is such a list for each channel.

        The options are those of ``frontend segment``: ``threshold``, ``padding``, ``min_speech``,
        ``min_pause`` and ``max_segment``.
        """
        with spelled_as("keywords"):
            refuse_unknown(options, by_name(_segmenting.OPTIONS))
            settings = with_defaults(_segmenting.OPTIONS, options)
        probabilities = self(samples, scale=scale)
        if probabilities.ndim == 1:
            return _segmenting.find_segments(probabilities, settings)
        return [_segmenting.find_segments(column, settings) for column in probabilities.T]

    def stream(
        self, *, scale: Scale | None = None, channels: int | None = None
    ) -> "SpeechDetectorStream":
        """Starts one recording. Any chunking gives the same bits as a single call."""
        return SpeechDetectorStream(self, "", scale, channels)

    def turns(
        self, *, scale: Scale | None = None, channels: int | None = None, **options: float
    ) -> _turns.TurnStream:
        """Starts one recording, and gives each start and end of speech as it is decided.

        Speech starts at the probability ``threshold``. Speech shorter than ``min_speech`` seconds
        starts no turn, and a pause shorter than ``min_pause`` ends none. Both are 0 by default,
        since a decision waits for them. Any chunking gives the same events.
        """
        if self._settings.get("channel") == audio.EACH:
            raise FrontendError('turns need a stream for each channel, and not channel="each"')
        with spelled_as("keywords"):
            refuse_unknown(options, by_name(_turns.OPTIONS))
            rules = with_defaults(_turns.OPTIONS, options)
        return _turns.TurnStream(self, scale, channels, rules)


class SpeechDetectorStream(AudioStream):
    """One recording in progress. It comes from ``SpeechDetector.stream``, for one thread."""

    def _result(self, outputs: dict[str, NDArray[Any]], factor: float) -> Floats:
        is_each = self._settings.get("channel") == audio.EACH
        return outputs["voice"] if is_each else outputs["voice"].ravel()
