"""Which meetings are held, and with whose voices."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from frontend._formats.kaldi.data_dir import read_transcripts

import meetings
from conditions import RATE, Pcm, read_pcm, recordings
from meetings import Meeting
from scenes import Sentence

_TURNS = 10
_TUNING_SEED = 1000
_TUNING_SECONDS = (1.5, 3, 4.5, 6, 7)  # Each voice has one recording, so its turns are excerpts.
_HOP, _QUIET_DB, _MARGIN = RATE // 100, -30, RATE // 10


def held(
    work: Path, speech: Path, noise: Path, measured: Path | None, *, rounds: int, tuning: bool
) -> Iterator[Meeting]:
    """Each round has every setting, with other talkers and places. They are kept in `work`."""
    voices, background = _voices(speech, tuning=tuning), read_pcm(noise).astype(float)
    settings = meetings.TUNING if tuning else meetings.TEST
    for seed, setting in enumerate(settings * rounds, _TUNING_SEED if tuning else 0):
        if setting.room == "Measured" and not measured:
            continue
        if not (path := work / f"meeting{seed}.pickle").exists():
            turns = min(_TURNS, setting.talkers * min(map(len, voices.values())))
            meeting = meetings.hold(setting, voices, turns, background, measured, seed)
            path.write_bytes(pickle.dumps(meeting))
        yield pickle.loads(path.read_bytes())


def _voices(speech: Path, *, tuning: bool) -> dict[str, list[Sentence]]:
    """The transcribed sentences are for the test, and the others for tuning."""
    text, rng = read_transcripts(speech / "text"), np.random.default_rng(0)
    voices = defaultdict(list)
    for key, path in sorted(recordings(speech).items()):
        talker, samples = key.split("-")[0], read_pcm(path)
        if key in text and not tuning:
            voices[talker].append(Sentence(key, _trimmed(samples), text[key]))
        elif key not in text and tuning:
            for length in (round(seconds * RATE) for seconds in _TUNING_SECONDS):
                excerpt = samples[rng.integers(max(1, len(samples) - length)) :][:length]
                voices[talker].append(Sentence(key, _trimmed(excerpt), None))
    return voices


def _trimmed(samples: Pcm) -> Pcm:
    """So that a turn's times are those of its words."""
    power = np.square(samples[: len(samples) // _HOP * _HOP].reshape(-1, _HOP), dtype=float).mean(1)
    loud = np.flatnonzero(power > power.max() * 10 ** (_QUIET_DB / 10))
    return samples[max(0, loud[0] * _HOP - _MARGIN) : (loud[-1] + 1) * _HOP + _MARGIN]
