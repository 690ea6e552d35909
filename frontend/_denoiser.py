"""Samples in, cleaner samples out."""

from typing import Any

from frontend._audio_stream import AudioProcessor, AudioStream
from frontend._formats.audio.samples import Samples, Scale
from frontend._options import Settings, audio


class Denoiser(AudioProcessor):
    """Suppresses noise in audio. It is immutable, pickles, and can be shared between threads.

    The options are those of ``frontend denoise``, with underscores. Samples are one-dimensional, or
    samples x channels, and come back with the same shape, type, scale and timing. With ``mono``
    they come back one-dimensional. ``scale`` is as for ``Extractor``. Bytes are 16-bit PCM, and
    come back as an array of int16. Tensors come back as tensors, on their device.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    _OPTIONS = audio.OPTIONS

    def _resolve(self, options: Settings) -> Settings:
        return audio.resolve(options)

    @property
    def _hears_voice(self) -> bool:
        """Channels with gains of their own would each hear another voice."""
        return super()._hears_voice and self._settings.get("link_channels", False)

    def __call__(self, samples: Samples, *, key: str = "", scale: Scale | None = None) -> Any:
        """One recording. ``key`` selects the random numbers of the methods that draw any."""
        return self.stream(key=key, scale=scale)._run(samples, last=True)

    def stream(
        self,
        *,
        key: str = "",
        scale: Scale | None = None,
        channels: int | None = None,
        same_length: bool = False,
        with_voice: bool = False,
    ) -> "DenoiserStream":
        """Starts one recording. Any chunking gives the same bits as a single call.

        ``channels`` states how many there are, where a short first piece could be mistaken. With
        ``same_length``, each push returns as many samples as it took: the audio then opens with
        ``delay`` samples of silence, and the flush returns that many. With ``with_voice``,
        ``read_voice`` gives the probability of a voice in each 10 ms of the audio that is returned.
        """
        return DenoiserStream(
            self, key, scale, channels, same_length=same_length, with_voice=with_voice
        )


class DenoiserStream(AudioStream):
    """One recording in progress. It comes from ``Denoiser.stream``, for one thread at a time."""
