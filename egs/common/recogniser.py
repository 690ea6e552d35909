"""A recogniser of connected words, with whole-word HMMs as in Aurora, on Kaldi's programs.

Its settings are fixed, so that only the features differ between experiments.
"""

import math
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from frontend._errors import FrontendError
from frontend._formats.kaldi.data_dir import write_map

_SCORER = Path(__file__).resolve().with_name("likelihoods.py")
_WORD_STATES = 16
_SILENCE_STATES = 3
_GAUSSIANS_PER_STATE = 3
_OPENING_PAUSES = 4
_PASSES = 12  # Of re-estimation. Gaussians are added over the first _GROWING_PASSES.
_GROWING_PASSES = 9
_REALIGNED_PASSES = (1, 2, 3, 5, 8)
# Kaldi's usual scales.
_SCALES = ("--transition-scale=1.0", "--self-loop-scale=0.1")
_ACOUSTIC_SCALE = "--acoustic-scale=0.1"
_BEAM = "--beam=30"  # At 16, search errors were a quarter of the errors on clean speech.
_SILENCE = 1  # Its phone. Word n is phone n + 1.


def kaldi_folder() -> Path:
    found = shutil.which("gmm-init-mono", path=os.environ.get("KALDI_BIN"))
    if not found:
        raise FrontendError(
            "Kaldi's programs must be on PATH or in KALDI_BIN; to install them, run "
            "micromamba create -p kaldi -c conda-forge 'kaldi=5.5.1172=cpu*'"
        )
    return Path(found).resolve().parent


class Recogniser:
    """Keeps its model, and a log of every program that it ran, in a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._programs = kaldi_folder()

    @property
    def is_trained(self) -> bool:
        return (self._folder / "HCLG.fst").exists()

    def train(self, archive: Path, transcripts: Mapping[str, str]) -> None:
        """`archive` holds the features of every transcript, in the order of their keys."""
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._folder / "HCLG.fst").unlink(missing_ok=True)
        words = sorted({word for text in transcripts.values() for word in text.split()})
        self._write_language(words)
        numbers = {word: str(number) for number, word in enumerate(words, 1)}
        coded = {
            key: " ".join(map(numbers.__getitem__, text.split()))
            for key, text in transcripts.items()
        }
        write_map(str(self._folder / "text.int"), coded)

        features = f"ark,s,cs:{archive.resolve()}"
        dimension = self.run("feat-to-dim", features, "-").strip()
        self.run("gmm-init-mono", f"--train-feats={features}", "topo", dimension, "model", "tree")
        for lexicon, graphs in (("flat.fst", "ark:flat_graphs"), ("L.fst", "ark:graphs")):
            self.run("compile-train-graphs", "tree", "model", lexicon, "ark:text.int", graphs)
        self.run("align-equal-compiled", "ark:flat_graphs", features, "ark:alignments")
        states = _WORD_STATES * len(words) + _SILENCE_STATES
        for number in range(_PASSES):
            if number in _REALIGNED_PASSES:
                search = (*_SCALES, _ACOUSTIC_SCALE, "--beam=10", "--retry-beam=60")
                self.run(
                    "gmm-align-compiled", *search, "model", "ark:graphs", features, "ark:alignments"
                )
            self.run("gmm-acc-stats-ali", "model", features, "ark,s,cs:alignments", "stats")
            growth = min(1, number / _GROWING_PASSES)
            gaussians = round(states * (1 + (_GAUSSIANS_PER_STATE - 1) * growth))
            self.run("gmm-est", f"--mix-up={gaussians}", "--power=0.25", "model", "stats", "model")
        self.run("gmm-copy", "--binary=false", "model", "model.txt")
        self.run("compile-graph", *_SCALES, "tree", "model", "L.fst", "G.fst", "graph")
        (self._folder / "graph").rename(self._folder / "HCLG.fst")

    def decode(self, archive: Path) -> dict[str, str]:
        """The words of each utterance that could be decoded."""
        words = ["", *(self._folder / "words").read_text("utf-8").split()]
        search = (_ACOUSTIC_SCALE, _BEAM, "--allow-partial=true")
        scorer = [sys.executable, str(_SCORER), "model.txt"]
        table = f"ark:{shlex.join([*scorer, f'ark:{archive.resolve()}', 'ark:-'])} |"
        output = self.run("decode-faster-mapped", *search, "model", "HCLG.fst", table, "ark,t:-")
        lines = map(str.split, output.splitlines())
        return {key: " ".join(words[int(n)] for n in numbers) for key, *numbers in lines}

    def run(self, program: str, *arguments: str) -> str:
        log = self._folder / f"{program}.log"
        with log.open("wb") as errors:
            result = subprocess.run(
                [self._programs / program, *arguments],
                cwd=self._folder,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                stdout=subprocess.PIPE,
                stderr=errors,
                encoding="utf-8",
            )
        if result.returncode:
            raise FrontendError(f"{program} exited with status {result.returncode}; see {log}")
        return result.stdout

    def _write_language(self, words: Sequence[str]) -> None:
        numbers = range(1, len(words) + 1)
        word_arcs = [{s: 0.5, s + 1: 0.5} for s in range(_WORD_STATES)]
        # A pause may leave from any state, and so be as short as one frame.
        silence_arcs = [
            {s: 0.5, s + 1: 0.25, _SILENCE_STATES: 0.25} for s in range(_SILENCE_STATES - 1)
        ]
        silence_arcs.append({_SILENCE_STATES - 1: 0.5, _SILENCE_STATES: 0.5})
        entries = _topology([_SILENCE], silence_arcs) + _topology(
            [n + 1 for n in numbers], word_arcs
        )
        (self._folder / "topo").write_text(f"<Topology>\n{entries}</Topology>\n")
        (self._folder / "words").write_text("\n".join(words), "utf-8")

        # Pauses may come anywhere, so that decoding needs only one copy of each word.
        spoken = [f"{n + 1} {n}" for n in numbers]
        lexicon = [f"0 0 {_SILENCE} 0", *(f"0 0 {arc}" for arc in spoken), "0"]
        grammar = [*(f"0 0 {n} {n} {math.log(len(words))}" for n in numbers), "0"]
        # The flat start shares the frames equally among the states. Pauses forced in at both ends
        # keep the words from starting out with the silence, which they would never give up.
        flat = [f"{s} {s + 1} {_SILENCE} 0" for s in range(2 * _OPENING_PAUSES)]
        flat += [*(f"{_OPENING_PAUSES} {_OPENING_PAUSES} {arc}" for arc in spoken), f"{len(flat)}"]
        for name, lines in (("L", lexicon), ("G", grammar), ("flat", flat)):
            (self._folder / f"{name}.txt").write_text("\n".join(lines) + "\n")
            self.run("fstcompile", f"{name}.txt", "unsorted.fst")
            self.run("fstarcsort", "--sort_type=olabel", "unsorted.fst", f"{name}.fst")


def _topology(phones: Sequence[int], arcs: Sequence[Mapping[int, float]]) -> str:
    lines = ["<TopologyEntry>", f"<ForPhones> {' '.join(map(str, phones))} </ForPhones>"]
    for state, targets in enumerate(arcs):
        transitions = " ".join(f"<Transition> {to} {chance}" for to, chance in targets.items())
        lines.append(f"<State> {state} <PdfClass> {state} {transitions} </State>")
    return "\n".join([*lines, f"<State> {len(arcs)} </State>", "</TopologyEntry>", ""])
