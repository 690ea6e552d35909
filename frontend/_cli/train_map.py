"""train-map: learns a mapping from noisy features to clean ones."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from frontend._analysis import kaldi
from frontend._arrays import Floats
from frontend._audio.samples import Audio
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._enhance import options as enhancement
from frontend._errors import FrontendError, warn
from frontend._io.sink import check_creatable
from frontend._kaldi.keys import to_bytes
from frontend._kaldi.reader import pair_by_key
from frontend._kaldi.waves import open_waves
from frontend._options import Option, Settings, flag, pick, with_defaults
from frontend._pipeline import CoreStream, Pipeline, htk_options, push
from frontend._post import model_file, steps
from frontend._train.mapping import fitting
from frontend._train.mapping.spool import Spool

_ETSI = (
    Option("c0", bool, True, "For etsi; false is FrontEnd's -noc0"),
    Option("log_energy", bool, True, "For etsi; false is FrontEnd's -nologE"),
)
_OPTIONS = (
    Option("kind", str, None, "The mapping", choices=model_file.KINDS),
    Option("components", int, 1024, "Gaussians in each mixture", 1, 16384),
    Option("prior_frames", float, 30.0, "Pull of the global regression on each one", 1e-3, 1e9),
    Option("add_noise_back", bool, True, "For nmn-splice; false is equation 5 as printed"),
    Option("analysis", str, "mfcc", "The kind of features", choices=("mfcc", "fbank", "etsi")),
    Option("htk_config", str, None, "Or the features of HCopy with this config"),
    *_ETSI,
)
_USAGE = command_line.Usage(
    "Trains a mapping for --post=deltas,map:MODEL, on pairs of clean and noisy audio.\n"
    "For --kind=vts the noisy audio may be left out.",
    "CLEAN_WAV_RSPECIFIER [NOISY_WAV_RSPECIFIER] MODEL",
    {
        "Options": _OPTIONS,
        "Analysis options": kaldi.ANY_OPTIONS,
        "Enhancement options": enhancement.OPTIONS,
    },
)
_DEFAULT_TRACKER = "spp"  # The best on the digit task's tuning set, narrowly, and it streams.


def run(invocation: Invocation) -> int:
    given, (*tables, path) = command_line.parse(invocation, _USAGE)
    own = with_defaults(_OPTIONS, given)
    kind = own["kind"]
    _check_options(kind, given, len(tables))
    check_creatable(path)

    features = _Features(kind, own, given)
    arrays = _band_geometry(features.noisy) if kind == "vts" else {}
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        for rows in tqdm(features.rows(tables), "Features", unit="utterance", disable=None):
            spool.append(rows)
        invocation.log(
            f"Training {kind} with {own['components']} components on {spool.rows} frames"
        )
        training = fitting.Training(
            kind,
            own["components"],
            own["prior_frames"],
            own["add_noise_back"],
            features.noisy.settings["seed"],
        )
        mixture, learnt = fitting.train(spool, features.columns, training)
    model = model_file.Model(
        kind, features.noisy.deciding_settings, features.noise, mixture, arrays | learnt
    )
    model_file.save(path, model)
    invocation.log(f"Wrote {path}; apply it with --post=deltas,map:{path}")
    return 0


def _check_options(kind: str | None, given: Settings, tables: int) -> None:
    if kind is None:
        raise FrontendError(f"--kind must be one of {', '.join(model_file.KINDS)}")
    if tables < 2 and kind != "vts":
        raise FrontendError(f"--kind={kind} needs both the clean and the noisy audio")
    if given.pop("post", "deltas") != "deltas" or "preset" in given:
        raise FrontendError(
            "a mapping is trained on the features with their deltas: drop --post and --preset"
        )
    unused = {"noise_sample", *["add_noise_back"] * (kind != "nmn-splice")}
    unused |= {"prior_frames", "suppress"} if kind == "vts" else set()
    unused |= {"analysis"} if "htk_config" in given else set()
    for name in unused & given.keys():
        raise FrontendError(f"{flag(name)} cannot be used in training this mapping")


class _Features:
    """Rows for the spool: the clean features, and then the noisy ones and the noise's."""

    def __init__(self, kind: str, own: Settings, given: Settings) -> None:
        self._is_stereo = kind != "vts"
        options = pick((*kaldi.ANY_OPTIONS, *enhancement.OPTIONS, *_ETSI), given)
        self.noise: Settings = {}
        if kind in model_file.KINDS_WITH_NOISE:
            self.noise = enhancement.resolve_tracker({"noise": _DEFAULT_TRACKER} | options)
            if options.get("suppress", "none") == "none":
                options = {name: value for name, value in options.items() if name not in self.noise}
        if own["htk_config"]:
            rate = options.pop("sample_frequency", None)
            self.noisy = Pipeline(
                "htk", htk_options(own["htk_config"], rate, options | {"post": ""})
            )
        else:
            self.noisy = Pipeline(own["analysis"], options)
        self._clean = Pipeline(
            self.noisy.kind, enhancement.without_suppression(self.noisy.settings)
        )
        self._noise_engine = self.noisy.noise_engine(self.noise) if self.noise else None
        self._deltas = steps.up_to_deltas(self.noisy.layout)
        self.columns = self._deltas.columns(self.noisy.static_columns)

    def rows(self, tables: list[str]) -> Iterator[Floats]:
        with open_waves(tables[0]) as clean:
            if not self._is_stereo:
                yield from (
                    self._compute(self._clean.open(key), key, audio) for key, audio in clean
                )
                return
            with open_waves(tables[1]) as noisy:
                for key, x, y in pair_by_key(clean, noisy):
                    if (len(x.samples), x.rate) != (len(y.samples), y.rate):
                        lengths = " but ".join(
                            f"{len(a.samples)} samples at {a.rate:g} Hz" for a in (x, y)
                        )
                        (clean if clean.specifier.permissive else noisy).refuse(
                            f"{key}: unequal lengths, {lengths}"
                        )
                        continue
                    parts = [self._compute(self._clean.open(key), key, x)]
                    parts.append(self._compute(self.noisy.open(key), key, y))
                    if self._noise_engine:
                        parts.append(self._compute(self._noise_engine.open(to_bytes(key)), key, y))
                    yield np.hstack(parts)

    def _compute(self, stream: CoreStream, key: str, audio: Audio) -> Floats:
        try:
            samples = self.noisy.at_own_rate(audio.samples[:, 0], audio.rate)
            statics = push(stream, samples, 1.0, last=True)
        except FrontendError as error:
            raise FrontendError(f"{key}: {error}") from None
        return self._deltas.run(statics)


def _band_geometry(pipeline: Pipeline) -> dict[str, NDArray[Any]]:
    """How the static features follow from the log bands, in which speech and noise add."""
    plan = pipeline.analysis
    is_log = plan.compress and not plan.lpc_order and pipeline.settings["compression"] == "log"
    if not is_log or pipeline.layout.own_steps or pipeline.layout.own_orders not in (0, 2):
        raise FrontendError(
            "vts needs MFCCs or log bands, not normalised, with two orders of deltas"
        )
    bands = len(plan.filterbank)
    cepstra = plan.transform if plan.transform.shape[1] else np.eye(bands)
    if plan.energy_column >= 0:
        if np.abs(cepstra.sum(axis=1)).max(initial=0) < 1e-6:
            warn("vts has only the energy to tell the bands' level by; it is more exact with C0")
        cepstra = np.insert(
            cepstra, plan.energy_column, (1 if plan.use_power else 2) / bands, axis=0
        )
    elif np.abs(cepstra.sum(axis=1)).max() < 1e-6:
        raise FrontendError("vts needs C0 or the energy, to tell speech from noise by level")
    return {"cepstra": cepstra, "exponent": np.array(1.0 if plan.use_power else 2.0)}
