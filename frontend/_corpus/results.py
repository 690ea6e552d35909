"""What a run's shards hold, as the tables of a data directory."""

from frontend._analysis import registry
from frontend._corpus import utterances as per_utterance
from frontend._corpus.kaldi_entries import for_kaldi
from frontend._corpus.listing import CARRIED, Corpus, Utterance
from frontend._corpus.shards import Shard
from frontend._enhance import audio
from frontend._errors import FrontendError
from frontend._kaldi.data_dir import by_speaker, encode_map
from frontend._kaldi.syntax import encode_config
from frontend._options import by_name

FAILURES = "failed.txt"
_NOT_ONLINE = ("subtract_mean", "vtln_warp")


def carried_tables(corpus: Corpus, kept: list[Utterance]) -> dict[str, dict[str, str]]:
    """Its tables of speakers, words and recordings, for these utterances alone."""
    speakers = {utterance.key: corpus.speakers[utterance.key] for utterance in kept}
    utterances = by_speaker(speakers)
    keys = {"utterance": speakers, "speaker": utterances, "recording": {u.recording for u in kept}}
    maps = {
        name: {key: row for key, row in table.items() if key in keys[CARRIED[name]]}
        for name, table in corpus.tables.items()
    }
    return maps | {"utt2spk": speakers, "spk2utt": utterances}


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
        products = list(shard.products(outcome))
        self.files |= {*products, f"{shard.stem}.json"}
        self.failures |= {key: " ".join(cause.split()) for key, cause in outcome.failures.items()}
        for key, (offset, frames, seconds) in outcome.rows.items():
            self.locations[key] = f"{products[0]}:{offset}"
            self._frames[key], self._seconds[key] = str(frames), f"{seconds:.7g}"

    def tables(self, corpus: Corpus, frame_shift: float) -> dict[str, bytes]:
        """By file name, with feats.scp last. They all leave out the utterances that failed."""
        kept = [utterance for utterance in corpus.utterances if utterance.key in self.locations]
        recordings = {utterance.recording: utterance.target for utterance in kept}
        maps = carried_tables(corpus, kept) | {
            FAILURES: self.failures,
            "utt2num_frames": self._frames,
            "utt2dur": self._seconds,
            "wav.scp": {key: for_kaldi(target) for key, target in recordings.items()},
            "feats.scp": self.locations,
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
        own = registry.options(self._job.kind, {})
        visible = by_name(own).keys() - _NOT_ONLINE
        for option in (*per_utterance.OPTIONS, *own):
            if settings[option.name] != option.default:
                visible.add(option.name)
        if self._job.kind == "pitch":  # Its program has few of the options that the others have.
            visible -= {"allow_downsample", "allow_upsample"}
            taken = by_name((*own, *audio.AHEAD_OPTIONS))
            settings = {name: value for name, value in settings.items() if name in taken}
        return encode_config(settings, hidden=settings.keys() - visible)
