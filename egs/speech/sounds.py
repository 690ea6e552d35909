"""Which sounds get a segment: those with a voice should, and the others should not."""

from pathlib import Path

from common.markdown import table
from conditions import RATE, Pcm, read_pcm, recordings
from detectors import Detectors, Ours, Silero


def sounds_table(title: str, folder: Path, detectors: Detectors) -> str:
    """`folder` has a folder for each kind of sound."""
    live = {label: detector for label, detector in detectors.items() if detector.is_live}
    rows = []
    for kind in sorted(folder.iterdir()):
        sounds = list(map(read_pcm, recordings(kind).values()))
        segmented = (_segmented(sounds, detector) for detector in detectors.values())
        started = (sum(bool(each.decisions(x)) for x in sounds) for each in live.values())
        rows.append((kind.name, len(sounds), *segmented, *started))
    return table((title, "Of", *detectors, *(f"{label}: a turn" for label in live)), rows)


def _segmented(sounds: list[Pcm], detector: Ours | Silero) -> str:
    found = [detector.segments(samples) for samples in sounds]
    seconds = sum(end - start for segments in found for start, end in segments)
    return f"{sum(map(bool, found))} ({seconds * RATE / sum(map(len, sounds)):.0%})"
