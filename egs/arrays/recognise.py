"""Compares front ends for microphone arrays by the word errors of pretrained recognisers."""

import argparse
import hashlib
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
from tqdm import tqdm

from frontend import FrontendError
from frontend._formats.kaldi.data_dir import read_transcripts

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "denoising")]

import measures
import recipe_chain
import scenes
import tables
from common.launch import frontend
from common.markdown import table
from conditions import RATE, SET_B, Pcm, named, noises_in, read_pcm, recordings, write_pcm
from scenes import DIFFUSE, Scene, Sentence

_ONE_MICROPHONE, _RECIPES = "One microphone", "nara_wpe, BeamformIt"
_LONGEST_FOR_TUNING = 6 * RATE
_LONGEST_PAIR = 30 * RATE  # All that Whisper takes at once.


def read_scenes(arguments: argparse.Namespace) -> list[Scene]:
    """The transcribed sentences are for the test, and the others for tuning."""
    text, speech = read_transcripts(arguments.speech / "text"), recordings(arguments.speech)
    noises = noises_in(arguments.noise, () if arguments.tuning else SET_B)
    if arguments.tuning:
        keys = sorted(speech.keys() - text.keys())
        sentences = [Sentence(k, read_pcm(speech[k])[:_LONGEST_FOR_TUNING], None) for k in keys]
    else:
        sentences = [Sentence(k, read_pcm(named(speech, k)), text[k]) for k in sorted(text)]
    design = scenes.TUNING if arguments.tuning else scenes.TEST
    stage = scenes.Stage(design, noises, arguments.air, arguments.work / "rooms")
    made = stage.scenes(sentences[: arguments.first])
    return [scene for scene in made if len(scene.heard) <= _LONGEST_PAIR]


def ours(options: str, played: list[Scene]) -> list[Pcm]:
    with tempfile.TemporaryDirectory() as scratch:
        source, target = Path(scratch, "in"), Path(scratch, "out")
        source.mkdir()
        for number, scene in enumerate(played):
            write_pcm(source / f"{number}.wav", scene.heard)
        frontend("beamform", *shlex.split(options), source, target)
        return [read_pcm(target / f"{number}.wav") for number in range(len(played))]


def theirs(program: Path, played: list[Scene], work: Path) -> list[Pcm]:
    """It is slow, so what it writes is kept, by the audio that it was given."""
    kept = work / "recipes"
    kept.mkdir(exist_ok=True)
    paths = [kept / f"{hashlib.sha256(s.heard.tobytes()).hexdigest()[:16]}.wav" for s in played]
    for scene, path in zip(tqdm(played, _RECIPES, disable=None, leave=False), paths, strict=True):
        if not path.exists():
            dry = recipe_chain.nara_wpe(scene.heard, recipe_chain.RECIPE_ITERATIONS)
            write_pcm(kept / "partial.wav", recipe_chain.beamformit(program, dry))
            (kept / "partial.wav").rename(path)
    return list(map(read_pcm, paths))


def error_table(
    recogniser: measures.Recogniser, played: list[Scene], outputs: dict[str, list[Pcm]]
) -> str:
    # Without a transcript, what is heard in the dry speech stands in for one.
    stand_ins = iter(recogniser.hear([scene.dry for scene in played if not scene.words]))
    spoken = [scene.words or next(stand_ins) for scene in played]
    words = recogniser.count_words(spoken)
    errors = {label: recogniser.count_errors(spoken, audio) for label, audio in outputs.items()}

    conditions = np.array([scene.condition for scene in played])
    sizes = np.array([scene.heard.shape[1] for scene in played])
    keys = np.array([scene.key for scene in played])
    is_simulated = np.isin(conditions, (scenes.POINT, DIFFUSE))
    pools = {condition: conditions == condition for condition in dict.fromkeys(conditions)}
    pools |= {f"{n} microphones": is_simulated & (sizes == n) for n in np.unique(sizes)}
    pools["All"] = np.full(len(played), True)
    base = _RECIPES if _RECIPES in errors else _ONE_MICROPHONE
    rows: list[tuple[str | float, ...]] = [
        (name, *(float(100 * e[pool].sum() / words[pool].sum()) for e in errors.values()))
        for name, pool in pools.items()
    ]
    for name in ("All", DIFFUSE):
        pool = pools[name]
        changes = (
            "" if label == base else tables.change(keys[pool], e[pool], errors[base][pool])
            for label, e in errors.items()
        )
        rows.append((f"Change, {name.lower()}", *changes))
    return table((f"Word errors of {recogniser.name}, %", *errors), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="the folder in which results are kept")
    add("speech", type=Path, help="a folder of sentences, with a `text` for those of the test")
    add("noise", type=Path, help="a folder of noises")
    add("--air", type=Path, help="a folder with the .mat files of the Aachen impulse responses")
    add("--beamformit", type=Path, metavar="PROGRAM", help="also run nara_wpe and this BeamformIt")
    add("--ours", action="append", default=[], metavar="OPTIONS", help="of frontend beamform")
    add(
        "--tuning", action="store_true", help="other rooms, the other sentences, and all the noises"
    )
    add("--first", type=int, metavar="N", help="take only so many sentences")
    measures.add_recogniser_options(parser)
    arguments = parser.parse_args()
    try:
        arguments.work.mkdir(parents=True, exist_ok=True)
        played = read_scenes(arguments)
        outputs = {_ONE_MICROPHONE: [scene.heard[:, 0] for scene in played]}
        if arguments.beamformit:
            outputs[_RECIPES] = theirs(arguments.beamformit, played, arguments.work)
        for options in arguments.ours:
            outputs[f"`beamform {options}`".replace(" `", "`")] = ours(options, played)
        for recogniser in measures.recognisers(arguments):
            print(error_table(recogniser, played, outputs), end="\n\n", flush=True)
    except (FrontendError, OSError, ImportError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
