"""HCopy."""

import contextlib
import itertools
import os
import warnings

import numpy as np

from frontend import _system
from frontend._cli.drop_ins import htk_tool
from frontend._cli.drop_ins.hcopy_arguments import Arguments, Copy
from frontend._cli.drop_ins.htk_coder import Coder
from frontend._cli.drop_ins.htk_tool import numbered, say
from frontend._cli.drop_ins.launch_cache import Memo
from frontend._cli.invocation import Invocation
from frontend._formats import contents, guard
from frontend._formats.htk.errors import HtkError
from frontend._formats.htk.names import Name
from frontend._formats.htk.storage import WAVEFORM, Contents, Saver
from frontend._formats.io import places
from frontend._options import Settings, enhancement
from frontend._plan.post import pooling
from frontend._run import inputs


def run(invocation: Invocation) -> int:
    if "-h" in invocation.arguments:
        invocation.arguments = []
    return htk_tool.run(invocation, Arguments, lambda a: _Copier(a, invocation.built_in).copy_all())


class _Copier:
    def __init__(self, arguments: Arguments, built_in: Settings) -> None:
        self._arguments = arguments
        self._coder = Coder(arguments, built_in)
        self._coder.wanted.check_as_target()
        self._saver = Saver(arguments.config, arguments.target_format, self._coder.wanted)
        self._memo = Memo(self._coder.given, arguments.config.texts)
        self._last: tuple[Name, Contents] | None = None  # The source that was loaded last.

    def _guard(self) -> None:
        """Names pair up, so a list of one column makes every other recording a target."""
        targets = {}  # HTK lets them repeat.
        # Faults in the list are reported in their turn, as in HTK.
        with contextlib.suppress(HtkError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for copy in self._arguments.copies():
                if identity := places.existing(copy.target.path):
                    targets[identity] = guard.file(copy.target.path, *self._replaced_by(copy))
        texts = (*self._arguments.config.paths, *self._arguments.scripts)
        guard.check(
            [inputs.named(enhancement.OPTIONS, self._coder.given, *texts)], targets.values()
        )

    def _replaced_by(self, copy: Copy) -> list[str]:
        """The kinds of file that its target may be."""
        filtered = [contents.OTHER_DATA] if self._saver.has_filter else []
        if self._coder.codes_waveforms:
            return [contents.HTK_FEATURES, *filtered]
        source = next((name.path for name in copy.sources if os.path.isfile(name.path)), None)
        held = source and contents.kind_of(source)
        if held == contents.HTK_FEATURES:
            return [contents.HTK_FEATURES, *filtered]
        waveform = contents.HTK_AUDIO if self._saver.format == "HTK" else contents.BARE_AUDIO
        if source and held and os.path.samefile(source, copy.target.path):  # It keeps its audio.
            return [waveform, held]
        return [waveform, *filtered]

    def copy_all(self) -> None:
        with numbered(1019):
            self._guard()
        # Lazy throughout, so that a target is written before the next source is opened.
        copies, ahead = itertools.tee(self._arguments.copies())
        sources = (self._load(name) for copy in ahead for name in copy.sources)
        finished = pooling.finish(sources, self._coder.speakers)
        for copy in copies:
            with numbered(1019):
                parts = list(itertools.islice(finished, len(copy.sources)))
            self._save(copy, [part.extra._replace(values=part.features) for part in parts])
            self._leave_plan(parts[0].extra)

    def _leave_plan(self, coded: Contents) -> None:
        """For the launcher, if this call did nothing but code one whole file."""
        arguments, coder = self._arguments, self._coder
        does_more = arguments.scripts or arguments.switches or arguments.trace > 1
        is_cut = arguments.start or arguments.end or arguments.margin
        if len(arguments.files) != 2 or does_more or is_cut or coder.loader.has_filter:
            return
        assert self._last
        name, source = self._last
        form = self._saver.for_launcher(coded)
        if form and source.kind == WAVEFORM and coder.codes_waveforms:
            trace = arguments.trace_columns if arguments.trace else None
            target = {**form, "log": _system.encode(coder.log), "trace_columns": trace}
            self._memo.save(coder.pipeline_at(source.period), name.path, source.values, target)

    def _load(self, name: Name) -> pooling.Pending[Contents]:
        source = self._coder.loader.load(name)
        self._last = name, source
        if self._arguments.trace & 2:
            _describe(name, self._coder.loader.format.name, source)
        return self._coder.start(name, source)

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
            say(_trace_line(copy, self._arguments.trace_columns))

    def _cut(self, name: Name, part: Contents) -> np.ndarray:
        start, end, margin = self._arguments.start, self._arguments.end, self._arguments.margin
        if not start and not end and not margin:
            return part.values
        count = len(part.values)
        # Without -e, HTK takes the margin off the end.
        last = (end + margin if end else -margin) / part.period + (count if end <= 0 else 0)
        first = (start - margin) / part.period
        kept = part.values[int(np.clip(first, 0, count)) : int(np.clip(last, 0, count))]
        if not len(kept):
            raise HtkError(
                1030, f"{name.path}: nothing lies between -s {start:.0f} and -e {end:.0f}"
            )
        return kept


def _describe(name: Name, file_format: str, part: Contents) -> None:
    say(f"{name.path}: format {file_format}, kind {part.kind}, period {part.period:g}\n")


def _trace_line(copy: Copy, columns: int) -> str:
    words = [word for source in copy.sources for word in ("+", source.logical)][1:]
    text, column = "", 0
    for word in (*words, "->", copy.target.logical):
        if column > columns:
            text, column = text + "\n    ", 0
        text, column = f"{text}{word} ", column + len(word) + 1
    return text + "\n"
