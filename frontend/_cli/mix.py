"""mix: noisy copies of a list of recordings."""

import contextlib
import csv
import io
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from frontend._cli import command_line, guard, mix_noises
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._evaluate import mixing
from frontend._formats.audio.samples import Audio
from frontend._formats.audio.wav import encode_wav
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import read_text
from frontend._formats.kaldi import data_dir, keys
from frontend._formats.kaldi.objects import read_token
from frontend._formats.kaldi.reader import read_mapping
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._formats.kaldi.waves import open_waves
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import Option, Settings, pick, refuse_idle, with_defaults
from frontend._run import mixtures
from frontend._run.ledger import Terms

_OPTIONS = (
    Option("noise", str, "", "Recordings of noise, separated by commas, or a folder of them"),
    Option("snr", str, "10", "SNRs in dB, separated by commas; `clean` adds no noise"),
    Option("all", bool, False, "Write every noise at every SNR, as KEY-NOISE-SNR, not one per key"),
    Option("noise_from", float, 0.0, "Use each noise from this fraction of its length", 0, 1),
    Option("noise_to", float, 1.0, "And up to this fraction", 0, 1),
    Option("filter", str, None, "Channel for speech and noise", choices=tuple(mixing.CHANNELS)),
    Option("seed", int, 0, "With the key, this decides each mixture", 0, 2**63 - 1),
    Option("write_clean", str, "", "Write the aligned clean copies here, in either form"),
    Option("write_record", str, "", "Table of what was mixed; mix.tsv in a folder, else the log"),
)
_FOR_FOLDERS = (
    Option("wav_files", bool, False, "Write a WAV file for each key, and no archive"),
    *command_line.RERUN,
)
_USAGE = command_line.Usage(
    "Adds noise to speech. Each side is a Kaldi data directory, or a table of WAV files.",
    "SOURCE OUTPUT",
    {"Options": _OPTIONS, "For a data directory": _FOR_FOLDERS},
)
_SNR = Option("snr", float, None, "", -100, 100)
_COLUMNS = ("key", "source", "noise", "noise_start", "snr_db", "filter", "level_dbov", "gain")
Row = tuple[str, ...]  # Of those columns.


def run(invocation: Invocation) -> int:
    given, (source, output) = command_line.parse(invocation, _USAGE)
    settings = with_defaults((*_OPTIONS, *_FOR_FOLDERS), given)
    noises = mix_noises.find(settings["noise"], are_drawn=not settings["all"])
    conditions = _conditions(noises, settings)
    targets = [output, *filter(None, [settings["write_clean"]])]
    folders = [target for target in targets if not is_specifier(target)]
    record_path = settings["write_record"] or (f"{output}/mix.tsv" if output in folders else None)
    _check_source(source)
    if not folders:
        refuse_idle(pick(_FOR_FOLDERS, given), "here: it needs a folder to write")

    with contextlib.ExitStack() as stack:
        rspecifier = source if is_specifier(source) else f"scp:{os.path.join(source, 'wav.scp')}"
        waves = stack.enter_context(open_waves(rspecifier))
        reads = itertools.chain(
            guard.table(waves) if is_specifier(source) else guard.data_dir(source),
            guard.file(*map(str, noises), *invocation.configs),
        )
        at_risk = list(reads) if any(map(os.path.exists, folders)) else []
        guard.check([at_risk, reads], [*map(_places, targets), guard.file(record_path)])
        inputs = [place.path for place in at_risk]
        terms = Terms(inputs, settings["overwrite"], settings["prune"], invocation.log)
        for folder in folders:
            mixtures.check_replaceable(folder)
        old_rows = _read_record(record_path) if folders else {}
        old_sources = {key: row[1] for key, row in old_rows.items()}
        outputs: list[mixtures.Mixtures | TableWriter] = []
        for target in targets:
            if target in folders:
                claim = mixtures.claim(target, terms, old_sources, as_files=settings["wav_files"])
                outputs.append(stack.enter_context(claim))
            else:
                outputs.append(stack.enter_context(TableWriter(target, of_audio=True)))
        rows = []
        for row, mixture, rate in _mixtures(waves, conditions, settings):
            for place, samples in zip(outputs, (mixture.noisy, mixture.clean), strict=False):
                if isinstance(place, TableWriter):
                    place.write(row[0], encode_wav(samples, rate))
                else:
                    place.write(row[0], row[1], samples, rate)
            rows.append(row)

        record = _encode_record(rows)
        is_record_in_folder = output in folders and not settings["write_record"]
        labels = _labels(source, {row[0]: row[1] for row in rows}) if folders else {}
        for place in outputs:
            if isinstance(place, mixtures.Mixtures):
                staying = place.publish()
                if place is outputs[0]:
                    record = _encode_record(rows + [old_rows[k] for k in staying if k in old_rows])
                has_record = is_record_in_folder and place is outputs[0]
                place.finish(labels, staying, {mixtures.RECORD: record} if has_record else {})

    if settings["write_record"]:
        write_whole(settings["write_record"], record)
    elif not is_record_in_folder:
        for line in os.fsdecode(record).splitlines():
            invocation.log(line)
    invocation.log(f"Wrote {len(rows)} utterances.")
    return 0 if rows else 1


def _encode_record(rows: list[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([_COLUMNS, *rows])
    return keys.to_bytes(text.getvalue())


def _read_record(path: str | None) -> dict[str, Row]:
    """The last run's, by key. A file of another kind has no rows."""
    if path and os.path.isfile(path):
        with contextlib.suppress(FrontendError, csv.Error):
            rows = csv.reader(io.StringIO(read_text(path)), delimiter="\t")
            return {row[0]: tuple(row) for row in rows if len(row) == len(_COLUMNS)}
    return {}


def _conditions(paths: list[Path], settings: Settings) -> list[tuple[mixing.Noise | None, float]]:
    snrs = [
        math.inf if text.strip() == "clean" else _SNR.check(_SNR.parse(text.strip()))
        for text in settings["snr"].split(",")
    ]
    if not paths and min(snrs) < math.inf:
        raise FrontendError("--noise must name at least one recording, or a folder that has one")
    if settings["noise_from"] >= settings["noise_to"]:
        raise FrontendError("--noise-from must be less than --noise-to")
    span = settings["noise_from"], settings["noise_to"]
    # A noise that is named twice is drawn twice as often, but is still one noise.
    by_path = {path: mixing.Noise(path, span) for path in paths}
    noises = [by_path[path] for path in paths]
    conditions: list[tuple[mixing.Noise | None, float]] = []
    for snr in snrs:
        conditions += (
            [(n, snr) for n in noises] if snr < math.inf else [(None, snr)] * max(1, len(noises))
        )
    # Drawn at random, `clean` should be as likely as any other SNR. In full, it is needed once.
    return list(dict.fromkeys(conditions)) if settings["all"] else conditions


def _check_source(source: str) -> None:
    if not is_specifier(source) and not os.path.isdir(source):
        raise FrontendError(
            f"{source} is neither a data directory nor a table, such as scp:wav.scp"
        )
    if os.path.exists(os.path.join(source, "segments")):
        raise FrontendError(f"{source} has segments: pipe extract-segments into `mix ark:-`")


def _places(target: str) -> guard.Places:
    if is_specifier(target):
        return guard.output_table(target)
    return guard.output_folder(target, mixtures.TABLES)


def _mixtures(
    waves: Iterable[tuple[str, Audio]],
    conditions: list[tuple[mixing.Noise | None, float]],
    settings: Settings,
) -> Iterator[tuple[Row, mixing.Mixture, int]]:
    labels = mix_noises.labels([noise.path for noise, _ in conditions if noise])
    for source, (samples, rate) in waves:
        if samples.shape[1] > 1:
            warn(f"{source}: using the first of {samples.shape[1]} channels")
        speech = samples[:, 0]
        rng = mixing.generator(settings["seed"], source)
        for noise, snr in (
            conditions if settings["all"] else [conditions[rng.integers(len(conditions))]]
        ):
            key = source
            if settings["all"]:
                key += f"-{labels[noise.path]}-{snr:g}" if noise else "-clean"
                rng = mixing.generator(settings["seed"], key)
            try:
                mixture = mixing.mix(speech, rate, noise, snr, settings["filter"], rng)
            except FrontendError as error:
                raise FrontendError(f"{source}: {error}") from None
            if mixture.gain < 1:
                warn(f"{key}: scaled by {mixture.gain:.3f}, so as not to clip")
            added = (
                (str(noise.path), f"{mixture.noise_start:.6f}", f"{snr:g}")
                if noise
                else ("-", "-", "clean")
            )
            levels = f"{mixture.level_db:.2f}", f"{mixture.gain:.6g}"
            yield (key, source, *added, settings["filter"] or "-", *levels), mixture, int(rate)


def _labels(source: str, origins: dict[str, str]) -> dict[str, dict[str, str]]:
    """Speakers and words carry over from a data directory. Else each key is its own speaker."""
    speakers, text = (os.path.join(source, name) for name in ("utt2spk", "text"))
    known = read_mapping(f"ark:{speakers}", read_token) if os.path.isfile(speakers) else {}
    labels = {"utt2spk": {key: known.get(origin, key) for key, origin in origins.items()}}
    if os.path.isfile(text):
        words = data_dir.read_transcripts(text)
        labels["text"] = {key: words[origin] for key, origin in origins.items() if origin in words}
    return labels
