"""Lays out the recordings that measure.py takes: those for tests, or others for making choices."""

import argparse
import shutil
import sys
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from frontend import FrontendError

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "denoising")]

from conditions import RATE, SET_B, Pcm, noises_in, read_pcm, recordings, write_pcm

Recordings = Iterator[tuple[str, Pcm]]  # Each with its path in the output.
_TUNING_SECONDS = 7  # Of each sentence.
_WORDS_PER_WHISPER = 8


def for_tests(corpus: Path, data: Path) -> Recordings:
    sentences = [(key, read_pcm(path)) for key, path in _sentences(corpus, transcribed=True)]
    yield from ((f"speech/{key}", samples) for key, samples in sentences)
    for key, path in recordings(corpus / "room").items():
        if "-none-" in key:
            kind = (
                "voices/At the closest microphone in a real room" if "-clo-" in key else "distant"
            )
            yield f"{kind}/{key}", read_pcm(path)
    yield from _one_metre_away(sentences[::3], data / "test_rooms" / "stairway", "*_1_1_*0.wav")
    yield from _whispers(data / "test_voices" / "whisper")
    yield from (
        (f"noise/{path.stem}", read_pcm(path)) for path in noises_in(corpus / "noise", SET_B)
    )


def for_tuning(corpus: Path, data: Path) -> Recordings:
    """Half of the talkers are near, and half are two or three metres away in a measured office."""
    sentences = [
        (key, read_pcm(path)[: _TUNING_SECONDS * RATE])
        for key, path in _sentences(corpus, transcribed=False)
    ]
    yield from ((f"speech/{key}", samples) for key, samples in sentences[::2])
    office = data / "tuning_rooms" / "office"
    yield from _in_room(sentences[1::2], office, "*_[23].wav", "distant")
    yield from _one_metre_away(sentences[::2], office, "*_1.wav")
    yield from _whispers(data / "tuning_voices" / "whisper")
    yield from ((f"noise/{k}", read_pcm(path)) for k, path in recordings(data / "tuning").items())


def _sentences(corpus: Path, *, transcribed: bool) -> list[tuple[str, Path]]:
    keys = {line.split()[0] for line in (corpus / "sentences" / "text").read_text().splitlines()}
    found = recordings(corpus / "sentences").items()
    return [(key, path) for key, path in found if (key in keys) == transcribed]


def _one_metre_away(sentences: list[tuple[str, Pcm]], room: Path, pattern: str) -> Recordings:
    return _in_room(sentences, room, pattern, "voices/A metre away in a measured room")


def _in_room(sentences: list[tuple[str, Pcm]], room: Path, pattern: str, folder: str) -> Recordings:
    if not (responses := sorted(room.glob(pattern))):
        raise FrontendError(f"{room} has nothing that matches {pattern}")
    for (key, samples), response in zip(sentences, cycle(responses)):
        heard = fftconvolve(samples.astype(float), read_pcm(response).astype(float))
        yield f"{folder}/{key}", np.rint(heard * (16000 / np.abs(heard).max())).astype(np.int16)


def _whispers(folder: Path) -> Recordings:
    """Most are single words, so they are strung together."""
    for person in sorted(folder.iterdir()):
        words = list(map(read_pcm, recordings(person).values()))
        for first in range(0, len(words), _WORDS_PER_WHISPER):
            joined = np.concatenate(words[first : first + _WORDS_PER_WHISPER])
            yield f"voices/Whispering/{person.name}-{first}", joined


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("purpose", choices=("test", "tuning"))
    add("corpus", type=Path, help="a folder of sentences/, room/ and noise/, as in the README")
    add("data", type=Path, help="the folder that egs/training/near.sh worked in")
    add("out", type=Path)
    arguments = parser.parse_args()
    is_test, out = arguments.purpose == "test", arguments.out
    try:
        for name, samples in (for_tests if is_test else for_tuning)(
            arguments.corpus, arguments.data
        ):
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            write_pcm(out / f"{name}.wav", samples)
        if is_test:
            shutil.copyfile(arguments.corpus / "sentences" / "text", out / "speech" / "text")
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
