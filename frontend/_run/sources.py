"""The utterances of a corpus, from a data directory, a list, an archive, a folder or one file."""

import os
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from frontend import _system
from frontend._errors import DataLossError, FrontendError, collecting_warnings
from frontend._formats.audio import writing
from frontend._formats.audio.folders import find_recordings, has_audio_suffix, is_media
from frontend._formats.audio.recordings import open_recording
from frontend._formats.guard import Place
from frontend._formats.io.source import Source, read_text
from frontend._formats.kaldi import command_words, keys, segments
from frontend._formats.kaldi.data_dir import read_transcripts
from frontend._formats.kaldi.reader import TableReader, read_list
from frontend._formats.kaldi.specifiers import is_specifier, parse_rspecifier, split_offset
from frontend._run import inputs
from frontend._run.scratch import Scratch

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


_AUDIO_IN_COMMANDS = (".raw", ".pcm", ".gz")  # Beside the usual suffixes.
_PIECE = 1 << 20


class Utterance(NamedTuple):
    key: str
    recording: str
    target: str  # As in a wav.scp.
    segment: segments.Segment | None = None
    is_temporary: bool = False  # The target is a copy of what came through a pipe.
    copy_of: tuple[str, str] = ("", "")  # For a mixture: its source's key, and its condition.

    @property
    def source(self) -> str:
        """What a folder records of it."""
        target = f"{self.recording} on a pipe" if self.is_temporary else self.target
        return f"{target} {list(self.segment)}" if self.segment else target


class Corpus(NamedTuple):
    utterances: Iterable[Utterance]  # A list, unless they are worked on as they arrive.
    speakers: dict[str, str]
    tables: Tables  # Those of CARRIED that it has.
    scoring: dict[str, bytes]
    inputs: Sequence[Place] = ()  # All the files that it is read from.
    is_folder: bool = False  # Of audio. Its keys are ours, and only the disk says what it lists.
    is_permissive: bool = False  # Kaldi's flag p: what cannot be read is skipped.

    def recordings(self) -> Iterable[Utterance]:
        """Whole, with no regard to any segments."""
        if "segments" not in self.tables:
            return self.utterances
        return _whole({utterance.recording: utterance.target for utterance in self.utterances})

    def renamed(self, failures: Container[str]) -> set[str]:
        """The sources that earlier runs may have known by other keys."""
        return {u.source for u in self.utterances if self.is_folder and u.key not in failures}


def is_corpus(source: str) -> bool:
    """For the commands to which any other name is one recording."""
    return os.path.isdir(source) or is_specifier(source) or source.endswith(".scp")


def is_audio_folder(source: str) -> bool:
    return os.path.isdir(source) and not os.path.isfile(os.path.join(source, "wav.scp"))


def read_scoring(folder: str | Path) -> dict[str, bytes]:
    paths = (Path(folder, name) for name in SCORING)
    return {path.name: _system.encode(read_text(str(path))) for path in paths if path.is_file()}


def open_corpus(
    source: str, scratch: Scratch, *, whole: bool = True, is_recording: bool = False
) -> Corpus:
    """Unless it is needed `whole`, an archive on a pipe gives its utterances as they arrive."""
    is_table = is_specifier(source)
    is_script, name, is_permissive = parse_rspecifier(source) if is_table else (True, source, False)
    files = list(inputs.stream(name))
    if os.path.isdir(source):
        files += inputs.files(*(os.path.join(source, table) for table in KEYED))
        corpus = (
            _of(_whole(_from_folder(source))) if is_audio_folder(source) else _from_data_dir(source)
        )
    elif not is_script:
        records = unique(_from_archive(source, name, scratch), name)
        if not whole and not os.path.isfile(name):
            return Corpus(records, {}, {}, {}, files, is_permissive=is_permissive)
        corpus = _of(list(records))
    elif is_recording or (not is_table and has_audio_suffix(source)):
        corpus = _of([_from_file(source, scratch)])
    else:
        with TableReader(source if is_table else f"scp:{source}", _skip) as table:
            corpus = _of(list(unique((Utterance(k, k, t) for k, t in table.entries()), name)))
    if not corpus.speakers:
        raise FrontendError(f"{source} lists no utterances")
    files += (
        place for each in corpus.recordings() for place in inputs.entry(each.key, each.target)
    )
    return corpus._replace(
        inputs=files, is_folder=is_audio_folder(source), is_permissive=is_permissive
    )


def unique(utterances: Iterable[Utterance], name: str) -> Iterator[Utterance]:
    seen = set()
    for utterance in utterances:
        if utterance.key in seen:
            raise FrontendError(f"{name} has the key {utterance.key} twice")
        seen.add(utterance.key)
        yield utterance


def stamps(target: str) -> list[tuple[int, int]]:
    """The size and time of the audio file, or of each one that a command names."""
    paths = [split_offset(target)[0]]
    if target.endswith("|"):
        words = command_words.inputs(target)
        paths = [w for w in words if has_audio_suffix(w) or w.lower().endswith(_AUDIO_IN_COMMANDS)]
    return [(s.st_size, s.st_mtime_ns) for s in map(os.stat, filter(os.path.isfile, paths))]


def _of(utterances: list[Utterance]) -> Corpus:
    """Kaldi's advice for unknown speakers: each utterance is its own."""
    return Corpus(utterances, {utterance.key: utterance.key for utterance in utterances}, {}, {})


def _whole(recordings: dict[str, str]) -> list[Utterance]:
    return [Utterance(key, key, target) for key, target in recordings.items()]


def _from_file(path: str, scratch: Scratch) -> Utterance:
    if path == "-":
        copy, target = scratch.open()
        with copy, Source.standard_input() as source:
            while piece := source.read(_PIECE):
                copy.write(piece)
        return Utterance("stdin", "stdin", target, is_temporary=True)
    if not os.path.exists(path):
        raise FrontendError(f"there is no file {path!r}")
    key = as_key(os.path.splitext(os.path.basename(path))[0])
    return Utterance(key, key, os.path.abspath(path))


def _from_archive(rspecifier: str, name: str, scratch: Scratch) -> Iterator[Utterance]:
    """A record in a file is known by its offset. One from a pipe is copied."""

    def locate(source: Source, key: str) -> Utterance:
        if os.path.isfile(name):
            target = f"{os.path.abspath(name)}:{source.tell()}"
            _skip(source, key)
            return Utterance(key, key, target)
        copy, target = scratch.open()
        with copy, open_recording(source) as recording:
            blocks = (block.astype("float32") for block in recording.blocks())
            try:
                writing.write_file(copy, "wav", recording.as_stream()._replace(blocks=blocks))
            except DataLossError as error:  # The reader must not blame a full TMPDIR on the record.
                raise OSError(error) from None
        return Utterance(key, key, target, is_temporary=True)

    with TableReader(rspecifier, locate) as table:
        yield from (utterance for _, utterance in table)


def _skip(source: Source, _key: str) -> None:
    """Whatever reads the record in earnest gives its warnings."""
    with collecting_warnings(), open_recording(source) as recording:
        for _ in recording.blocks():
            pass


def as_key(name: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f\udcff]", "_", name)


def _from_folder(folder: str) -> dict[str, str]:
    """Keys are the files' names, with their subfolders in front if names alone would clash."""
    root = Path(os.path.abspath(folder))
    paths = find_recordings(root)  # They fail by name, and are tried again.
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
