"""info: what this installation offers, or what a file holds."""

import contextlib
import os
import platform
from collections import Counter

import numpy as np

from frontend import __version__, _core, _system
from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._extractor import Extractor
from frontend._formats.audio.folders import has_audio_suffix
from frontend._formats.audio.recordings import open_recording, starts_as_audio
from frontend._formats.htk import files
from frontend._formats.io.source import Source
from frontend._formats.kaldi.features import read_features
from frontend._formats.kaldi.specifiers import as_rspecifier
from frontend._models.archive import Arrays, Header
from frontend._models.mapping import model_file
from frontend._models.mel_cnn import model_file as mel_cnn
from frontend._models.subband_rnn import model_file as subband_rnn
from frontend._options import as_flags
from frontend._options.methods import METHODS, TRACKERS
from frontend._options.post import USAGE
from frontend._options.presets import PRESETS
from frontend._plan import MAGIC, Plan, make_engine
from frontend._plan.stages import STAGES, Request
from frontend._run.denoising import pushed

_USAGE = command_line.Usage(
    "Lists the methods, presets and versions, or describes a file or a table of any kind of ours.",
    "[FILE_OR_RSPECIFIER]",
    {},
)
Section = dict[str, object]


def run(invocation: Invocation) -> int:
    _, names = command_line.parse(invocation, _USAGE)
    sections = {names[0]: _describe(names[0])} if names else _installation()
    blocks = (
        "\n".join((f"{title}:", *(f"  {name:<17}{value}" for name, value in rows.items())))
        for title, rows in sections.items()
    )
    print("\n\n".join(blocks).encode(errors="backslashreplace").decode())
    return 0


def _installation() -> dict[str, Section]:
    def delay(method: str) -> str:
        frames = Extractor(suppress=method).delay
        return "whole utterance" if frames is None else f"delay {frames} frames"

    supported = ", ".join(_core.instruction_sets())
    return {
        "Versions": {
            "frontend": __version__,
            "Python": platform.python_version(),
            "NumPy": np.__version__,
            "instruction set": f"{_core.instruction_set()} (of {supported})",
            "C library": _system.NATIVE,
        },
        "Methods (--suppress)": {
            name: f"{row.summary}; {row.tracker or 'no tracker'}, {delay(name)}"
            for name, row in METHODS.items()
        },
        "Noise trackers (--noise)": {name: row.summary for name, row in TRACKERS.items()},
        "Steps (--post)": dict(USAGE),
        "Presets (--preset)": {name: " ".join(as_flags(s)) for name, s in PRESETS.items()},
    }


def _describe(name: str) -> Section:
    if not os.path.isfile(name):
        return _describe_table(as_rspecifier(name))
    with Source.file(name) as source:
        opening = source.buffered()
    if opening.startswith(b"PK\x03\x04"):
        if subband_rnn.FORMAT.recognises(name):
            return _describe_denoiser(subband_rnn.load(name))
        is_gain = mel_cnn.FORMAT.recognises(name)
        return mel_cnn.FORMAT.load(name, _describe_gain) if is_gain else _describe_mapping(name)
    if opening.startswith(MAGIC):
        return _describe_plan(name)
    if starts_as_audio(opening):
        return _describe_recording(name)
    # A key has no zero byte, while a frame count or a period always has one.
    if b"\0" in opening[:8].partition(b" \0B")[0] and files.guess_order(opening):
        return _describe_htk(name)
    if has_audio_suffix(name):
        return _describe_recording(name)
    return _describe_table(f"{'scp' if name.endswith('.scp') else 'ark'}:{name}")


def _describe_recording(path: str) -> Section:
    with open_recording(path) as recording:
        cores = _channel_judges(recording.rate, recording.channels)
        count = sum(len(block) for block, _ in pushed(list(cores.values()), recording.as_stream()))
    found = {
        name: f"\n{'':19}".join(each.text for each in core.findings()) or usual
        for (name, usual), core in cores.items()
    }
    return {
        "format": f"audio, {recording.encoding}",
        "rate": f"{recording.rate} Hz",
        "channels": recording.channels,
        "samples": f"{count} ({count / recording.rate:.3f} s)",
        **found,
    }


def _channel_judges(rate: int, channels: int) -> dict[tuple[str, str], _core.Stream]:
    """By the name of their row, and what it says if they find nothing."""
    judges = {
        ("for denoise", "no channel is treated apart"): "mix-down",
        ("for beamform", "no channel is shifted or left out"): "align",
    }
    cores = {}
    for row, name in judges.items() if channels > 1 else ():
        # A recording that the command would refuse is still described.
        with contextlib.suppress(FrontendError):
            own = STAGES[name](Request({"mono": True}, rate, beamforms=True)) or {}
            cores[row] = make_engine(Plan([{"name": name, **own}])).open(b"", channels)
    return cores


def _describe_plan(path: str) -> Section:
    try:
        with Source.file(path) as source:
            plan = _core.ExportedPlan(bytes(source.read_rest()))
        engine = plan.engine(rate := plan.rates[0])
        channels, per_second = plan.fewest_channels, plan.rows_per_second(rate)
        columns = engine.open(b"", channels).columns
    except FrontendError as error:
        raise FrontendError(f"{path}: {error}") from None
    delay, heard = engine.delay, f"{channels} channel(s) at {rate} Hz"
    return {
        "format": f"plan for {plan.kind}, from release {plan.release}",
        "rates": f"{', '.join(map(str, sorted(plan.rates)))} Hz",
        "outputs": ", ".join(engine.outputs),
        "rows": f"{per_second:g} a second, of {columns} value(s), from {heard}",
        "delay": "the whole recording" if delay is None else f"{1000 * delay / per_second:.0f} ms",
        "settings": _system.decode(plan.settings),
    }


def _describe_gain(header: Header, arrays: Arrays) -> Section:
    return {
        "format": "mel CNN for robust, from train-gain",
        "weights": sum(array.size for array in mel_cnn.checked(header, arrays).values()),
        "training": " ".join(as_flags(header["training"])),
    }


def _describe_denoiser(model: subband_rnn.Model) -> Section:
    presets = " or ".join(name for name, kind in subband_rnn.BUILT_IN.items() if kind == model.kind)
    purpose = "speech detector" if model.is_detector else f"denoiser for {presets}, from train-gain"
    return {
        "format": purpose,
        "weights": sum(array.size for array in model.weights.values()),
        "training": " ".join(as_flags(model.training)),
    }


def _describe_mapping(path: str) -> Section:
    model = model_file.load(path)
    return {
        "format": f"mapping, {model.kind}",
        "components": len(model.mixture.weights),
        "dimension": model.columns,
        "features": " ".join(as_flags(model.features)),
        "noise features": " ".join(as_flags(model.noise)) or "none",
    }


def _describe_htk(path: str) -> Section:
    with Source.file(path) as source:
        data = source.read_rest()
    order = files.guess_order(data) or ">"
    header = files.Header.unpack(data, order)
    assert header is not None
    section: Section = {
        "format": f"HTK, {'big' if order == '>' else 'little'}-endian",
        "kind": header.kind,
        "period": f"{header.period} ({header.period / 1e4:g} ms)",
    }
    if header.kind.base == "WAVEFORM":
        return section | {"samples": header.rows}
    frames, columns = files.decode(path, data, header, order).shape
    return section | {"frames": frames, "dimension": columns}


def _describe_table(rspecifier: str) -> Section:
    first_key, frames, low, high = None, 0, np.inf, -np.inf
    lengths: Counter[int] = Counter()
    widths = set()
    for key, array in read_features(rspecifier):
        first_key = first_key or key
        lengths[len(array)] += 1
        frames += len(array)
        if array.size:
            widths.add(array.shape[1] if array.ndim == 2 else 1)
            with np.errstate(invalid="ignore"):  # Reading has warned of any NaN.
                low, high = np.minimum(low, array.min()), np.maximum(high, array.max())
    if first_key is None:
        raise FrontendError(f"{rspecifier} is empty")
    return {
        "format": "Kaldi table",
        "utterances": f"{lengths.total()}, the first being {first_key}",
        "frames": f"{frames}, from {min(lengths)} to {max(lengths)} an utterance",
        "dimension": ", ".join(map(str, sorted(widths))),
        "values": f"from {low:.6g} to {high:.6g}",
    }
