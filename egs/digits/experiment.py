"""Runs front ends through the recogniser. Every result is kept, so that a run can be resumed."""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from frontend import FrontendError, __version__
from frontend._evaluate.words import word_errors
from frontend._formats.io.sink import write_whole
from frontend._formats.kaldi.data_dir import read_transcripts, write_map

import common
from common.launch import FRONTEND, frontend
from common.recogniser import Recogniser
from corpus import Corpus
from scores import is_in_mean

ANALYSIS = "--sample-frequency=8000 --use-energy=false"
MFCC = f"frontend compute-mfcc-feats {ANALYSIS}"
ETSI = "etsi --sample-frequency=8000 --use-power"  # Jensen and Tan's analysis.
AFE = "afe --sample-frequency=8000 --derivatives"
_ETSI_PROGRAM = (sys.executable, str(Path(__file__).resolve().with_name("etsi.py")))


class System(NamedTuple):
    """A front end, and how the recogniser is trained for it.

    A command is shell text. It gets a WAV rspecifier and a feature wspecifier, at its end or where
    it says $1 and $2. $3 is the aligned clean audio, for oracles. In `map:{OPTIONS}`, the
    braces stand for a mapping that train-map makes with those options from set A's noises.
    """

    label: str
    command: str
    training: str = "clean"  # Or "multi".
    seed: int = 0  # Decides how the training clips are strung together and mixed.
    training_command: str | None = None  # If it differs.
    rnnoise: bool = False  # Denoise all audio first.
    part: str = "test"  # Or "tune", for making a choice.


class Experiment:
    def __init__(self, corpus: Corpus, folder: Path, identity: dict[str, Any]) -> None:
        """`identity` is whatever, beside the systems, the results depend on."""
        self.folder = folder
        self._corpus = corpus
        self._locks: dict[object, threading.Lock] = defaultdict(threading.Lock)
        identity = {**identity, "version": __version__}
        if self.kept("settings", lambda: identity) != identity:
            raise FrontendError(f"{folder} holds a run with other data or settings; use another")

    def kept(self, name: str, compute: Callable[[], Any]) -> Any:
        """The stored result of that name, computed first if there is none."""
        path = self.folder / "results" / f"{file_name(name)}.json"
        with self._locks[path]:
            if not path.exists():
                result = json.dumps(compute())
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(str(path), result.encode())
        return json.loads(path.read_text())

    def data(self, name: str) -> Path:
        with self._locks[name]:
            return self._corpus.make(name)

    def errors(self, system: System, *, brief: bool = False) -> dict[str, list[int]]:
        """The errors and the words of each utterance; if `brief`, of those in the mean alone."""
        result: dict[str, list[int]] = self.kept(
            repr((brief, *system[1:])), lambda: self.decode(system, is_in_mean if brief else None)
        )
        return result

    @contextmanager
    def features(
        self, command: str, name: str, *, rnnoise: bool = False, wav: str | None = None
    ) -> Iterator[Path]:
        """An archive that lasts as long as the context, since all of them would fill a disk."""
        data = self.data(name)
        wav = wav or (self._denoised(data) if rnnoise else f"scp:{data}/wav.scp")
        clean = data / ("clean.scp" if (data / "clean.scp").exists() else "wav.scp")
        script = f'frontend() {{ {shlex.join(FRONTEND)} "$@"; }}\n'
        for kind in ("etsi", "afe"):
            script += f'{kind}() {{ {shlex.join(_ETSI_PROGRAM)} {kind} "$@"; }}\n'
        script += re.sub(r"map:\{(.*?)\}", lambda match: f"map:{self.mapping(match[1])}", command)
        script += "" if "$1" in command else ' "$1" "$2"'
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            archive = Path(scratch, "feats.ark")
            arguments = [wav, f"ark:{archive}", f"scp:{clean}"]
            self._run(["bash", "-o", "pipefail", "-c", script, "bash", *arguments], command)
            if not archive.exists():
                raise FrontendError(f"`{command}` wrote no archive")
            yield archive

    def decode(
        self, system: System, is_used: Callable[[str], bool] | None = None
    ) -> dict[str, list[int]]:
        """As errors(), but never kept, and optionally of some keys only."""
        part = system.part
        recogniser, data = self._train(system), self.data(part)
        spoken = read_transcripts(data / "text")
        with tempfile.NamedTemporaryFile(dir=self.folder) as subset:
            wav = None
            if is_used:
                spoken = {key: words for key, words in spoken.items() if is_used(key)}
                locations = read_transcripts(data / "wav.scp")
                write_map(subset.name, {key: locations[key] for key in spoken})
                wav = f"scp:{subset.name}"
            with self.features(system.command, part, rnnoise=system.rnnoise, wav=wav) as archive:
                heard = recogniser.decode(archive)
        if len(heard) < 0.99 * len(spoken):
            raise FrontendError(f"{system.label}: only {len(heard)} of {len(spoken)} were decoded")
        return {
            key: [word_errors(words, heard.get(key, "")), len(words.split())]
            for key, words in spoken.items()
        }

    def _train(self, system: System) -> Recogniser:
        command, name = system.training_command or system.command, f"{system.training}{system.seed}"
        folder = self.folder / "models" / file_name(repr((command, name, system.rnnoise)))
        recogniser = Recogniser(folder)
        with self._locks[folder]:
            if not recogniser.is_trained:
                with self.features(command, name, rnnoise=system.rnnoise) as archive:
                    recogniser.train(archive, read_transcripts(self.data(name) / "text"))
        return recogniser

    def mapping(self, options: str) -> str:
        """The path of the model, quoted for the shell."""
        path, pairs = self.folder / "mappings" / f"{file_name(options)}.npz", self.data("pairs")
        with self._locks[path]:
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                tables = f"scp:{pairs}/clean/wav.scp", f"scp:{pairs}/wav.scp"
                frontend("train-map", *ANALYSIS.split(), *shlex.split(options), *tables, path)
        return shlex.quote(str(path))

    def _denoised(self, data: Path) -> str:
        archive, partial = data / "rnnoise.ark", data / "rnnoise.partial"
        with self._locks[archive]:
            if not archive.exists():
                program = [sys.executable, str(Path(common.__file__).with_name("rnnoise.py"))]
                self._run([*program, f"scp:{data}/wav.scp", f"ark:{partial}"], "RNNoise")
                partial.rename(archive)
        return f"ark:{archive}"

    @staticmethod
    def _run(command: list[str], description: str) -> None:
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        result = subprocess.run(
            command, capture_output=True, text=True, errors="replace", env=environment
        )
        if result.returncode:
            last_lines = "\n".join(result.stderr.splitlines()[-5:])
            raise FrontendError(
                f"`{description}` exited with status {result.returncode}:\n{last_lines}"
            )


def file_name(text: str) -> str:
    """Readable enough to find, and unique."""
    words = re.findall(r"[A-Za-z0-9]+", text.replace(MFCC, ""))
    return f"{'_'.join(words)[:80]}_{hashlib.sha256(os.fsencode(text)).hexdigest()[:10]}"
