"""segment: where the speech is in long recordings."""

import os
from collections.abc import Callable, Iterator

import numpy as np

from frontend import _segmenting
from frontend._cli import command_line, guard
from frontend._cli.invocation import Invocation
from frontend._detector import SpeechDetector
from frontend._errors import FrontendError
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import Sink, replacing
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import EntryReader, TableReader
from frontend._formats.kaldi.specifiers import is_specifier, parse_rspecifier
from frontend._options import Option, Settings, audio, pick, with_defaults
from frontend._plan import detection
from frontend._run import segment_files
from frontend._run.audio import read_entry
from frontend._run.listing import KEYED, as_key, list_corpus
from frontend._run.segment_files import Found

OPTIONS = (
    Option("data_dir", bool, False, "OUT is a new Kaldi data directory, and not one file"),
    *_segmenting.OPTIONS,
)
_USAGE = command_line.Usage(
    "Finds the speech in a recording, a folder, a table or a data directory. OUT is Kaldi's\n"
    "`segments`, or by its suffix RTTM (.rttm), JSON (.json) or Audacity's labels (.txt).",
    "IN OUT",
    {
        "Options, with times in seconds": OPTIONS,
        "The detector": (*detection.OPTIONS, audio.CHANNEL),
    },
)
Finder = Callable[[Source, str], Found]


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    own = with_defaults(OPTIONS, given)
    find = _finder(SpeechDetector(**pick(SpeechDetector._OPTIONS, given)), own)
    is_archive = is_specifier(source) and not parse_rspecifier(source).is_script
    entries = {} if is_archive else _entries(source)
    if own["data_dir"] and (is_archive or source == "-"):
        raise FrontendError("--data-dir needs audio that a wav.scp can name, so give a list")
    if not own["data_dir"]:
        segment_files.check_target(target, len(entries))
    tables = (os.path.join(source, name) for name in KEYED)  # If it is a data directory.
    reads = guard.table(source) if is_specifier(source) else guard.file(source, *tables)
    reads = [*reads, *(place for item in entries.items() for place in guard.entry(*item))]
    named = guard.settings(invocation, detection.OPTIONS, given)
    guard.check([reads, named], [guard.output_stream(target)])
    if own["data_dir"] and os.path.exists(target) and os.listdir(target):
        raise FrontendError(f"{target} holds other files; choose a new or empty folder")

    failures: list[str] = []

    def fail(key: str, cause: str) -> None:
        failures.append(key)
        invocation.warning(f"{key}: {cause}")

    if is_archive:
        with TableReader(source, find) as reader:
            found = dict(iter(reader))
    elif source == "-":
        with Source.standard_input() as opened:
            found = {key: find(opened, key) for key in entries}
    else:
        found = dict(_each(entries, find, fail))
    if failures and not found:
        raise FrontendError(f"no recording could be read, so {target} is not written")

    if own["data_dir"]:
        segment_files.write_data_dir(target, found, entries)
    else:
        with Sink.standard_output() if target == "-" else replacing(target) as sink:
            sink.write(segment_files.encode(target, found))
    speech = sum(end - start for each in found.values() for start, end in each.segments)
    count = sum(len(each.segments) for each in found.values())
    whole = sum(each.seconds for each in found.values())
    invocation.log(
        f"{count} segments, with {speech:.1f} of the {whole:.1f} s in {len(found)} recording(s)"
    )
    if failures:
        invocation.error(f"{len(failures)} failed, and are left out")
    return 1 if failures else 0


def _entries(source: str) -> dict[str, str]:
    """As in a wav.scp. A data directory's own segments play no part."""
    if os.path.isdir(source) or is_specifier(source) or source.endswith(".scp"):
        return {each.recording: each.target for each in list_corpus(source).utterances}
    if source == "-":
        return {"stdin": source}
    if not os.path.exists(source):
        raise FrontendError(f"there is no file {source!r}")
    return {as_key(os.path.splitext(os.path.basename(source))[0]): os.path.abspath(source)}


def _finder(detector: SpeechDetector, own: Settings) -> Finder:
    def find(source: Source, key: str) -> Found:
        with open_recording(source) as recording:
            stream = detector._open(recording.rate, key, recording.channels, "alone")
            rows, count = [], 0
            for block in recording.blocks():
                rows.append(stream.push(block, 1.0, False)["voice"])
                count += len(block)
        rows.append(stream.push(np.empty((0, recording.channels), np.int16), 1.0, True)["voice"])
        segments = _segmenting.find_segments(np.concatenate(rows).ravel(), own)
        return Found(segments, count / recording.rate)

    return find


def _each(
    entries: dict[str, str], find: Finder, fail: Callable[[str, str], None]
) -> Iterator[tuple[str, Found]]:
    with EntryReader(find, strict=True, commands_get_input=False) as reader:
        for key, entry in entries.items():
            try:
                yield key, read_entry(reader, key, entry)
            except FrontendError as error:
                fail(key, str(error))
