"""An array's channels in, one cleaner channel out."""

from typing import Any

from numpy.typing import NDArray

from frontend import _core
from frontend._audio.samples import Samples, Scale
from frontend._audio_stream import AudioProcessor, AudioStream
from frontend._enhance import audio
from frontend._options import Settings, by_name, refuse_unknown


class Beamformer(AudioProcessor):
    """Makes one channel from an array of microphones, with less noise and reverberation.

    It takes samples x channels, and returns one-dimensional samples of the same length, type and
    scale. The options are those of ``frontend beamform``, with underscores. In all else it is like
    ``Denoiser``.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    def _build(self, options: Settings) -> tuple[Settings, _core.Engine]:
        refuse_unknown(options, by_name(audio.FOR_ARRAYS))
        settings = audio.resolve_for_array(options)
        return settings, audio.engine(settings | audio.BEAMFORMS, self._rate)

    def __call__(self, samples: Samples, *, key: str = "", scale: Scale | None = None) -> Any:
        """One recording."""
        return self.stream(key=key, scale=scale)._run(samples, last=True)

    def stream(
        self,
        *,
        key: str = "",
        scale: Scale | None = None,
        channels: int | None = None,
        same_length: bool = False,
    ) -> "BeamformerStream":
        """Starts one recording. The arguments are as for ``Denoiser.stream``."""
        return BeamformerStream(self, key, scale, channels, same_length=same_length)


class BeamformerStream(AudioStream):
    """One recording in progress. It comes from ``Beamformer.stream``, for one thread at a time."""

    def _shaped(self, result: NDArray[Any]) -> NDArray[Any]:
        return result.ravel()
