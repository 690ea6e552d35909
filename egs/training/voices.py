"""Adds what voice and voice-live are also trained on to the folders that prepare.py laid out."""

import argparse
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.io import loadmat
from scipy.signal import resample_poly

from frontend import FrontendError
from frontend._arrays import Doubles

import instruments
import vocoder
from prepare import RATE, load, matches, save, tidy


class Real(NamedTuple):
    folder: str
    pattern: str
    person: Callable[[Path], str]


def _vocalset_singer(path: Path) -> str:
    return path.stem.partition("_")[0].replace("arpeggios", "f4")


_SCRATCH = "debian/**/Media/Sounds"
REAL = (
    Real("sung", "Passaggio/datos/*/*.wav", _vocalset_singer),
    Real("sung", "UTAU-Yuki/*.wav", lambda path: f"yuki{len(path.stem) % 3}"),
    Real("sung", "ErithacusVB/*.wav", lambda _: "erithacus"),
    Real("sung", "legato_vocal_tutorial/Samples/vowel_[st][ur]*/a/*.wav", lambda p: p.parts[-3]),
    Real("sung", "nnsvs/**/nitech_jp_song070_f001_00[47].wav", lambda path: path.stem),
    Real("acted", "voice-emotion-analysis/wav/*[WFA]?.wav", lambda path: path.stem[:2]),
    Real("acted", f"{_SCRATCH}/Human/Scream*", lambda _: "screams"),
    Real("laughs", f"{_SCRATCH}/Human/Laugh*", lambda path: path.stem),
    Real("laughs", "debian/**/Skin.ocg/*/Laughter*.wav", lambda path: path.parent.stem),
    Real("tuning_voices/song", "basic-pitch/**/vocadito_1[04].wav", lambda path: path.stem),
    Real("tuning_voices/laughter", "debian/**/voices/*/Laugh.ogg", lambda path: path.parent.name),
    Real("tuning_voices/laughter", "debian/**/trackballs/**/*laugh.wav", lambda path: path.stem),
    Real("tuning_voices/laughter", "Escape-From-Nevado/**/denominator_laugh*", lambda p: p.stem),
    Real("tuning_voices/laughter", "Escape-From-Nevado/**/joker_laugh.ogg", lambda p: p.stem),
    Real("tuning_voices/whisper", "whispered-*/**/Unaltered/DW*-w.wav", lambda _: "DW"),
    Real("test_voices/song", "mirdata/**/vocadito_1.wav", lambda path: path.stem),
    Real("test_voices/vowels", "human-voice-dataset/**/exports/mono/*.wav", lambda _: "martin"),
    Real("test_voices/laughter", "Escape-From-Nevado/**/human/*laugh*.ogg", lambda path: path.stem),
    Real("test_voices/laughter", "Escape-From-Nevado/**/emotes/laugh_*.ogg", lambda p: p.stem),
    Real("test_voices/laughter", "Escape-From-Nevado/**/emotes/giggle_*.ogg", lambda p: p.stem),
    Real("test_voices/whisper", "whispered-*/**/Unaltered/SC*-w.wav", lambda _: "SC"),
    Real("test_voices/whisper", "Thorsten-Voice/samples/*/whisper.wav", lambda _: "thorsten"),
)
_SINGERS_SET_ASIDE = {
    **dict.fromkeys(("f5", "m5"), "tuning_voices/vowels"),
    **dict.fromkeys(("f2", "f7", "m3"), "test_voices/vowels"),
}
_ROOMS_SET_ASIDE = {"office": "tuning_rooms", "lecture": "test_rooms", "stairway": "test_rooms"}
_AIR_RATE = 48000
MUSIC = (
    "debian/usr/share/games/singularity/music/*.ogg",
    "debian/usr/share/hyperrogue/music/*.ogg",
    "debian/usr/share/games/warzone2100/music/albums/[al]*/*.opus",
)
_MORE_MUSIC = (  # For the detector alone.
    "debian/usr/share/games/flare/mods/fantasycore/music/*_theme.ogg",
    "debian/usr/share/games/megaglest/techs/megapack/factions/*/music/*.ogg",
    "debian/usr/share/games/supertuxkart/data/music/*.ogg",
)
_SOUNDFONT = "debian/**/FluidR3_GM.sf2"
# Pieces under the GPL or no stated licence, and faster copies of others.
_LEFT_OUT = re.compile("track3_enhanced|klabauter|Penguin|cocoa|snowmountain|GreatFair|_f(ast)?$")
_MUSIC_SECONDS = 150  # From the middle of each piece.
_VOCODED = 400  # Excerpts of speech, each in every style.
_VOCODED_FROM = ("talkers", "talkers", "ocean", "intent", "studio")
_HUMAN_CLASSES = ("004", "006")  # ESC-10's crying babies and sneezes.


def real_voices(sources: Path, real: Sequence[Real] = REAL) -> Iterator[tuple[str, Doubles]]:
    for folder, pattern, person in real:
        for path in matches(sources, pattern):
            if (samples := tidy(load(path), least_snr_db=0)) is not None:
                home = _SINGERS_SET_ASIDE.get(person(path), folder)
                yield f"{home}/{person(path)}/{path.parent.name}_{path.stem}", samples


def copy_esc7(data: Path) -> None:
    not_human = shutil.ignore_patterns(*_HUMAN_CLASSES)
    shutil.copytree(data / "esc10", data / "esc7", ignore=not_human, dirs_exist_ok=True)


def cries(data: Path) -> Iterator[tuple[str, Doubles]]:
    """Those that were recorded in quiet. They are the nearest to laughter that is plentiful."""
    for path in matches(data, f"esc10/{_HUMAN_CLASSES[0]}/*.wav"):
        if (samples := tidy(load(path), least_snr_db=24)) is not None:
            yield f"cries/{path.stem}", samples


def vocoded_voices(data: Path) -> Iterator[tuple[str, Doubles]]:
    talkers = [matches(data, f"{folder}/*") for folder in _VOCODED_FROM]
    for number in range(_VOCODED):
        rng = np.random.default_rng(number)
        voice = _any_voice(talkers, rng)
        for name, style in vocoder.STYLES.items():
            yield f"vocoded_{name}/{number}/{number}", style(voice, rng)


def _any_voice(talkers: list[list[Path]], rng: np.random.Generator) -> vocoder.Voice:
    while True:
        folder = talkers[rng.integers(len(talkers))]
        recordings = matches(folder[rng.integers(len(folder))], "*.wav")
        samples = soundfile.read(recordings[rng.integers(len(recordings))])[0]
        start = rng.integers(max(1, len(samples) - 3 * RATE))
        if len((voice := vocoder.analyse(samples[start : start + 3 * RATE])).vowels) >= 3:
            return voice


def rooms(sources: Path) -> Iterator[tuple[str, Doubles]]:
    for path in matches(sources, "creating_sofa_air/data/*.mat"):
        room = path.stem.replace("_BT", "").split("_")[2].rstrip("12")
        response = resample_poly(loadmat(path)["h_air"].ravel(), RATE, _AIR_RATE)
        if room not in _ROOMS_SET_ASIDE or "binaural" in path.stem:
            yield f"{_ROOMS_SET_ASIDE.get(room, 'rooms')}/{room}/{path.stem}", response


def music(sources: Path) -> Iterator[tuple[str, Doubles]]:
    yield from pieces(sources, MUSIC, "music")
    yield from pieces(sources, _MORE_MUSIC, "more_music")
    for number, tune in enumerate(instruments.tunes(matches(sources, _SOUNDFONT)[0])):
        yield f"instruments/{number}", tune


def pieces(sources: Path, patterns: tuple[str, ...], name: str) -> Iterator[tuple[str, Doubles]]:
    paths = [path for pattern in patterns for path in matches(sources, pattern)]
    for number, path in enumerate(paths):
        if _LEFT_OUT.search(path.stem):
            continue
        with soundfile.SoundFile(path) as file:
            count = _MUSIC_SECONDS * file.samplerate
            file.seek(max(0, (file.frames - count) // 2))
            samples = file.read(count, always_2d=True).mean(axis=1)
            folder = name if number % 10 else f"tuning_{name}"
            yield f"{folder}/{path.stem}", resample_poly(samples, RATE, file.samplerate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="a folder with those that the README names")
    parser.add_argument("data", type=Path, help="the folder that prepare.py wrote")
    arguments = parser.parse_args()
    sources, data = arguments.sources, arguments.data
    try:
        copy_esc7(data)
        for recordings in (real_voices(sources), cries(data), rooms(sources), music(sources)):
            for name, samples in recordings:
                save(data / name, samples)
        for name, samples in vocoded_voices(data):
            save(data / name, samples)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
