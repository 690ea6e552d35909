"""Times Kaldi's own feature scripts, unedited, with its programs and with the shims.

All times are processor times of whole process trees, so a busy machine changes them little.
"""

import argparse
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import soundfile

from frontend import FrontendError, read_features
from frontend._formats.kaldi import data_dir

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

from common.launch import frontend
from common.markdown import table
from common.recogniser import kaldi_folder
from workload import RATE, Pcm, Workload

_CASES = (
    ("make_mfcc.sh", "WAV files"),
    ("make_mfcc.sh", "FLAC pipes"),
    ("make_mfcc.sh", "segments"),
    ("make_mfcc_pitch.sh", "WAV files"),
    ("make_plp.sh", "WAV files"),
)
_SEGMENTS_PER_RECORDING = 30
Command = tuple[Sequence[object], Path]  # And the folder in which it runs.


def least_seconds(commands: Mapping[str, Command], rounds: int) -> dict[str, float]:
    best = dict.fromkeys(commands, np.inf)
    for _ in range(rounds):
        for name, (words, folder) in commands.items():
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            result = subprocess.run(
                list(map(str, words)), cwd=folder, capture_output=True, text=True
            )
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            if result.returncode:
                raise FrontendError(f"{name} failed:\n{result.stdout}{result.stderr}")
            best[name] = min(best[name], sum(after[:2]) - sum(before[:2]))
    return best


def corpora(utterances: list[Pcm], folder: Path) -> Iterator[tuple[str, dict[str, dict[str, str]]]]:
    """The same speech in three forms, each as the tables of a data directory."""

    def write(name: str, samples: Pcm) -> str:
        soundfile.write(folder / name, samples, RATE)
        return str(folder / name)

    keyed = {f"u{number:05}": samples for number, samples in enumerate(utterances)}
    yield "WAV files", {"wav.scp": {key: write(f"{key}.wav", x) for key, x in keyed.items()}}
    flacs = {key: shlex.quote(write(f"{key}.flac", x)) for key, x in keyed.items()}
    yield "FLAC pipes", {"wav.scp": {key: f"flac -c -d -s {path} |" for key, path in flacs.items()}}
    recordings: dict[str, str] = {}
    segments: dict[str, str] = {}
    for first in range(0, len(keyed), _SEGMENTS_PER_RECORDING):
        name, keys = f"r{first:05}", list(keyed)[first : first + _SEGMENTS_PER_RECORDING]
        recordings[name] = write(f"{name}.wav", np.concatenate([keyed[key] for key in keys]))
        times = np.cumsum([0, *(len(keyed[key]) for key in keys)]) / RATE
        segments |= {key: f"{name} {times[i]:.2f} {times[i + 1]:.2f}" for i, key in enumerate(keys)}
    yield "segments", {"wav.scp": recordings, "segments": segments}


def make_recipe(folder: Path, scripts: Path, *, with_shims: bool) -> Path:
    (folder / "conf").mkdir(parents=True)
    for name in ("steps", "utils"):
        (folder / name).symlink_to(scripts.resolve() / name)
    for name in ("mfcc", "plp", "pitch"):
        (folder / "conf" / f"{name}.conf").write_text("--use-energy=false\n" * (name == "mfcc"))
    kaldi = shlex.quote(str(kaldi_folder()))
    shims = frontend("shims", folder / "shims").stdout if with_shims else ""
    (folder / "path.sh").write_text(f'export LC_ALL=C PATH="$PWD"/utils:{kaldi}:"$PATH"\n{shims}')
    return folder


def whole_scripts(work: Workload, utterances: list[Pcm], scripts: Path, rounds: int) -> str:
    recipes = {
        name: make_recipe(work.folder / name, scripts, with_shims=name == "ours")
        for name in ("Kaldi", "ours")
    }
    tables, rows = dict(corpora(utterances, work.folder)), []
    for number, (script, corpus) in enumerate(_CASES):
        data = f"data{number}"
        for recipe in recipes.values():
            (recipe / data).mkdir()
            for name, entries in tables[corpus].items():
                data_dir.write_map(str(recipe / data / name), entries)
            keys = tables["WAV files"]["wav.scp"]
            data_dir.write_speakers(str(recipe / data), {key: key[:-1] for key in keys})
        command = (f"steps/{script}", "--nj", 1, data)
        seconds = least_seconds({name: (command, path) for name, path in recipes.items()}, rounds)
        shapes = [
            [m.shape for _, m in read_features(f"scp:{r / data}/feats.scp")]
            for r in recipes.values()
        ]
        if shapes[0] != shapes[1]:
            raise FrontendError(f"{script} gives other shapes with the shims, on {corpus}")
        times = (f"{seconds[name]:.2f}" for name in recipes)
        rows.append((f"`{script}`", corpus, *times, seconds["Kaldi"] / seconds["ours"]))
    return table(("Script", "Corpus", "Kaldi, s", "Shims, s", "Speed-up"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scripts", type=Path, required=True, help="Kaldi's egs/wsj/s5")
    parser.add_argument("--speech", type=Path, help="a folder of audio; by default it is generated")
    parser.add_argument("--minutes", type=float, default=27, help="of speech")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the least of so many")
    arguments = parser.parse_args()
    if not shutil.which("flac"):
        parser.error("the scripts need the program flac")
    try:
        with tempfile.TemporaryDirectory() as folder:
            work = Workload(arguments.speech, Path(folder))
            utterances = work.utterances(60 * arguments.minutes)
            print(whole_scripts(work, utterances, arguments.scripts, arguments.rounds))
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
