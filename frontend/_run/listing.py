"""The utterances of a corpus, from a data directory, a wav.scp or a folder of audio."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._formats.audio.folders import find_recordings, is_media
from frontend._formats.io.source import read_text
from frontend._formats.kaldi import keys, segments
from frontend._formats.kaldi.data_dir import read_transcripts
from frontend._formats.kaldi.reader import read_list
from frontend._formats.kaldi.specifiers import is_specifier, parse_rspecifier

# The tables that carry over from a data directory, and what their keys are.
CARRIED = {
    **dict.fromkeys(("segments", "text", "utt2lang", "utt2uniq", "utt2warp"), "utterance"),
    **dict.fromkeys(("utt2dur", "utt2num_spk"), "utterance"),
    **dict.fromkeys(("spk2gender", "spk2warp"), "speaker"),
    **dict.fromkeys(("reco2file_and_channel", "reco2dur", "reco2num_spk"), "recording"),
}
KEYED = CARRIED | {"utt2spk": "utterance", "wav.scp": "recording"}
# The files for scoring, which carry over too, and the column that names the audio.
SCORING = {"stm": 0, "ctm": 0, "rttm": 1, "ref.rttm": 1, "glm": None}
Tables = dict[str, dict[str, str]]


class Utterance(NamedTuple):
    key: str
    recording: str
    target: str  # As in a wav.scp.
    segment: segments.Segment | None = None

    @property
    def source(self) -> str:
        return f"{self.target} {list(self.segment)}" if self.segment else self.target


class Conversion(NamedTuple):
    """A file that is made from one other."""

    key: str
    target: str  # As in a wav.scp.
    file: str  # In the output folder.

    @property
    def source(self) -> str:
        return self.target


Items = Sequence[Utterance] | Sequence[Conversion]


class Corpus(NamedTuple):
    utterances: list[Utterance]
    speakers: dict[str, str]
    tables: Tables  # Those of CARRIED that it has.
    scoring: dict[str, bytes]


def is_audio_folder(source: str) -> bool:
    return os.path.isdir(source) and not os.path.isfile(os.path.join(source, "wav.scp"))


def read_scoring(folder: str | Path) -> dict[str, bytes]:
    paths = (Path(folder, name) for name in SCORING)
    return {path.name: os.fsencode(read_text(str(path))) for path in paths if path.is_file()}


def list_corpus(source: str) -> Corpus:
    if os.path.isfile(os.path.join(source, "wav.scp")):
        corpus = _from_data_dir(source)
    else:
        recordings = _from_folder(source) if os.path.isdir(source) else _from_list(source)
        # Kaldi's advice for unknown speakers: each utterance is its own.
        corpus = Corpus(_whole(recordings), {key: key for key in recordings}, {}, {})
    if not corpus.utterances:
        raise FrontendError(f"{source} lists no utterances")
    return corpus


def _whole(recordings: dict[str, str]) -> list[Utterance]:
    return [Utterance(key, key, target) for key, target in recordings.items()]


def _from_list(source: str) -> dict[str, str]:
    if is_specifier(source):
        is_script, source, _ = parse_rspecifier(source)
        if not is_script:
            raise FrontendError("an archive cannot be shared out; give a list that points into it")
    return read_list(source)


def as_key(name: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f\udcff]", "_", name)


def _from_folder(folder: str) -> dict[str, str]:
    """Keys are the files' names, with their subfolders in front if names alone would clash."""
    root = Path(os.path.abspath(folder))
    paths = find_recordings(root)
    recordings: dict[str, str] = {}
    clash = False
    # Adding a video to a folder changes no audio file's key.
    for media in (False, True):
        group = [path for path in paths if is_media(path) == media]
        stems = {path.stem for path in group}
        clash = clash or len(stems) < len(group) or bool(stems & recordings.keys())
        for path in group:
            if re.search(r"[\r\n]", str(path)):
                raise FrontendError(f"{str(path)!r} has a line break, which no list can hold")
            parts = path.relative_to(root).parent.parts if clash else ()
            key = as_key("-".join((*parts, path.stem)))
            if media and key in recordings:  # As WSJ's two microphones, .wv1 and .wv2.
                key += path.suffix
            if key in recordings:
                raise FrontendError(f"{recordings[key]} and {path} would both get the key {key}")
            recordings[key] = str(path)
    return recordings


def _from_data_dir(folder: str) -> Corpus:
    recordings = read_list(os.path.join(folder, "wav.scp"))
    paths = {name: os.path.join(folder, name) for name in CARRIED}
    tables = {name: read_transcripts(path) for name, path in paths.items() if os.path.exists(path)}
    if "segments" in tables:
        lines = tables["segments"].items()
        utterances = [_cut(paths["segments"], key, line, recordings) for key, line in lines]
    else:
        utterances = _whole(recordings)
    speakers = {utterance.key: utterance.key for utterance in utterances}
    if os.path.exists(path := os.path.join(folder, "utt2spk")):
        listed = read_transcripts(path)
        for key in speakers:
            if len(listed.get(key, "").split()) != 1:
                raise FrontendError(f"{path} must give {key} one speaker")
            speakers[key] = keys.decode(keys.to_bytes(listed.pop(key)))
        if listed:
            key = min(listed)
            raise FrontendError(f"{path} has {key}, which has no audio; see utils/fix_data_dir.sh")
    return Corpus(utterances, speakers, tables, read_scoring(folder))


def _cut(path: str, key: str, line: str, recordings: dict[str, str]) -> Utterance:
    try:
        recording, segment = segments.parse(line.split())
    except FrontendError as error:
        raise FrontendError(f"{path}, {key}: {error}") from None
    if recording not in recordings:
        raise FrontendError(f"{path}, {key}: wav.scp has no recording {recording}")
    return Utterance(key, recording, recordings[recording], segment)
