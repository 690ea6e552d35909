"""FrontEnd, the reference program of ETSI ES 201 108."""

import os
import warnings
from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from numpy.typing import NDArray

from frontend._cli.drop_ins.launch_cache import Memo, note_warning
from frontend._cli.enhancement_flags import changes_features, summary
from frontend._cli.invocation import Invocation, to_stderr
from frontend._errors import FrontendError, warn
from frontend._extractor import Extractor
from frontend._formats import contents, guard
from frontend._formats.htk import files, filters
from frontend._formats.htk.files import UNITS_PER_SECOND
from frontend._formats.htk.kinds import Kind
from frontend._formats.htk.names import Name, read_script
from frontend._formats.htk.waveforms import WaveformFormat
from frontend._formats.io import places
from frontend._formats.io.sink import write_whole
from frontend._formats.kaldi.syntax import parse_flags
from frontend._options import Settings, by_name, enhancement, pick, post
from frontend._plan.analyses import etsi
from frontend._plan.pipeline import Pipeline, Use
from frontend._plan.post import pooling
from frontend._run import inputs

_USAGE = """\
Usage: FrontEnd IN OUT [options]
       FrontEnd -S LIST [options]

 -S LIST      Code each pair of input and output names in LIST, in one process
 -F FORMAT    NIST (the default), HTK, RAW or WAV
 -fs KHZ      For RAW: 8, 11 or 16 (the default)
 -swap        For RAW: the samples are big-endian
 -noc0        Leave out C0
 -nologE      Leave out the log energy
 -noh         Write no HTK header
 -q           Print only warnings and errors
 --use-power  Sum powers in each band, where the standard sums magnitudes

Enhancement options, such as --suppress=mfcc-mmse, may stand anywhere.
`frontend shims --help-all` lists them.
"""
_SWITCHES = ("-swap", "-noc0", "-nologE", "-noh", "-q")
_CHOICES = {"-F": ("NIST", "HTK", "RAW", "WAV"), "-fs": ("8", "11", "16")}
_FRAME_PERIOD = 100000


class _Arguments:
    def __init__(self, arguments: list[str]) -> None:
        self.values = {"-F": "NIST", "-fs": "16"}
        self.switches: set[str] = set()
        self.long_options: list[str] = []
        self.pairs: list[tuple[str, str]] = []
        self.scripts: list[str] = []
        names = []
        words = deque(arguments)
        while words:
            word = words.popleft()
            if word in ("-S", *_CHOICES) and not words:
                raise FrontendError(f"{word} needs a value")
            if word == "-S":
                self.scripts.append(words[0])
                self._add_pairs(read_script(words[0]), words.popleft())
            elif word in _CHOICES:
                self.values[word] = words.popleft()
                if self.values[word] not in _CHOICES[word]:
                    raise FrontendError(f"{word} takes one of {', '.join(_CHOICES[word])}")
            elif word in _SWITCHES:
                self.switches.add(word)
            elif word.startswith("--"):
                self.long_options.append(word)
            elif word.startswith("-"):
                warn(f"ignoring the unknown option {word}")
            else:
                names.append(word)
        if len(names) > 2 or not (names or self.pairs):
            raise FrontendError("expected an input and an output, or -S with a list of them")
        self._add_pairs(names, "the command line")

    def _add_pairs(self, names: list[str], origin: str) -> None:
        if len(names) % 2:
            raise FrontendError(
                f"{origin} has an odd number of names, so {names[-1]} has no output"
            )
        self.pairs += zip(names[::2], names[1::2], strict=True)


def run(invocation: Invocation) -> int:
    if not invocation.arguments or {"--help", "-h"} & set(invocation.arguments):
        to_stderr(_USAGE)
        return 0 if invocation.arguments else 1

    def show_warning(message: Warning | str, *details: object, **more: object) -> None:
        note_warning(str(message))
        to_stderr(f"WARNING: {message}\n")

    warnings.showwarning = show_warning
    try:
        arguments = _Arguments(invocation.arguments)
        flags = parse_flags(arguments.long_options, by_name((*enhancement.OPTIONS, etsi.USE_POWER)))
        given = invocation.built_in | flags
        # Outputs may repeat.
        targets = {places.existing(target): target for _, target in arguments.pairs}
        guard.check(
            [inputs.named(enhancement.OPTIONS, given, *arguments.scripts)],
            [guard.file(target, contents.HTK_FEATURES) for target in targets.values()],
        )
        _code_all(arguments, given, pick((etsi.USE_POWER,), flags))
    except FrontendError as error:
        to_stderr(f"ERROR: {error}\n")
        return 1
    return 0


def _code_all(arguments: _Arguments, given: Settings, analysis: Settings) -> None:
    switches, settings = arguments.switches, enhancement.resolve(given)
    memo = Memo(given, {})
    is_logged = changes_features(settings) and "-q" not in switches
    to_stderr(log := f"FrontEnd: {summary(settings)}\n" if is_logged else "")
    analysis = analysis | {"c0": "-noc0" not in switches, "log_energy": "-nologE" not in switches}
    kind = Kind("MFCC").plus("0" * analysis["c0"] + "E" * analysis["log_energy"])
    kind = kind.with_orders(dict(post.parse(settings["post"])).get("deltas", 0))

    frames, options = 0, analysis | pick(enhancement.OPTIONS, given)
    speakers = pooling.take_speakers(options)
    for coded in pooling.finish(_statics(arguments, options, pools=bool(speakers)), speakers):
        header, *data = files.encode(coded.extra.target, coded.features, kind, _FRAME_PERIOD, "<")
        write_whole(coded.extra.target, b"" if "-noh" in switches else header, *data)
        frames += len(coded.features)
    form: Settings = {"kind": kind.code, "period": _FRAME_PERIOD, "big_endian": False}
    form |= {"has_header": "-noh" not in switches, "log": ""}
    if "-q" not in switches:
        wrote = "FrontEnd: wrote "
        of_what = f" frames of {kind} to {len(arguments.pairs)} file(s)\n"
        to_stderr(f"{wrote}{frames}{of_what}")
        form |= {"log": os.fsencode(log + wrote), "log_after_count": of_what}
    if not arguments.scripts:
        source, _, samples, pipeline = coded.extra
        memo.save(pipeline, source, samples, form)


class _Pair(NamedTuple):
    source: str
    target: str
    samples: NDArray[Any]
    pipeline: Pipeline


def _statics(
    arguments: _Arguments, options: Settings, *, pools: bool
) -> Iterator[pooling.Pending[_Pair]]:
    @cache
    def pipeline(rate: float) -> Pipeline:
        return Extractor("etsi", sample_frequency=rate, **options)._pipeline

    form = WaveformFormat(arguments.values["-F"])
    if form.name == "RAW":
        period = UNITS_PER_SECOND / (1000 * int(arguments.values["-fs"]))
        form = WaveformFormat("NOHEAD", period, ">" if "-swap" in arguments.switches else "<")
    for source, target in arguments.pairs:
        data = filters.read(source, None)[0]
        samples, period = form.decode(source, data, files.guess_order(data) or ">")
        key = Name(source, source).key
        try:
            # To the nearest 10 Hz, since an HTK header can only give 11 kHz as a period of 909.
            coder = pipeline(round(UNITS_PER_SECOND / period, -1))
            statics = coder.run(samples, key, Use(has_steps=not pools))["features"]
        except FrontendError as error:
            raise FrontendError(f"{source}: {error}") from None
        if not len(statics):
            warn(f"{source}: {len(samples)} samples make no frame, so {target} has none")
        # A list's utterances may wait for their speaker's last, and should not hold their audio.
        kept = samples[:0].copy() if arguments.scripts else samples
        yield pooling.Pending(
            key, statics, coder.post if pools else None, _Pair(source, target, kept, coder)
        )
