"""Adds what the detectors are also trained on to the folders that prepare_near.py left.

Most of it is what they could take for a voice: animals, and real instruments.
"""

import argparse
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from frontend import FrontendError
from frontend._arrays import Doubles

import instruments
import voices
from prepare import RATE, load, matches, save

_SCRATCH = "debian/usr/share/scratch/Media/Sounds"
_MEGAGLEST = "debian/usr/share/games/megaglest"
_SONIC_PI = "debian/usr/share/sonic-pi/samples"
_0AD = "debian/usr/share/games/0ad/mods/public/public.zip"
_0AD_MUSIC_SECONDS = slice(30 * RATE, 120 * RATE)
# A folder of the output, the files, and what in a file's path names its subfolder. Other files are
# left out: games also have monsters, which people play.
_SOUNDS = (
    ("animals", "animalia/sounds/*/*.ogg", r"sounds/(\w+)/"),
    ("animals", f"{_SCRATCH}/Animal/*", r"Animal/([A-Za-z]+)"),
    ("animals", f"{_MEGAGLEST}/**/sounds/*", r"/(bull|chicken|cow|eagle|ele\d|pig|sheep|hawk|owl)"),
    (
        "animals",
        "VoxeLibre/mods/ENTITIES/mobs_mc/sounds/*.ogg",
        r"_(bat|bear|cat|chicken|cow|donkey|horse|llama|ocelot|parrot|pig|rabbit|sheep|wolf)[_.]",
    ),
    ("herds", "moodist/public/sounds/animals/*.mp3", r"animals/(?!cat|bee|horse)([\w-]+)"),
    ("herds", "ESC-10/*/*.ogg", r"(Dog|Rooster)"),
    ("notes", "karoryfer-bigcat.cello/Samples/s*/*.wav", r"Samples/(\w+)/"),
    ("notes", "karoryfer.weresax/Samples/*/*.wav", r"(weresax)"),
    ("notes", "aliexpress-erhu/Samples/*/*.wav", r"Samples/(\w+)/"),
    ("notes", "MTG.SoloSax/*/Samples/*.flac", r"Samples/([a-z]{3})_"),
    ("notes", "Ixox.Flute/Samples/*.flac", r"(Flute)"),
    ("notes", f"{_SCRATCH}/Instruments/*", r"(Instruments)"),
    ("effects", f"{_SONIC_PI}/*.flac", r"/(bass(?!_voxy)|drum|elec|guit|loop|perc|tabla)_"),
    ("effects", f"{_SCRATCH}/*/*", r"Sounds/(Effects|Electronic|Percussion)/"),
    ("effects", f"{_SCRATCH}/Human/*", r"/(Cough|Sneeze|Footsteps|Slurp)"),
)
_LONGEST_NOTE = 3 * RATE
_MELODIES = 40  # For each instrument.
_MORE_VOICES = "UTAU|Erithacus|legato|nnsvs|Human/Laugh"


def sounds(sources: Path) -> Iterator[tuple[str, Doubles]]:
    for number, (folder, pattern, kind) in enumerate(_SOUNDS):
        for path in matches(sources, pattern):
            if found := re.search(kind, path.relative_to(sources).as_posix()):
                samples = _trimmed(load(path))[: _LONGEST_NOTE if folder == "notes" else None]
                group = f"{number}-{found[1].rstrip('0123456789')}"
                yield f"{folder}/{group}/{path.parent.name}_{path.stem}", samples


def from_0ad(sources: Path) -> Iterator[tuple[str, Doubles]]:
    """Its music is played on real instruments, and often on one alone."""
    with zipfile.ZipFile(sources / _0AD) as archive, tempfile.TemporaryDirectory() as scratch:
        for name in sorted(archive.namelist()):
            if found := re.fullmatch(r"audio/actor/fauna/(?:animal|attack|death)/(\w+)\.ogg", name):
                species = re.sub(r"death|attack|[_\d]+$", "", found[1]).strip("_").split("_")[0]
                samples = _trimmed(load(Path(archive.extract(name, scratch))))
                yield f"animals/0ad-{species}/{found[1]}", samples
            elif found := re.fullmatch(r"audio/music/(\w+)\.ogg", name):
                samples = load(Path(archive.extract(name, scratch)))[_0AD_MUSIC_SECONDS]
                if len(samples):
                    yield f"played_music/{found[1]}", samples


def melodies(data: Path) -> Iterator[tuple[str, Doubles]]:
    """From the real notes. An instrument is most like a singer where one note joins the next."""
    for number, folder in enumerate(matches(data, "notes/*")):
        rng, paths = np.random.default_rng(number), matches(folder, "*.wav")
        for tune in range(_MELODIES):
            first = rng.integers(len(paths))  # Neighbours in name are mostly so in pitch.
            notes = [load(path) for path in paths[first : first + 6]]
            yield f"melodies/{folder.name}/{tune}", instruments.legato(notes, rng)


def _trimmed(samples: Doubles) -> Doubles:
    loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
    return samples[max(0, loud[0] - RATE // 20) : loud[-1] + RATE // 10]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="a folder with those that sources.tsv lists")
    parser.add_argument("data", type=Path, help="the folder that prepare.py wrote")
    arguments = parser.parse_args()
    sources = arguments.sources
    real = [each for each in voices.REAL if re.search(_MORE_VOICES, each.pattern)]
    try:
        for recordings in (
            sounds(sources),
            voices.real_voices(sources, real),
            voices.music(sources),
            from_0ad(sources),
            melodies(arguments.data),
        ):
            for name, samples in recordings:
                save(arguments.data / name, samples)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
