"""mix: noisy copies of a corpus."""

import csv
import io
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from frontend import _system
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._evaluate.mixing import CHANNELS
from frontend._formats import contents, guard
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import read_text
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import Option, Settings, pick, refuse_idle, with_defaults
from frontend._plan.files import sha256
from frontend._run import folder, inputs, mixing, sinks, sources
from frontend._run.file_names import wav_path
from frontend._run.runner import Runner
from frontend._run.work import Job

_DECIDING = (
    Option("noise", str, "", "Recordings of noise, separated by commas, or a folder of them"),
    Option("snr", str, "10", "SNRs in dB, separated by commas; `clean` adds no noise"),
    Option("all", bool, False, "Write every noise at every SNR, not one of each for a key"),
    Option("noise_from", float, 0.0, "Use each noise from this fraction of its length", 0, 1),
    Option("noise_to", float, 1.0, "And up to this fraction", 0, 1),
    Option("filter", str, None, "Channel for speech and noise", choices=tuple(CHANNELS)),
    Option("seed", int, 0, "With the key, this decides each mixture", 0, 2**63 - 1),
)
_WAV_FILES = Option("wav_files", bool, False, "In a folder, write a WAV file for each key")
OPTIONS = (
    *_DECIDING,
    Option("write_clean", str, "", "Write the aligned clean copies here, in either form"),
    Option("write_record", str, "", "Table of what was mixed; mix.tsv in a folder, else the log"),
    _WAV_FILES,
)
_USAGE = command_line.Usage(
    "Adds noise to the speech of a corpus. OUTPUT is a data directory, or a table of WAV files.",
    "SOURCE OUTPUT",
    {"Options": OPTIONS, "Running": command_line.CORPUS},
)
_SNR = Option("snr", float, None, "", -100, 100)
_RECORD = "mix.tsv"
_PRODUCT = folder.Product(
    "mixtures", "mix.json", (mixing.ARCHIVE, "wav.scp", "utt2spk", "text"), ".mix", shares=True
)


def run(invocation: Invocation) -> int:
    given, (source, output) = command_line.parse(invocation, _USAGE)
    own = with_defaults(OPTIONS, given)
    noises = mixing.find_noises(own["noise"])
    snrs = _snrs(own, noises)
    work = mixing.Mixing(noises, snrs, own, os.getcwd())
    targets = [output, own["write_clean"]] if own["write_clean"] else [output]
    has_folder = not all(map(is_specifier, targets))
    if not has_folder:
        refuse_idle(
            pick((_WAV_FILES, command_line.PRUNE), given), "here: it needs a folder to write"
        )

    with Runner(invocation, given, "utterance") as runner:
        corpus = runner.read(source, whole=has_folder)
        copies: Iterable[sources.Utterance] = work.copies(corpus.utterances, prefixed=has_folder)
        if isinstance(corpus.utterances, Sequence):
            copies = list(sources.unique(copies, "the output"))
        names = {copy.key: wav_path(copy.key) for copy in copies} if own["wav_files"] else {}
        written = (*_PRODUCT.rewritten, *names.values())
        runner.guard(
            [corpus.inputs, inputs.files(*map(str, noises), *invocation.configs)],
            [
                *(guard.table(t, contents.AUDIO) for t in targets if is_specifier(t)),
                *(guard.folder(t, written) for t in targets if not is_specifier(t)),
                guard.file(own["write_record"], contents.MIX_RECORD),
            ],
        )
        folders = {
            target: runner.claim(target, _PRODUCT, _job(kind, own, noises, snrs), copies)
            for kind, target in zip(("noisy", "clean"), targets, strict=False)
            if not is_specifier(target)
        }

        def sink_for(target: str) -> sinks.Destination:
            if target not in folders:
                table = runner.enter_context(TableWriter(target, None))
                return sinks.Stream(runner.scratch, table.write)
            if own["wav_files"]:
                return sinks.Files(folders[target], names)
            return sinks.Archives(folders[target], ".mix/wav")

        first, *others = map(sink_for, targets)
        runner.run(work, copies, first, *others)
        record = _encode_record(first.reports) if isinstance(first, sinks.Stream) else b""
        for target, held in folders.items():
            # Under --overwrite, a source's new conditions take the place of its old ones.
            done = [c for c in copies if given.get("overwrite") and c.key not in runner.failures]
            replaced = {copy.source for copy in done} | {copy.copy_of[0] for copy in done}
            held.settle(copies, runner.failures, corpus, replaced | corpus.renamed(runner.failures))
            mixing.gather(held, (copy.key for copy in copies))
            tables, listed = mixing.data_dir(corpus, list(copies), held)
            if target == output:
                record = _encode_record(_rows(held, copies))
                tables = tables if own["write_record"] else {_RECORD: record, **tables}
            held.finish(tables, listed, runner.failures)

        if own["write_record"]:
            write_whole(own["write_record"], record)
        elif output not in folders:
            for line in _system.decode(record).splitlines():
                invocation.log(line)
    return runner.finish()


def _snrs(own: Settings, noises: Sequence[Path]) -> list[float]:
    texts = [text.strip() for text in own["snr"].split(",")]
    snrs = [math.inf if text == "clean" else _SNR.check(_SNR.parse(text)) for text in texts]
    if not noises and min(snrs) < math.inf:
        raise FrontendError("--noise must name at least one recording, or a folder that has one")
    if own["noise_from"] >= own["noise_to"]:
        raise FrontendError("--noise-from must be less than --noise-to")
    return snrs


def _job(kind: str, own: Settings, noises: Sequence[Path], snrs: Sequence[float]) -> Job:
    paths = list(map(os.path.abspath, noises))
    lists = {"noise": ",".join(paths), "snr": ",".join(f"{snr:g}" for snr in snrs)}
    return Job(kind, with_defaults(_DECIDING, own) | lists, {path: sha256(path) for path in paths})


def _rows(held: folder.Folder, copies: Iterable[sources.Utterance]) -> list[Sequence[str]]:
    """The ledgers of earlier releases have none, so theirs come from the last record."""
    path, present = held.path / _RECORD, held.ledger.present()
    lines = read_text(str(path)).splitlines() if path.is_file() else []
    rows = {row[0]: row for row in csv.reader(lines, delimiter="\t") if row}
    ordered = dict.fromkeys((*(copy.key for copy in copies), *sorted(present)))
    found = (held.ledger.outputs[key].report or rows.get(key) for key in ordered if key in present)
    return [row for row in found if row]


def _encode_record(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([mixing.COLUMNS, *rows])
    return keys.to_bytes(text.getvalue())
