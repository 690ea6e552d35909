"""HCopy."""

import contextlib
import itertools
import os
import warnings
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from frontend import __version__
from frontend._analysis import htk
from frontend._analysis import htk_conversion as conversion
from frontend._cli import guard
from frontend._cli.enhancement_flags import EnhancementFlags, summary
from frontend._cli.hcopy_arguments import USAGE, Arguments, Copy
from frontend._cli.invocation import Invocation, to_stderr
from frontend._enhance import options as enhancement
from frontend._errors import FrontendError
from frontend._htk import targets
from frontend._htk.errors import HtkError, warn
from frontend._htk.kinds import Kind
from frontend._htk.names import Name
from frontend._htk.storage import WAVEFORM, Contents, Loader, Saver, unreadable
from frontend._io.sink import Sink
from frontend._kaldi.syntax import parse_flags
from frontend._options import Settings, by_name, with_defaults
from frontend._pipeline import Pipeline
from frontend._post import pooling, steps
from frontend._post.streaming import Chain

_TRACE_COLUMNS = 70


def run(invocation: Invocation) -> int:
    if not invocation.arguments or {"--help", "-h"} & set(invocation.arguments):
        _say(USAGE)
        return 0
    warnings.showwarning = _show_warning
    try:
        _run(invocation)
    except HtkError as error:
        lines = "".join(f"  ERROR [+{number}]  {text}\n" for number, text in error.layers)
        to_stderr(f"{lines} FATAL ERROR - Terminating program HCopy\n")
        return error.layers[-1][0] % 256
    return 0


def _run(invocation: Invocation) -> None:
    if "-A" in invocation.arguments:
        _say("".join(f"{word} " for word in ("HCopy", *invocation.arguments)) + "\n")
    arguments = Arguments(invocation.arguments)
    if "-V" in arguments.switches:
        _say(f"\nHTK Version Information\nHCopy      frontend {__version__}, as HTK 3.4.1\n\n")
    if "-D" in arguments.switches:
        _say(f"\n{arguments.config.listing()}\n")
    if arguments.switches and not arguments.files:
        return
    _Copier(arguments, invocation.built_in).copy_all()
    if "-D" in arguments.switches:
        _say(f"\n{arguments.config.listing()}\n")


def _say(text: str) -> None:
    Sink.standard_output().write(os.fsencode(text))


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    _say(f" WARNING [-{getattr(message, 'number', 1000)}]  {message} in HCopy\n")


@contextlib.contextmanager
def _numbered(number: int, prefix: str = "") -> Iterator[None]:
    """Gives an HTK number to errors that have none."""
    try:
        yield
    except HtkError:
        raise
    except FrontendError as error:
        raise HtkError(number, f"{prefix}{error}") from None


class _Copier:
    def __init__(self, arguments: Arguments, built_in: Settings) -> None:
        config = arguments.config
        self._arguments = arguments
        self._options = htk.from_config(config)
        self._wanted = Kind.parse(self._options.get("targetkind", "ANON"))
        self._wanted.check_as_target()
        self._loader = Loader(config, arguments.source_format, self._options.pop("sourcerate", 0))
        self._saver = Saver(config, arguments.target_format, self._wanted)
        with _numbered(1019):
            self._explicit = config.extensions(enhancement.OPTIONS)
            self._explicit |= parse_flags(arguments.long_options, by_name(enhancement.OPTIONS))
            self._given = built_in | self._explicit
            self._enhancing = EnhancementFlags(self._given)
        orders = dict(steps.parse(self._enhancing.settings["post"])).get("deltas", 0)
        self._coded_kind = self._wanted.minus("CK").with_orders(orders)
        self._pipeline = lru_cache(maxsize=64)(self._make_pipeline)
        self._told_of_skipping = False
        if self._enhancing.changes_features:
            to_stderr(f"HCopy: {summary(self._enhancing.settings)}\n")

    def _guard(self) -> None:
        copies = []
        # Faults in the list are reported in their turn, as in HTK.
        with contextlib.suppress(HtkError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for copy in self._arguments.copies():
                copies.append(([source.path for source in copy.sources], copy.target.path))
        targets.check(copies, writes_features=self._wanted not in (WAVEFORM, Kind("ANON")))
        texts = (*self._arguments.config.paths, *self._arguments.scripts)
        named = guard.options(enhancement.OPTIONS, self._given)
        written = (target for _, target in copies)
        guard.check([guard.file(*texts), named], [guard.overwritten(written)])

    def copy_all(self) -> None:
        with _numbered(1019):
            self._guard()
        # Lazy throughout, so that a target is written before the next source is opened.
        copies, ahead = itertools.tee(self._arguments.copies())
        sources = (self._load(name) for copy in ahead for name in copy.sources)
        finished = pooling.finish(sources, self._enhancing.speakers)
        for copy in copies:
            with _numbered(1019):
                parts = list(itertools.islice(finished, len(copy.sources)))
            self._save(copy, [part.extra._replace(values=part.features) for part in parts])

    def _load(self, name: Name) -> pooling.Pending[Contents]:
        source = self._loader.load(name)
        if self._arguments.trace & 2:
            _describe(name, self._loader.format.name, source)
        if source.kind == WAVEFORM and self._wanted not in (WAVEFORM, Kind("ANON")):
            return self._code(name, source)

        self._skip_enhancement(name)
        if source.kind != WAVEFORM:
            kind = conversion.target_kind(source.kind, self._wanted)
            with _numbered(6371):
                settings = with_defaults(htk.OPTIONS, self._options)
            try:
                values = conversion.convert(name.path, source.values, source.kind, kind, settings)
            except HtkError as error:
                raise unreadable(error, name.path) from None
            source = Contents(values, kind, source.period)
        return pooling.Pending(name.key, source.values, Chain([]), source)

    def _code(self, name: Name, source: Contents) -> pooling.Pending[Contents]:
        with _numbered(6371, f"{name.path}: "):
            pipeline = self._pipeline(source.period)
            statics = pipeline.statics(source.values, name.key)
        if not len(statics):
            shortage = f"{name.path}: {len(source.values)} samples do not fill one window"
            raise HtkError(6352, shortage).within((1014, f"cannot code {name.path}"))
        coded = Contents(statics, self._coded_kind, self._options["targetrate"])
        return pooling.Pending(name.key, statics, pipeline.post, coded)

    def _make_pipeline(self, period: float) -> Pipeline:
        return Pipeline("htk", self._options | self._enhancing.options | {"sourcerate": period})

    def _skip_enhancement(self, name: Name) -> None:
        """A shim also serves a recipe's plain copies and conversions, so those only warn."""
        if not self._enhancing.changes_features or self._told_of_skipping:
            return
        reason = f"enhancement applies only where a waveform is coded, and {name.path} is not"
        if self._explicit:
            raise HtkError(1019, reason)
        warn(1019, reason)
        self._told_of_skipping = True

    def _save(self, copy: Copy, parts: list[Contents]) -> None:
        first = parts[0]
        for name, part in zip(copy.sources, parts, strict=True):
            if (part.kind, part.period, part.values.shape[1:]) != (
                first.kind,
                first.period,
                first.values.shape[1:],
            ):
                raise HtkError(
                    1032, f"{name.path} and {copy.sources[0].path} differ in period, kind or width"
                )
        pieces = [self._cut(name, part) for name, part in zip(copy.sources, parts, strict=True)]
        joined = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
        self._saver.save(copy.target.path, first._replace(values=joined))
        if self._arguments.trace & 2:
            _describe(copy.target, self._saver.format, first)
        if self._arguments.trace & 1:
            _say(_trace_line(copy))

    def _cut(self, name: Name, part: Contents) -> np.ndarray:
        start, end = self._arguments.start, self._arguments.end
        if not start and not end:
            return part.values
        count = len(part.values)
        last = end / part.period + (count if end <= 0 else 0)
        kept = part.values[int(min(start / part.period, count)) : int(min(max(last, 0), count))]
        if not len(kept):
            raise HtkError(
                1030, f"{name.path}: nothing lies between -s {start:.0f} and -e {end:.0f}"
            )
        return kept


def _describe(name: Name, file_format: str, contents: Contents) -> None:
    _say(f"{name.path}: format {file_format}, kind {contents.kind}, period {contents.period:g}\n")


def _trace_line(copy: Copy) -> str:
    words = [word for source in copy.sources for word in ("+", source.logical)][1:]
    text, column = "", 0
    for word in (*words, "->", copy.target.logical):
        if column > _TRACE_COLUMNS:
            text, column = text + "\n    ", 0
        text, column = f"{text}{word} ", column + len(word) + 1
    return text + "\n"
