"""Channels come and go in WAV's order: front left, right and centre, subwoofer, back, sides."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from frontend._arrays import Floats
from frontend._formats.audio.decoder import UnknownFormat

# Where a codec keeps each of WAV's channels, by their number. Opus follows Vorbis.
_VORBIS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
_ALAC = {
    3: [1, 2, 0],
    4: [1, 2, 0, 3],
    5: [1, 2, 0, 3, 4],
    6: [1, 2, 0, 5, 3, 4],
    7: [1, 2, 0, 6, 3, 4, 5],
    8: [3, 4, 0, 7, 5, 6, 1, 2],
}
_ORDERS = {"VORBIS": _VORBIS, "OPUS": _VORBIS, "ALAC": _ALAC}
_SUBWOOFER = 3
_SUBWOOFER_HZ = 300  # Codecs keep less than this.
_ROUNDING_POWER = 2.0  # A second difference of 16-bit silence, with dither, has 1.5.


def stored_order(encoding: str, count: int) -> list[int] | None:
    """For libsndfile, which leaves channels as the codec has them. None if that is WAV's order."""
    return _ORDERS.get(encoding.partition("_")[0], {}).get(count)


def has_subwoofer(codec: str | None, count: int, rate: int) -> bool:
    """Whether its encoder would keep only the bass of one channel."""
    if codec == "VORBIS":
        return count == 6 and 40000 <= rate <= 70000
    return codec in ("OPUS", "AAC") and 6 <= count <= 8


def checking_subwoofer(blocks: Iterable[Floats], rate: int) -> Iterator[Floats]:
    """Passes them on, and then fails if a codec for surround sound would lose a microphone."""
    bass_gain = (2 * math.pi * _SUBWOOFER_HZ / rate) ** 4  # In power, of a second difference.
    excess = 0.0
    for block in blocks:
        channel = block[:, _SUBWOOFER].astype(float)
        excess += np.square(np.diff(channel, 2)).sum()
        excess -= bass_gain * np.square(channel).sum() + _ROUNDING_POWER * len(channel)
        yield block
    if excess > 0:
        raise UnknownFormat(
            "this format takes the fourth channel for a subwoofer, and would lose all but its "
            "bass; write .flac or .wav"
        )
