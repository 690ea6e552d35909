"""Brings the sources of an HTK tool to the TARGETKIND, by coding or converting them."""

from functools import lru_cache

from frontend._cli.drop_ins.htk_tool import ToolArguments, numbered
from frontend._cli.enhancement_flags import changes_features, summary
from frontend._cli.invocation import to_stderr
from frontend._extractor import Extractor
from frontend._formats.htk.errors import HtkError, warn
from frontend._formats.htk.kinds import Kind
from frontend._formats.htk.names import Name
from frontend._formats.htk.storage import WAVEFORM, Contents, Loader, unreadable
from frontend._options import Settings, enhancement, pick, post, with_defaults
from frontend._plan.analyses import htk
from frontend._plan.analyses import htk_conversion as conversion
from frontend._plan.pipeline import Pipeline, Use
from frontend._plan.post import pooling


class Coder:
    """The targets keep their energy. It is for the caller to refuse _N, or to apply it."""

    def __init__(self, arguments: ToolArguments, built_in: Settings) -> None:
        config, tool = arguments.config, arguments.TOOL
        # This is all that HTK lets the tool's own TARGETKIND decide against a plain one.
        copies = config.prefixed(tool.upper(), "TARGETKIND") == "WAVEFORM"
        self._options = htk.from_config(config, {"targetkind": "WAVEFORM"} if copies else {})
        self.wanted = Kind.parse(self._options.get("targetkind", "ANON"))
        self._target = self.wanted.minus("N")
        self._target.check_as_target()
        self._options["targetkind"] = str(self._target)
        period = self._options.pop("sourcerate", 0)
        self.loader = Loader(config, tool.upper(), arguments.source_format, period)
        self._is_explicit = bool(arguments.enhancement)
        self.given = built_in | arguments.enhancement
        with numbered(1019):
            self._settings = enhancement.resolve(self.given)
            self._options |= pick(enhancement.OPTIONS, self.given)
            self.speakers = pooling.take_speakers(self._options)
        self._coded_kind = self._target.minus("CK").with_orders(post.orders(self._settings["post"]))
        self.pipeline_at = lru_cache(maxsize=64)(self._make_pipeline)
        self._told_of_skipping = False
        is_enhanced = changes_features(self._settings)
        self.log = f"{tool}: {summary(self._settings)}\n" if is_enhanced else ""
        to_stderr(self.log)

    @property
    def codes_waveforms(self) -> bool:
        return self.wanted not in (WAVEFORM, Kind("ANON"))

    def start(self, name: Name, source: Contents) -> pooling.Pending[Contents]:
        """The target, but for the steps that may wait for other sources."""
        if source.kind == WAVEFORM and self.codes_waveforms:
            return self._code(name, source)

        self._skip_enhancement(name)
        if source.kind != WAVEFORM:
            kind = conversion.target_kind(source.kind, self._target)
            with numbered(6371):
                settings = with_defaults(htk.OPTIONS, self._options)
            try:
                values = conversion.convert(name.path, source.values, source.kind, kind, settings)
            except HtkError as error:
                raise unreadable(error, name.path) from None
            source = Contents(values, kind, source.period)
        return pooling.Pending(name.key, source.values, None, source)

    def _code(self, name: Name, source: Contents) -> pooling.Pending[Contents]:
        with numbered(6371, f"{name.path}: "):
            pipeline = self.pipeline_at(source.period)
            use = Use(has_steps=self.speakers is None)
            statics = pipeline.run(source.values, name.key, use)["features"]
        if not len(statics):
            shortage = f"{name.path}: {len(source.values)} samples do not fill one window"
            raise HtkError(6352, shortage).within((1014, f"cannot code {name.path}"))
        coded = Contents(statics, self._coded_kind, self._options["targetrate"])
        return pooling.Pending(name.key, statics, None if use.has_steps else pipeline.post, coded)

    def _make_pipeline(self, period: float) -> Pipeline:
        return Extractor("htk", **self._options, sourcerate=period)._pipeline

    def _skip_enhancement(self, name: Name) -> None:
        """A shim also serves a recipe's plain copies and conversions, so those only warn."""
        if not changes_features(self._settings) or self._told_of_skipping:
            return
        reason = f"enhancement applies only where a waveform is coded, and {name.path} is not"
        if self._is_explicit:
            raise HtkError(1019, reason)
        warn(1019, reason)
        self._told_of_skipping = True
