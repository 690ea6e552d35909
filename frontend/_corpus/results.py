"""What a run's shards hold, as the tables of a data directory."""

from frontend._analysis import kaldi
from frontend._corpus import utterances as per_utterance
from frontend._corpus.kaldi_entries import for_kaldi
from frontend._corpus.listing import CARRIED, Corpus
from frontend._corpus.shards import Shard
from frontend._errors import FrontendError
from frontend._kaldi.data_dir import by_speaker, encode_map
from frontend._kaldi.syntax import encode_config
from frontend._options import by_name

FAILURES = "failed.txt"
_NOT_ONLINE = ("subtract_mean", "vtln_warp")


class Results:
    def __init__(self, shards: list[Shard]) -> None:
        self.files: set[str] = set()
        self.locations: dict[str, str] = {}
        self.failures: dict[str, str] = {}
        self._frames: dict[str, str] = {}
        self._seconds: dict[str, str] = {}
        self._job = shards[0].job
        for shard in shards:
            self._add(shard)

    def _add(self, shard: Shard) -> None:
        if (outcome := shard.outcome()) is None:
            raise FrontendError(f"{shard.stem}.json is missing; do all workers share this disk?")
        archive = shard.path_of(outcome)
        self.files |= {archive, f"{shard.stem}.json"}
        self.failures |= {key: " ".join(cause.split()) for key, cause in outcome.failures.items()}
        for key, (offset, frames, seconds) in outcome.rows.items():
            self.locations[key] = f"{archive}:{offset}"
            self._frames[key], self._seconds[key] = str(frames), f"{seconds:.7g}"

    def tables(self, corpus: Corpus, frame_shift: float) -> dict[str, bytes]:
        """By file name, with feats.scp last. They all leave out the utterances that failed."""
        done = self.locations
        speakers = {key: corpus.speakers[key] for key in done}
        utterances = by_speaker(speakers)
        recordings = {u.recording: u.target for u in corpus.utterances if u.key in done}
        kept = {"utterance": done, "speaker": utterances, "recording": recordings}
        maps = {
            name: {key: row for key, row in table.items() if key in kept[CARRIED[name]]}
            for name, table in corpus.tables.items()
        }
        maps |= {
            FAILURES: self.failures,
            "utt2num_frames": self._frames,
            "utt2dur": self._seconds,
            "utt2spk": speakers,
            "spk2utt": utterances,
            "wav.scp": {key: for_kaldi(target) for key, target in recordings.items()},
            "feats.scp": done,
        }
        return {
            f"{self._job.kind}.conf": self._config(),
            **corpus.copied,
            "frame_shift": f"{frame_shift:g}\n".encode(),
            **{name: encode_map(entries) for name, entries in maps.items() if entries},
        }

    def _config(self) -> bytes:
        """Kaldi refuses options that it does not know, and its online decoders know the fewest."""
        settings = self._job.settings
        visible = by_name(kaldi.OPTIONS[self._job.kind]).keys() - _NOT_ONLINE
        for option in (*per_utterance.OPTIONS, *kaldi.OPTIONS[self._job.kind]):
            if settings[option.name] != option.default:
                visible.add(option.name)
        return encode_config(settings, hidden=settings.keys() - visible)
