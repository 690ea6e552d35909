"""Runs the audio stages on recordings of any rate as they are read, and says what they did."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _core
from frontend._arrays import Floats
from frontend._audio_stream import AudioProcessor
from frontend._beamformer import Beamformer
from frontend._denoiser import Denoiser
from frontend._errors import FrontendError, warn
from frontend._formats.audio.samples import Stream
from frontend._options import audio, pick
from frontend._plan import networks
from frontend._plan.detection import Voice
from frontend._run.report import Meter, Report, centred

_GREAT_FALL_DB = 10
_ADVICE = "--preset=voice keeps song, whispers and laughter"
_SHAPING = audio.CHANNEL, audio.RESAMPLE
Log = Callable[[str], None]
Pushes = Iterator[tuple[NDArray[Any], dict[str, Floats]]]  # What went in, and what came out.


def pushed(cores: Sequence[_core.Stream], recording: Stream) -> Pushes:
    """The one loop that takes a recording through streams, to its end."""

    def push(block: NDArray[Any], *, last: bool) -> tuple[NDArray[Any], dict[str, Floats]]:
        return block, {k: rows for core in cores for k, rows in core.push(block, 1.0, last).items()}

    for block in recording.blocks:
        yield push(block, last=False)
    yield push(np.empty((0, recording.channels), np.int16), last=True)


class Denoising:
    def __init__(self, processor: AudioProcessor, *, reports: bool = False) -> None:
        self.processor, self.reports = processor, reports
        self._settings = settings = processor.settings
        self._is_voice_model = networks.hears_voice(settings)
        # The last gives the audio. For a report, the first gives what a detector hears.
        self._parts: list[tuple[AudioProcessor, Voice]] = [(processor, None)]
        if reports and processor._hears_voice and settings["strength"]:
            self._parts = [(processor, "with share")]
        elif reports:
            self._parts.insert(0, (Denoiser(**pick(_SHAPING, settings)), "with share"))

    def apply(
        self,
        noisy: Stream,
        key: str = "",
        *,
        log: Log,
        keep: Callable[[Report], None] | None = None,
    ) -> Stream:
        """The report goes to the log, unless it is to be kept."""
        try:
            cores = [p._open(noisy.rate, key, noisy.channels, voice) for p, voice in self._parts]
        except FrontendError as error:
            raise FrontendError(f"{noisy.name}: {error}") from None
        name, rate = key or noisy.name, self._settings.get("resample", noisy.rate)
        channel = self._settings.get("channel")
        used = slice(None) if channel is None else slice(channel, channel + 1)

        def pushing() -> Pushes:
            yield from ((block[:, used], outputs) for block, outputs in pushed(cores, noisy))
            for found in cores[-1].findings():
                (warn if found.is_warning else log)(f"{name}: {found.text}")

        pushes = pushing()
        if self.reports:
            keep = keep or (lambda report: log(f"{name}: {report}"))
            blocks = self._reporting(name, pushes, Meter(noisy.rate, rate), keep)
        else:
            blocks = self._watching_level(name, pushes)
        engine = self.processor._engine_at(noisy.rate, self._parts[-1][1])
        length = noisy.length and engine.length(noisy.length)
        return noisy._replace(
            name=name, rate=rate, channels=cores[-1].columns, length=length, blocks=blocks
        )

    def _reporting(
        self, name: str, pushes: Pushes, meter: Meter, keep: Callable[[Report], None]
    ) -> Iterator[Floats]:
        for block, outputs in pushes:
            meter.before.take(block)
            meter.after.take(outputs["audio"])
            meter.hear(outputs["voice"])
            yield outputs["audio"]
        keep(report := meter.report())
        if report.has_lost_voice:
            advice = "" if self._is_voice_model else f"; {_ADVICE}"
            warn(f"{name}: {report.voice_lost_percent:.0f}% of the voice was removed{advice}")

    def _watching_level(self, name: str, pushes: Pushes) -> Iterator[Floats]:
        energies, counts = np.zeros(2), np.zeros(2)
        for block, outputs in pushes:
            energies += [np.vdot(x, x) for x in map(centred, (block, outputs["audio"]))]
            counts += block.size, outputs["audio"].size
            yield outputs["audio"]
        before, after = energies / counts.clip(1)
        is_denoiser = not (self._is_voice_model or isinstance(self.processor, Beamformer))
        if is_denoiser and after * 10 ** (_GREAT_FALL_DB / 10) < before:
            fall = 10 * np.log10(before / max(after, 1e-10 * before))
            warn(f"{name}: the whole recording fell by {fall:.0f} dB; if it has a voice, {_ADVICE}")
