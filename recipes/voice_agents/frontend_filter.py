"""A pipecat audio filter that denoises a caller. Copy this file into your agent."""

from functools import cache
from typing import Any

import numpy as np
from pipecat.audio.filters.base_audio_filter import BaseAudioFilter
from pipecat.frames.frames import FilterControlFrame, FilterEnableFrame

from frontend import Denoiser, DenoiserStream

# Calls with the same rate and options share one denoiser, and each has only its own stream.
shared_denoiser = cache(Denoiser)


class FrontendFilter(BaseAudioFilter):  # type: ignore[misc, unused-ignore]
    """For one channel of 16-bit audio. The options are those of ``Denoiser``."""

    def __init__(self, preset: str = "voice-live", **options: Any) -> None:
        self._options = {"preset": preset, **options}
        self._is_enabled = True
        self._denoiser: Denoiser | None = None
        self._stream: DenoiserStream | None = None

    async def start(self, sample_rate: int) -> None:
        self._denoiser = shared_denoiser(sample_rate, **self._options)

    async def stop(self) -> None:
        self._denoiser = self._stream = None

    async def process_frame(self, frame: FilterControlFrame) -> None:
        if isinstance(frame, FilterEnableFrame):
            self._is_enabled = frame.enable

    async def filter(self, audio: bytes) -> bytes:
        if not (self._is_enabled and self._denoiser):
            self._stream = None  # What it holds would be stale by the time it is enabled again.
            return audio
        self._stream = self._stream or self._denoiser.stream(same_length=True)
        return bytes(self._stream.push(np.frombuffer(audio, np.int16)).tobytes())
