"""gss: the commands of the package for guided source separation that recipes call, on a CPU."""

import argparse
import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from frontend._cli.invocation import Invocation
from frontend._errors import DataLossError, FrontendError, require_extra, warn
from frontend._formats import contents, guard, rttm
from frontend._formats.audio.joining import Joined
from frontend._formats.audio.recordings import open_recording
from frontend._formats.audio.samples import FULL_SCALE, Stream
from frontend._formats.io.sink import replacing
from frontend._formats.rttm import Turn
from frontend._run import file_names, inputs
from frontend._run.separating import separated, write_audio
from frontend._separator import Separator

_MOST_MICROPHONES = 16
# They tune the original's method, or how it fills a GPU.
_IDLE = (
    *("--bss-iterations -i", "--context-duration", "--max-segment-length", "--max-batch-duration"),
    *("--max-batch-cuts", "--num-buckets", "--duration-tolerance", "--profiler-output"),
)


def _parser() -> argparse.ArgumentParser:
    def channels(text: str) -> list[int]:
        return [int(word) for word in text.split(",")]

    parser = argparse.ArgumentParser("gss", description="Runs frontend separate in place of GSS.")
    groups = parser.add_subparsers(required=True, metavar="enhance|utils")
    enhance = groups.add_parser("enhance").add_subparsers(required=True, metavar="cuts|recording")
    for name, action, positionals in (
        ("cuts", _enhance_cuts, ("cuts_per_recording", "cuts_per_segment")),
        ("recording", _enhance_recording, ("recording", "rttm")),
    ):
        (own := enhance.add_parser(name)).set_defaults(action=action)
        for positional in (*positionals, "enhanced_dir"):
            own.add_argument(positional)
        own.add_argument("--channels", "-c", type=channels)
        own.add_argument("--no-wpe", action="store_false", dest="wpe")
        own.add_argument("--use-wpe", action="store_true", dest="wpe", default=True)
        own.add_argument("--min-segment-length", type=float, default=0)
        own.add_argument("--num-workers", type=int, default=1, help="threads")
        own.add_argument("--force-overwrite", action="store_true")
        own.add_argument("--enhanced-manifest", "-o")
        own.add_argument("--use-garbage-class", "--no-garbage-class", action="store_true")
        for names in _IDLE:
            own.add_argument(*names.split(), metavar="X", help="has no effect")
    own.add_argument("--recording-id")
    utils = groups.add_parser("utils").add_subparsers(required=True, metavar="split|gpu_check")
    (split := utils.add_parser("split")).set_defaults(action=_split)
    split.add_argument("num_splits", type=int)
    split.add_argument("manifest", type=Path)
    split.add_argument("output_dir", type=Path)
    (check := utils.add_parser("gpu_check")).set_defaults(action=lambda *_: 0)
    check.add_argument("arguments", nargs="*")
    return parser


def run(invocation: Invocation) -> int:
    given = _parser().parse_args(invocation.arguments)
    require_extra("lhotse", "lhotse")
    status: int = given.action(invocation, given)
    return status


def _cuts(path: str | Path) -> list[Any]:
    from lhotse import CutSet

    try:
        cuts = list(CutSet.from_file(path) or ())
        if all(cut.recording_id for cut in cuts):
            return cuts
    except Exception as error:  # lhotse has no kind of its own.
        raise FrontendError(f"{path} is no manifest of cuts from recordings: {error}") from None
    raise FrontendError(f"{path} has a cut with no recording")


def _turn(cut: Any) -> Turn:
    if not (cut.supervisions and cut.supervisions[0].speaker):
        raise FrontendError(f"the cut {cut.id} has no speaker")
    return Turn(cut.supervisions[0].speaker, cut.start, cut.end)


def _split(_: Invocation, given: argparse.Namespace) -> int:
    from lhotse import CutSet

    cuts = sorted(_cuts(given.manifest), key=lambda cut: (cut.recording_id, _turn(cut).talker))
    if not 1 <= given.num_splits <= len(cuts):
        raise FrontendError(f"cannot split {len(cuts)} cuts into {given.num_splits} parts")
    suffix = "".join(given.manifest.suffixes)
    given.output_dir.mkdir(parents=True, exist_ok=True)
    for number, part in enumerate(CutSet.from_cuts(cuts).split(given.num_splits), 1):
        part.to_file((given.output_dir / given.manifest.stem).with_suffix(f".{number}{suffix}"))
    return 0


def _enhance_recording(invocation: Invocation, given: argparse.Namespace) -> int:
    from lhotse import MultiCut, Recording, SupervisionSegment

    with open_recording(given.recording):  # Its errors are clearer than lhotse's.
        recording = Recording.from_file(given.recording, given.recording_id)
    turns = rttm.turns_of(rttm.read(given.rttm), given.rttm, recording.id)
    cuts, channels = [], recording.channel_ids
    for number, (talker, start, end) in enumerate(turns):
        said = SupervisionSegment(str(number), recording.id, 0, end - start, speaker=talker)
        cuts.append(MultiCut(said.id, start, end - start, channels, [said], recording=recording))
    return _enhance(invocation, given, {recording.id: turns}, cuts)


def _enhance_cuts(invocation: Invocation, given: argparse.Namespace) -> int:
    labels: dict[str, list[Turn]] = defaultdict(list)
    for cut in _cuts(given.cuts_per_recording):
        labels[cut.recording_id] += [
            Turn(each.speaker, max(0, cut.start + each.start), cut.start + each.end)
            for each in cut.supervisions
            if each.speaker and each.start < cut.duration
        ]
    return _enhance(invocation, given, labels, _cuts(given.cuts_per_segment))


def _enhance(
    invocation: Invocation,
    given: argparse.Namespace,
    labels: dict[str, list[Turn]],
    cuts: list[Any],
) -> int:
    invocation.log("This is frontend separate, and not GSS; the options of its method are ignored")
    options: dict[str, Any] = {} if given.wpe else {"dereverb": False}
    separator = Separator(**invocation.built_in | options)
    recordings: dict[str, dict[str, Any]] = defaultdict(dict)  # Their cuts, by output.
    for cut in cuts:
        if cut.duration > given.min_segment_length:
            name, (talker, start, end) = cut.recording_id, _turn(cut)
            stem = f"{name}-{talker}-{round(100 * start):06d}_{round(100 * end):06d}"
            path = Path(given.enhanced_dir, file_names.stem(name), f"{file_names.stem(stem)}.flac")
            recordings[name][str(path)] = cut
    status = 0
    for name, own in recordings.items():
        due = {p: cut for p, cut in own.items() if given.force_overwrite or not os.path.exists(p)}
        try:
            if name not in labels:
                raise FrontendError("the cuts of whole recordings do not have it")
            if due:
                _write(invocation, separator, given, labels[name], due)
            invocation.log(f"{name}: wrote {len(due)} of {len(own)} segments")
        except DataLossError:
            raise
        except FrontendError as error:
            invocation.error(f"{name}: {error}")
            status = 1
    if given.enhanced_manifest and not status:
        written = {path: cut for own in recordings.values() for path, cut in own.items()}
        _write_manifest(given.enhanced_manifest, written)
    return status


def _write(
    invocation: Invocation,
    separator: Separator,
    given: argparse.Namespace,
    labels: list[Turn],
    due: dict[str, Any],
) -> None:
    first = next(iter(due.values()))
    reads = inputs.files(*(each.source for each in first.recording.sources if each.type == "file"))
    guard.check([reads], [guard.file(path, contents.AUDIO) for path in due])
    seconds = first.recording.duration
    turns = [t._replace(end=min(t.end, seconds)) for t in (*labels, *map(_turn, due.values()))]
    channels = given.channels or (
        first.channel if isinstance(first.channel, list) else [first.channel]
    )
    with (
        _opened(first.recording, channels) as heard,
        separated(separator, heard, turns, max(1, given.num_workers), invocation.log) as result,
    ):
        for path, cut in due.items():
            span = range(round(cut.start * result.rate), round(cut.end * result.rate))
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with replacing(path) as sink:
                blocks = result.excerpt(_turn(cut).talker, span)
                write_audio("flac", "PCM_16", path, result.rate, blocks, sink)


@contextlib.contextmanager
def _opened(recording: Any, channels: Sequence[int]) -> Iterator[Stream]:
    """Plain files are read a block at a time. lhotse reads any other kind, whole."""
    if missing := set(channels) - set(recording.channel_ids):
        raise FrontendError(f"it has no channel {min(missing)}")
    if (count := len(channels)) > _MOST_MICROPHONES:
        channels = [channels[n * count // _MOST_MICROPHONES] for n in range(_MOST_MICROPHONES)]
        warn(f"{recording.id}: using {_MOST_MICROPHONES} of its {count} channels, evenly spread")
    sources = [each for each in recording.sources if set(each.channels) & set(channels)]
    if recording.transforms or any(each.type != "file" for each in sources):
        samples = recording.load_audio(list(channels)).T * FULL_SCALE
        yield Stream(recording.id, recording.sampling_rate, len(channels), "", None, [samples])
        return
    held = [channel for each in sources for channel in each.channels]
    columns = [held.index(channel) for channel in channels]
    with contextlib.ExitStack() as files:
        parts = [files.enter_context(open_recording(each.source)) for each in sources]
        whole = Joined([part.as_stream() for part in parts], [0] * len(parts)).stream
        if whole.channels != len(held):
            raise FrontendError(f"its files have {whole.channels} channels, and not {len(held)}")
        yield whole._replace(channels=len(columns), blocks=(x[:, columns] for x in whole.blocks))


def _write_manifest(target: str, written: dict[str, Any]) -> None:
    from lhotse import CutSet, Recording
    from lhotse.utils import fastcopy

    cuts = []
    for path, source in written.items():
        cut = Recording.from_file(path).to_cut()
        place = {"id": cut.id, "recording_id": cut.id, "start": 0, "duration": cut.duration}
        cut.supervisions = [fastcopy(source.supervisions[0], channel=0, **place)]
        cuts.append(cut)
    CutSet.from_cuts(cuts).to_file(target)
