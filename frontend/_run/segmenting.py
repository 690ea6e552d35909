"""The work of `segment`, and the data directory that it makes."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from frontend import _segmenting
from frontend._detector import SpeechDetector
from frontend._errors import some_of, warn
from frontend._formats import segments
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import Sink
from frontend._formats.io.source import Source
from frontend._formats.kaldi import keys
from frontend._formats.kaldi.reader import EntryReader
from frontend._formats.segments import Found, Track
from frontend._options import Settings
from frontend._options.audio import EACH
from frontend._run.denoising import pushed
from frontend._run.folder import Folder
from frontend._run.kaldi_entries import for_kaldi, one_channel
from frontend._run.reading import read_entry
from frontend._run.sources import CARRIED, Corpus, Utterance
from frontend._run.tables import Carried
from frontend._run.work import Facts, Outcome, Writer


class Segmenting(NamedTuple):
    """Its output for a recording is `Found` as JSON, whose bytes count as its frames."""

    detector: SpeechDetector
    settings: Settings  # Of the segments.

    def writers(
        self, members: list[Utterance], outcome: Outcome
    ) -> Iterator[tuple[str, Sequence[Writer]]]:
        return ((member.key, [partial(self._write, member)]) for member in members)

    def _write(self, member: Utterance, sink: Sink) -> Facts:
        found = read_entry(self._find, member.key, member.target)
        sink.write(text := json.dumps(found).encode())
        return Facts(len(text), found.seconds)

    def _find(self, source: Source, key: str) -> Found:
        with open_recording(source) as recording:
            core = self.detector._open(recording.rate, key, recording.channels, "alone")
            rows, count = [], 0
            for block, outputs in pushed([core], recording.as_stream()):
                rows.append(outputs["voice"])
                count += len(block)
        spans = [_segmenting.find_segments(x, self.settings) for x in np.concatenate(rows).T]
        channel = self.detector.settings.get("channel")
        if channel == EACH:
            tracks = [Track(own, number, f"-{number}") for number, own in enumerate(spans)]
        else:
            tracks = [Track(spans[0], channel)]
        return Found(tracks, count / recording.rate, recording.channels)


def found_in(folder: Folder) -> dict[str, Found]:
    ledger = folder.ledger
    sizes = {key: row[1] for key in ledger.present() if (row := ledger.outputs[key].row)}
    with EntryReader(lambda source, key: Found.from_json(bytes(source.read(sizes[key])))) as reader:
        return {key: reader.read(key, ledger.location(key)) for key in sorted(sizes)}


def data_dir(
    corpus: Corpus, found: Mapping[str, Found], folder: Folder
) -> tuple[dict[str, bytes], set[str]]:
    """Its tables, with wav.scp last, and the recordings that they account for."""
    targets = {recording.key: recording.target for recording in corpus.recordings()}
    own = {key: found[key] for key in targets if key in found}
    # The directory's recordings are the tracks, and each must come as one channel.
    tracks = {key + track.suffix: (key, track) for key in found for track in found[key].tracks}
    entries = {
        name: for_kaldi(targets[key])
        if own[key].channels == 1
        else one_channel(targets[key], track.channel)
        for name, (key, track) in tracks.items()
        if key in own
    }
    # Kaldi refuses a recording that has no segment.
    silent = {name for name, (_, track) in tracks.items() if not track.segments}
    if new := silent & entries.keys():
        warn(f"{len(new)} have no speech, and are left out: {some_of(new)}")
    spans = sorted(segments.each(own), key=lambda span: keys.to_bytes(span.key))
    tables = {name: rows for name, rows in corpus.tables.items() if CARRIED[name] == "recording"}
    if entries.keys() != own.keys():
        tables = {"reco2file_and_channel": {name: _side(*tracks[name]) for name in entries}}
    tables["segments"] = {span.key: span.row for span in spans}
    tables["utt2dur"] = {span.key: f"{span.end - span.start:.2f}" for span in spans}
    tables["reco2dur"] = {name: f"{own[tracks[name][0]].seconds:.7g}" for name in entries}
    utterances = [Utterance(span.key, span.recording, entries[span.recording]) for span in spans]
    cut = Corpus(utterances, _speakers(spans), tables, corpus.scoring)
    carried = Carried(cut, "recording", set(tracks), tracks.keys() - entries.keys(), folder.path)
    listed = carried.maps["wav.scp"]
    return carried.encode({"wav.scp": listed}), {tracks[name][0] for name in listed.keys() | silent}


def _side(key: str, track: Track) -> str:
    """Kaldi's scoring scripts know the two sides of a call as A and B."""
    channel = track.channel or 0
    return f"{key} {'AB'[channel] if channel < len('AB') else channel + 1}"


def _speakers(spans: Sequence[segments.Span]) -> dict[str, str]:
    """Each recording stands for a speaker, and Kaldi needs those in the order of their keys.

    `call` and `call(1)` are not, once a dash follows them. A speaker then has its first key's name.
    """
    names = [keys.to_bytes(span.recording) for span in spans]
    if names == sorted(names):
        return {span.key: span.recording for span in spans}
    runs = (list(run) for _, run in groupby(spans, lambda span: span.recording))
    return {span.key: run[0].key for run in runs for span in run}
