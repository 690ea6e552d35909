"""The work of `extract`, and the data directory that it makes."""

from collections.abc import Container, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._formats.io.sink import Sink
from frontend._formats.kaldi.features import encode_features
from frontend._formats.kaldi.syntax import encode_config
from frontend._options import audio, by_name
from frontend._plan.analyses import registry
from frontend._run import extracting
from frontend._run.folder import Folder
from frontend._run.kaldi_entries import for_kaldi
from frontend._run.reading import read_utterances
from frontend._run.sources import Corpus, Utterance
from frontend._run.tables import Carried
from frontend._run.work import Facts, Job, Outcome, Writer

_NOT_ONLINE = ("subtract_mean", "vtln_warp")


class Archiving(NamedTuple):
    features: extracting.Extracting
    compress: bool

    def writers(
        self, members: list[Utterance], outcome: Outcome
    ) -> Iterator[tuple[str, Sequence[Writer]]]:
        fail = outcome.failures.__setitem__
        # A speaker's segments may alternate between recordings, and each should be decoded once.
        by_recording = sorted(members, key=lambda utterance: utterance.recording)
        order = [member.key for member in members] if by_recording != members else []
        for extracted in self.features.extract(read_utterances(by_recording, fail), fail, order):
            yield extracted.key, [partial(self._write, extracted)]

    def _write(self, extracted: extracting.Extracted, sink: Sink) -> Facts:
        _, features, seconds, _ = extracted
        if not len(features):  # Kaldi's scripts refuse an empty matrix.
            raise FrontendError(f"its {seconds:g} s make no frame")
        sink.write(*encode_features(features, text=False, compress=self.compress))
        return Facts(len(features), seconds)


def data_dir(
    corpus: Corpus, job: Job, folder: Folder, failures: Container[str], frame_shift: float
) -> tuple[dict[str, bytes], set[str]]:
    """By file name, with feats.scp last; and the keys that they list.

    Features of other settings are left out, since no recogniser could use the two kinds together.
    """
    outputs = folder.ledger.outputs
    present = {key for key in folder.ledger.present() if outputs[key].settings == folder.settings}
    earlier = {key for key in present if key in failures or key not in corpus.speakers}
    carried = Carried(corpus, "utterance", present, earlier, folder.path)
    rows = {key: row for key in carried.maps["utt2spk"] if (row := outputs[key].row)}
    entries = {key: for_kaldi(target) for key, target in carried.targets.items()}
    own = {
        "utt2num_frames": {key: str(frames) for key, (_, frames, _) in rows.items()},
        "utt2dur": {key: f"{seconds:.7g}" for key, (_, _, seconds) in rows.items()},
        "wav.scp": carried.maps["wav.scp"] | entries,
        "feats.scp": {key: folder.ledger.location(key) for key in rows},
    }
    if any(utterance.is_temporary for utterance in corpus.utterances):  # The audio is not kept.
        own["wav.scp"] = {}
    settings = {f"{job.kind}.conf": _config(job), "frame_shift": f"{frame_shift:g}\n".encode()}
    return settings | carried.encode(own), set(rows)


def _config(job: Job) -> bytes:
    """Kaldi refuses options that it does not know, and its online decoders know the fewest."""
    settings = job.settings
    own = registry.options(job.kind, {})
    visible = by_name(own).keys() - _NOT_ONLINE
    for option in (*extracting.OPTIONS, *own):
        if settings[option.name] != option.default:
            visible.add(option.name)
    if job.kind == "pitch":  # Its program has few of the options that the others have.
        visible -= {"allow_downsample", "allow_upsample"}
        taken = by_name((*own, *audio.AHEAD_OPTIONS))
        settings = {name: value for name, value in settings.items() if name in taken}
    return encode_config(settings, hidden=settings.keys() - visible)
