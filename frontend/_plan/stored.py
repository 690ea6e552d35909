"""Features in, features out: for those who have no audio."""

import math
from functools import lru_cache

from frontend import _core
from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._options import Settings, by_name, enhancement, post, with_defaults
from frontend._options.methods import METHODS
from frontend._plan import FEATURES, Frames, Plan, make_engine, suppression
from frontend._plan.analyses import kaldi
from frontend._plan.post import steps
from frontend._plan.post.running import Steps

_LOG_FLOOR = math.log(kaldi.EPSILON)
_ROUNDING = 0.01  # Allows for the compression of stored features.


class FeatureEnhancer:
    """`analysis_options` say how the features were made, and `settings` what to do to them."""

    def __init__(self, analysis_options: Settings, settings: Settings) -> None:
        self._given_bands = analysis_options.get("num_mel_bins")
        self._analysis = with_defaults(kaldi.ANY_OPTIONS, analysis_options)
        self._settings = settings
        method = METHODS.get(settings["suppress"])
        self._needs_bands = method is not None or settings["compression"] == "power"
        self._doubted = False
        self._engine = lru_cache(maxsize=8)(self._make_engine)
        self.steps = lru_cache(maxsize=8)(self._make_steps)

        if settings.get("dereverb"):
            raise FrontendError("--dereverb needs the audio")
        if method and method.tracks == "bins":
            usable = " and ".join(name for name, row in METHODS.items() if row.tracks != "bins")
            raise FrontendError(
                f"--suppress={settings['suppress']} works on DFT bins, so it needs the audio; "
                f"{usable} work on filterbank features"
            )
        is_log_power = self._analysis["use_power"] and self._analysis["use_log_fbank"]
        is_cepstral = analysis_options.keys() & {"num_ceps", "cepstral_lifter"}
        if self._needs_bands and (
            is_cepstral or self._analysis["subtract_mean"] or not is_log_power
        ):
            raise FrontendError(
                "--suppress and --compression need log filterbank powers as they were computed, "
                "but the options describe other features"
            )
        if self._analysis["frame_shift"] < 0.001:
            raise FrontendError("--frame-shift must be at least 0.001 ms")
        self._mapping = steps.load_mapping(settings["post"])
        if self._mapping:
            from frontend._plan import fingerprint  # Most runs need none of its imports.

            path, model, _ = self._mapping
            if self._mapping.needs_noise:
                raise FrontendError(f"{path} is {model.kind}, whose noise features need the audio")
            # Stored features may have been suppressed already, so only what is stated can differ.
            stated = analysis_options | (settings if self._needs_bands else {})
            fingerprint.check(self._mapping, stated, by_name(enhancement.OPTIONS), complete=False)
            if not method and "noise" in settings:
                raise FrontendError(f"--noise has no effect here: {path} uses no noise features")

    def statics(self, features: Floats) -> Floats:
        """The features before any post step."""
        if not self._needs_bands or not len(features):
            return features
        columns = slice(None)
        if self._analysis["use_energy"]:
            columns = slice(-1) if self._analysis["htk_compat"] else slice(1, None)
        bands = features[:, columns]
        if bands.min(initial=0) < _LOG_FLOOR - 1 and not self._doubted:
            warn("values lie below a filterbank's floor: are these cepstra, or enhanced already?")
            self._doubted = True

        stream = self._engine(bands.shape[1]).open(b"", features.shape[1])
        return stream.push(features, 1.0, True)["features"]

    def _make_engine(self, bands: int) -> _core.Engine:
        if self._given_bands not in (None, bands):
            raise FrontendError(
                f"{bands} bands, but --num-mel-bins={self._given_bands}; is --use-energy right?"
            )
        options = with_defaults(kaldi.OPTIONS["fbank"], self._analysis | {"num_mel_bins": bands})
        analysis = kaldi.build("fbank", options)[0]._replace(is_stored=True)
        output = {**FEATURES, "silent_below": _LOG_FLOOR + _ROUNDING}
        frames = Frames(analysis, suppression.for_method(self._settings, analysis), [output])
        return make_engine(Plan(frames=frames, takes_rows=True))

    def _make_steps(self, columns: int) -> Steps:
        # Unless they are known to be a bare filterbank, the level is where Kaldi would put it.
        has_level = self._analysis["use_energy"] or not self._needs_bands
        level = columns - 1 if self._analysis["htk_compat"] else 0
        settings = enhancement.in_frames(self._settings, self._analysis["frame_shift"] / 1000)
        layout = steps.Layout(level if has_level else None)
        if self._mapping and columns:
            deltas_first = post.parse(settings["post"])[0][0] == "deltas"
            if (arriving := columns * (3 if deltas_first else 1)) != self._mapping.model.columns:
                raise FrontendError(
                    f"{self._mapping.path} maps {self._mapping.model.columns} columns, "
                    f"but would get {arriving}"
                )
            layout = layout._replace(has_deltas=not deltas_first)
        return Steps(steps.build(settings, layout, self._mapping) if columns else ())
