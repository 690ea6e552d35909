"""The tables of speakers, words and recordings that carry over to an output data directory."""

from collections.abc import Collection
from pathlib import Path

from frontend import _system
from frontend._formats.kaldi.data_dir import by_speaker, encode_map, read_rows
from frontend._run.sources import KEYED, SCORING, Corpus, Tables, read_scoring


class Carried:
    """For the outputs that a folder holds, from the source's tables and from the folder's own.

    The keys are those of the `unit`: utterance or recording. The `earlier` ones keep the rows that
    the folder has for them, since their source has gone or cannot be read.
    """

    def __init__(
        self, corpus: Corpus, unit: str, present: set[str], earlier: set[str], folder: Path
    ) -> None:
        new = corpus.tables | {
            "utt2spk": corpus.speakers,
            "wav.scp": {u.recording: u.target for u in corpus.utterances},
        }
        paths = {name: folder / name for name in KEYED if earlier}
        old = {name: read_rows(path) for name, path in paths.items() if path.is_file()}
        if ("segments" in old) != ("segments" in new):  # A directory has them for all or for none.
            old = {}
        ours = _having(new, unit, present)
        from_old = _having(old, unit, earlier)
        if unit == "recording":
            from_old -= ours  # Those utterances are cut from another recording now.
        self._old, self._new = _subset(old, from_old), _subset(new, ours - from_old)
        self.maps = {name: self._old.get(name, {}) | rows for name, rows in self._new.items()}
        for name in {"utt2dur", "reco2dur"} - old.keys() if from_old else ():
            self.maps.pop(name, None)  # Kaldi's scripts make a missing one, but refuse a part.
        self.maps["spk2utt"] = by_speaker(self.maps["utt2spk"])
        # The entry of each recording that the source lists. The caller says where Kaldi reads it.
        self.targets = self._new["wav.scp"]

        channels = (tables.get("reco2file_and_channel", {}) for tables in (old, new))
        self._owners = {tuple(row.split()): key for rows in channels for key, row in rows.items()}
        dropped = new["wav.scp"].keys() - self.maps["wav.scp"].keys()
        old_scoring = read_scoring(folder) if from_old else {}
        self._scoring = {
            name: self._scored(name, text, old_scoring.get(name, b""), dropped)
            for name, text in corpus.scoring.items()
        }

    def encode(self, more: Tables) -> dict[str, bytes]:
        """By file name, with `more` last."""
        maps = {name: rows for name, rows in self.maps.items() if name not in more} | more
        return self._scoring | {name: encode_map(rows) for name, rows in maps.items() if rows}

    def _scored(self, name: str, new: bytes, old: bytes, dropped: set[str]) -> bytes:
        """A file for scoring, less the lines of the recordings that are left out."""
        if (column := SCORING[name]) is None:
            return new

        def place(line: bytes) -> tuple[str, ...]:
            """Its file and channel."""
            return tuple(map(_system.decode, line.split()[column : column + 2])) or ("",)

        def recording(line: bytes) -> str:
            return self._owners.get(place(line), place(line)[0])

        lines = [line for line in new.splitlines() if recording(line) not in dropped]
        lacking = self._old["wav.scp"].keys() - set(map(recording, lines))
        if more := [line for line in old.splitlines() if recording(line) in lacking]:
            # sclite needs them in order, after the comments.
            lines = sorted(lines + more, key=lambda line: () if line[:2] == b";;" else place(line))
        return b"".join(line + b"\n" for line in lines)


def _recording(tables: Tables, utterance: str) -> str:
    if "segments" not in tables:
        return utterance
    return tables["segments"].get(utterance, "").replace("\t", " ").partition(" ")[0]


def _having(tables: Tables, unit: str, wanted: Collection[str]) -> set[str]:
    """The utterances that are among those keys, or are cut from them."""
    recordings = {key: _recording(tables, key) for key in tables.get("utt2spk", {})}
    return {
        key
        for key, recording in recordings.items()
        if (key if unit == "utterance" else recording) in wanted
        and recording in tables.get("wav.scp", {})
    }


def _subset(tables: Tables, utterances: set[str]) -> Tables:
    wanted = {
        "utterance": utterances,
        "speaker": {tables["utt2spk"][key] for key in utterances},
        "recording": {_recording(tables, key) for key in utterances},
    }
    return {"wav.scp": {}} | {
        name: {key: row for key, row in rows.items() if key in wanted[KEYED[name]]}
        for name, rows in tables.items()
    }
