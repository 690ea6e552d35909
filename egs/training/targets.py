"""What a detector should answer, from the clean voice of a scene."""

import numpy as np
from scipy.ndimage import label, maximum, maximum_filter1d

from frontend._arrays import Floats
from frontend._train.audio import turns

_SILENT_DB, _SOUNDING_DB = -33, -23  # Below the voice's loud hops.
_LOUDEST_BREATH_DB = -17  # A sound that stands alone and never rises above this is no word.

# Transcribers differ on how long a pause ends speech. So a pause of under so many frames counts as
# a voice for this share of them, and the network learns to rank short pauses above long ones.
# Live, each pause that it must bridge delays every end.
_BRIDGED = {
    "lookahead": {7: 0.4, 13: 0.2, 21: 0.15, 33: 0.13, 65: 0.12},
    "live": {5: 0.7, 13: 0.2, 33: 0.1},
}


def sounding(voice: Floats) -> Floats:
    """From 0 to 1, for each hop of these samples."""
    power, loud = turns.hop_powers(voice)
    decibels = 10 * np.log10((power + 1e-20) / (loud + 1e-20))
    sounds, count = label(maximum_filter1d(decibels, 5) > _SILENT_DB)
    is_word = np.asarray(maximum(decibels, sounds, np.arange(count + 1))) > _LOUDEST_BREATH_DB
    degree = np.interp(decibels, (_SILENT_DB, _SOUNDING_DB), (0, 1))
    return (degree * is_word[sounds]).astype(np.float32)


def graded(voiced: Floats, timing: str) -> Floats:
    """The target for a network of this timing. In `voiced`, even the briefest pause is 0."""
    if timing != "live":  # Nobody cuts a word as closely as its energy does.
        voiced = (voiced + maximum_filter1d(voiced, 5)) / 2
    total = np.zeros_like(voiced)
    for frames, share in _BRIDGED[timing].items():
        total += share * turns.bridged(voiced, frames)
    return total.clip(0, 1)
