"""A pipecat analyser that says when a caller speaks. Copy this file into your agent."""

from functools import cache
from typing import Any

import numpy as np
from pipecat.audio.vad.vad_analyzer import VADAnalyzer, VADParams

from frontend import SpeechDetector

# Calls with the same rate and options share one detector, and each has only its own stream.
shared_detector = cache(SpeechDetector)


class FrontendVADAnalyzer(VADAnalyzer):  # type: ignore[misc, unused-ignore]
    """For one channel of 16-bit audio. The options are those of ``SpeechDetector``.

    Under ``preset="near"``, a distant talker does not interrupt the agent.
    """

    def __init__(
        self,
        preset: str = "voice-live",
        *,
        sample_rate: int | None = None,
        params: VADParams | None = None,
        **options: Any,
    ) -> None:
        # pipecat's own default of 0.7 is too high for our probabilities.
        chosen = params.model_dump(exclude_unset=True) if params else {}
        params = VADParams(**{"confidence": 0.5, **chosen})
        super().__init__(sample_rate=sample_rate, params=params)
        self._options = {"preset": preset, **options}

    def set_sample_rate(self, sample_rate: int) -> None:
        super().set_sample_rate(sample_rate)
        self._stream = shared_detector(self.sample_rate, **self._options).stream()
        self._probability = 0.0

    def num_frames_required(self) -> int:
        return int(self.sample_rate // 50)  # The 20 ms in which transports send audio.

    def voice_confidence(self, buffer: bytes) -> float:
        probabilities = self._stream.push(np.frombuffer(buffer, np.int16))
        if len(probabilities):
            self._probability = float(probabilities[-1])
        return self._probability
