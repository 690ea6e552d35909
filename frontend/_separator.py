"""An array's channels in, a track for each talker out."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats
from frontend._audio_stream import AudioProcessor
from frontend._beamformer import BeamformerStream
from frontend._errors import FrontendError
from frontend._formats import rttm
from frontend._formats.audio.samples import Samples, Scale
from frontend._formats.rttm import Turn
from frontend._options import Settings, refuse_idle, separation, spelled_as
from frontend._plan import Plan
from frontend._plan.detection import Voice
from frontend._plan.separation import plans
from frontend._separating.separation import Separation


class Separator(AudioProcessor):
    """Gives each talker around an array of microphones a track, also where they overlap.

    The options are those of ``frontend separate``, with underscores. It needs the whole recording,
    so it has no stream.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    _OPTIONS = separation.OPTIONS

    def _resolve(self, options: Settings) -> Settings:
        return separation.resolve(options)

    def _plan(self, rate: float, voice: Voice) -> Plan:
        return plans(self._settings, rate).ahead

    @property
    def delay(self) -> None:
        return None

    def __call__(
        self,
        samples: Samples,
        turns: Iterable[tuple[str, float, float]] | None = None,
        *,
        scale: Scale | None = None,
        jobs: int = 1,
    ) -> tuple[dict[str, Any], list[Turn]]:
        """Takes samples x channels. Returns each talker's samples, and the turns.

        A track has the recording's length, type and scale. A turn is a talker, a start and an end
        in seconds. Given turns guide the separation; without them, the talkers are found by where
        they sit. ``jobs`` is the number of threads, which does not change the result.
        """
        with spelled_as("keywords"):
            jobs = separation.JOBS.check(jobs)
            given = None if turns is None else list(map(rttm.checked, turns))
            stream = _Aligning(self, "", scale, None)
            aligned = stream._run(samples, last=True)
            with self._separated([aligned], self._rate, aligned.shape[1], given, jobs) as result:
                tracks = {name: stream.restored(result.track(name)) for name in result.talkers}
                return tracks, result.turns

    @contextlib.contextmanager
    def _separated(
        self,
        aligned: Iterable[Floats],
        rate: float,
        channels: int,
        turns: Sequence[Turn] | None,
        jobs: int,
    ) -> Iterator[Separation]:
        """Takes what its own engine gave for a recording at that rate."""
        settings = self._settings
        if turns is not None:
            refuse_idle(settings.keys() & {"talkers"}, "with labels, which name the talkers")
        if (own := settings.get("resample", rate)) % 1:
            raise FrontendError(f"separating needs a whole number of samples a second, not {own}")
        with Separation(plans(settings, rate), settings, int(own), jobs) as result:
            result.run(aligned, channels, turns)
            yield result


class _Aligning(BeamformerStream):
    """Leaves the channels on the core's scale, and later gives tracks the recording's."""

    def _result(self, outputs: dict[str, NDArray[Any]], factor: float) -> Any:
        self._factor = factor
        return outputs["audio"]

    def restored(self, pieces: Iterable[Floats]) -> Any:
        return super()._result({"audio": np.vstack(list(pieces))}, self._factor)
