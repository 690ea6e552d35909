"""An array's channels in, one cleaner channel out."""

from typing import Any

from numpy.typing import NDArray

from frontend._audio_stream import AudioProcessor, AudioStream
from frontend._formats.audio.samples import Samples, Scale
from frontend._options import Settings
from frontend._options.audio import FOR_ARRAYS, resolve_for_array
from frontend._plan import Plan, audio
from frontend._plan.detection import Voice


class Beamformer(AudioProcessor):
    """Makes one channel from an array of microphones, with less noise and reverberation.

    It takes samples x channels, and returns one-dimensional samples of the same length, type and
    scale. The options are those of ``frontend beamform``, with underscores, and ``microphones`` may
    be a list. In all else it is like ``Denoiser``.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    _OPTIONS = FOR_ARRAYS

    def _resolve(self, options: Settings) -> Settings:
        return resolve_for_array(options)

    def _plan(self, rate: float, voice: Voice) -> Plan:
        return audio.plan(self._settings, rate, voice, beamforms=True)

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
        with_voice: bool = False,
    ) -> "BeamformerStream":
        """Starts one recording. The arguments are as for ``Denoiser.stream``."""
        return BeamformerStream(
            self, key, scale, channels, same_length=same_length, with_voice=with_voice
        )


class BeamformerStream(AudioStream):
    """One recording in progress. It comes from ``Beamformer.stream``, for one thread at a time."""

    def _shaped(self, result: NDArray[Any]) -> NDArray[Any]:
        return result.ravel()
