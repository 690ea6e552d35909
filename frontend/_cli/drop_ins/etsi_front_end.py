"""FrontEnd and AdvFrontEnd, the reference programs of ETSI ES 201 108 and ES 202 050."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend import _system
from frontend._arrays import Floats
from frontend._cli.drop_ins import etsi_tool
from frontend._cli.drop_ins.etsi_tool import Arguments, Names, Syntax
from frontend._cli.drop_ins.launch_cache import Memo
from frontend._cli.enhancement_flags import changes_features, summary
from frontend._cli.invocation import Invocation, to_stderr
from frontend._errors import FrontendError, warn
from frontend._extractor import Extractor
from frontend._formats import contents, guard
from frontend._formats.htk import files, filters
from frontend._formats.htk.files import UNITS_PER_SECOND
from frontend._formats.htk.kinds import Kind
from frontend._formats.htk.names import Name
from frontend._formats.htk.waveforms import Waveform, WaveformFormat
from frontend._formats.io.source import Source
from frontend._formats.kaldi.syntax import parse_flags
from frontend._options import Option, Settings, by_name, enhancement, pick, post
from frontend._plan.analyses import etsi
from frontend._plan.pipeline import AnyStream, Outputs, Pipeline, Use
from frontend._plan.post import pooling
from frontend._run import inputs

_COMMON_HELP = """\
 -F FORMAT    NIST (the default), HTK, RAW or WAV
 -swap        For RAW: the samples are big-endian
 -noc0        Leave out C0
 -nologE      Leave out the log energy
 -noh         Write no HTK header
 -q           Print only warnings and errors"""
_USAGE = f"""\
Usage: FrontEnd IN OUT [options]
       FrontEnd -S LIST [options]

 -S LIST      Code each pair of input and output names in LIST, in one process
 -fs KHZ      For RAW: 8, 11 or 16 (the default)
{_COMMON_HELP}
 --use-power  Sum powers in each band, where the standard sums magnitudes

Enhancement options, such as --suppress=mfcc-mmse, may stand anywhere.
`frontend shims --help-all` lists them.
"""
_ADVANCED_USAGE = f"""\
Usage: AdvFrontEnd IN OUT [FLAGS] [options]
       AdvFrontEnd -S LIST [options]

FLAGS gets a line for each frame: 1 for speech, and else 0. derivCalc drops frames by it.

 -S LIST      Code the two or three names on each line of LIST, in one process
 -fs KHZ      For RAW: 8 or 16 (the default)
{_COMMON_HELP}

--post, --dereverb and the presets that denoise the audio, such as --preset=voice, may stand
anywhere. `frontend shims --help-all` lists their options.
"""
_SWITCHES = ("-swap", "-noc0", "-nologE", "-noh", "-q")
_PIECE_BYTES = 1 << 22
_FORMATS = ("NIST", "HTK", "RAW", "WAV")


class _Program(NamedTuple):
    kind: str
    syntax: Syntax
    options: tuple[Option, ...] = ()  # Of its analysis.


_PROGRAMS = {
    "FrontEnd": _Program(
        "etsi",
        Syntax(_USAGE, _SWITCHES, {"-F": _FORMATS, "-fs": ("8", "11", "16")}),
        (etsi.USE_POWER,),
    ),
    "AdvFrontEnd": _Program(
        "afe",
        Syntax(_ADVANCED_USAGE, _SWITCHES, {"-F": _FORMATS, "-fs": ("8", "16")}, takes_flags=True),
    ),
}


class _Coded(NamedTuple):
    names: Names
    samples: NDArray[Any]
    flags: Floats | None
    pipeline: Pipeline


def run(invocation: Invocation) -> int:
    return etsi_tool.run(invocation, _PROGRAMS[invocation.name].syntax, partial(_code, invocation))


def _code(invocation: Invocation, arguments: Arguments) -> None:
    program, switches = _PROGRAMS[invocation.name], arguments.switches
    known = (*enhancement.OPTIONS, *program.options)
    given = invocation.built_in | parse_flags(arguments.long_options, by_name(known))
    guard.check(
        [inputs.named(enhancement.OPTIONS, given, *arguments.scripts)],
        [
            *etsi_tool.outputs((n.target for n in arguments.names), contents.HTK_FEATURES),
            *etsi_tool.outputs((n.flags for n in arguments.names), contents.SPEECH_FLAGS),
        ],
    )
    settings, memo = enhancement.resolve(given), Memo(given, {})
    is_logged = changes_features(settings) and "-q" not in switches
    to_stderr(log := f"{invocation.name}: {summary(settings)}\n" if is_logged else "")
    levels = {"c0": "-noc0" not in switches, "log_energy": "-nologE" not in switches}
    kind = Kind("MFCC").plus("0" * levels["c0"] + "E" * levels["log_energy"])
    kind, has_header = kind.with_orders(post.orders(settings["post"])), "-noh" not in switches

    frames, options = 0, levels | pick(known, given)
    speakers = pooling.take_speakers(options)
    statics = _statics(program.kind, arguments, options, pools=bool(speakers))
    for done in pooling.finish(statics, speakers):
        names, samples, flags, pipeline = done.extra
        etsi_tool.write_features(names.target, done.features, kind, has_header=has_header)
        if names.flags and flags is not None:
            etsi_tool.write_flags(names.flags, flags)
        frames += len(done.features)
    form = etsi_tool.for_launcher(kind, has_header=has_header)
    if "-q" not in switches:
        wrote = f"{invocation.name}: wrote "
        of_what = f" frames of {kind} to {len(arguments.names)} file(s)\n"
        to_stderr(f"{wrote}{frames}{of_what}")
        form |= {"log": _system.encode(log + wrote), "log_after_count": of_what}
    if not arguments.scripts:
        memo.save(pipeline, names.source, samples, form | {"flags": names.flags and "written"})


def _statics(
    kind: str, arguments: Arguments, options: Settings, *, pools: bool
) -> Iterator[pooling.Pending[_Coded]]:
    @cache
    def pipeline(rate: float) -> Pipeline:
        return Extractor(kind, sample_frequency=rate, **options)._pipeline

    form = WaveformFormat(arguments.values.get("-F", "NIST"))
    if form.name == "RAW":
        period = UNITS_PER_SECOND / (1000 * int(arguments.values.get("-fs", 16)))
        form = WaveformFormat("NOHEAD", period, ">" if "-swap" in arguments.switches else "<")
    for names in arguments.names:
        source, pieces = names.source, _read_in_pieces(form, names.source)
        first = next(pieces)
        key = Name(source, source).key
        try:
            # To the nearest 10 Hz, since an HTK header can only give 11 kHz as a period of 909.
            coder = pipeline(round(UNITS_PER_SECOND / first.period, -1))
            stream = coder.open(key, Use(has_steps=not pools))
            outputs = _outputs(stream, (piece.samples for piece in chain([first], pieces)))
        except FrontendError as error:
            raise FrontendError(f"{source}: {error}") from None
        if not len(outputs["features"]):
            warn(
                f"{source}: {len(first.samples)} samples make no frame, so {names.target} has none"
            )
        # A list's utterances may wait for their speaker's last, and should not hold their audio.
        kept = first.samples[:0].copy() if arguments.scripts else first.samples
        coded = _Coded(names, kept, outputs.get("speech"), coder)
        yield pooling.Pending(key, outputs["features"], coder.post if pools else None, coded)


def _read_in_pieces(form: WaveformFormat, path: str) -> Iterator[Waveform]:
    """At least one. Only audio with no header can be cut anywhere."""
    if not form.is_headerless:
        data = filters.read(path, None)[0]
        yield form.decode(path, data, files.guess_order(data) or ">")
        return
    with Source.file(path) as source:
        yield form.decode(path, source.read(_PIECE_BYTES))
        while data := source.read(_PIECE_BYTES):
            yield form.decode(path, data)


def _outputs(stream: AnyStream, pieces: Iterable[NDArray[Any]]) -> Outputs:
    held: dict[str, bytearray] = defaultdict(bytearray)  # These grow in place.
    for samples in pieces:
        for name, rows in stream.push(samples, 1.0, False).items():
            held[name] += rows.data
    rest = stream.push(samples[:0], 1.0, True)
    for name, rows in rest.items():
        held[name] += rows.data
    return {n: np.frombuffer(held[n], np.float32).reshape(-1, rest[n].shape[1]) for n in rest}
