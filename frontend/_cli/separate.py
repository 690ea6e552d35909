"""separate: a track for each talker around an array of microphones."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._formats import guard, rttm
from frontend._formats.audio import writing
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._options import Option, Settings, audio, by_name, pick, refuse_idle, separation
from frontend._plan.files import with_absolute_paths
from frontend._run import file_names, inputs, mixing, separating, sinks, sources
from frontend._run.runner import Runner
from frontend._run.sources import Corpus
from frontend._run.work import digest
from frontend._separator import Separator

RTTM = Option("rttm", str, None, "Who speaks when; without it, talkers are found by their places")
_USAGE = command_line.Usage(
    "Gives each talker around an array of 2 to 16 microphones a track, also where they overlap.\n"
    "IN is one file with all the channels, or a file for each. OUT_DIR gets NAME.wav for each\n"
    "talker, and talkers.rttm. If IN is a corpus, each recording gets such a folder in OUT_DIR.\n"
    "A data directory is guided by its segments and utt2spk, and gives a data directory.",
    "IN... OUT_DIR",
    {
        "Options": (RTTM, *separation.OPTIONS),
        "For long jobs": tuple(by_name((*command_line.CORPUS, separation.JOBS)).values()),
    },
    first=("rttm", "talkers", "jobs"),
    defaults=audio.ARRAY_DEFAULTS | audio.ARRAY_MASK | {"suppress": None},
)


def run(invocation: Invocation) -> int:
    given, (*paths, target) = command_line.parse(invocation, _USAGE)
    options = with_absolute_paths(separation.OPTIONS, pick(separation.OPTIONS, given))
    separator, source = Separator(**options), paths[0]
    is_file = writing.format_of(target) and not os.path.isdir(target)
    if is_file or target == "-" or is_specifier(target):
        raise FrontendError(f"the tracks need a folder, not {target}; was the output left out?")
    if "rttm" in given:
        refuse_idle(given.keys() & {"talkers"}, "with --rttm, which names the talkers")
    is_many = len(paths) == 1 and sources.is_corpus(source)
    is_data_dir = is_many and os.path.isdir(source) and not sources.is_audio_folder(source)
    with Runner(invocation, given, "segment" if is_data_dir else "recording") as runner:
        corpus = runner.read(source, whole=True, is_recording=not is_many)
        named = inputs.named(separation.OPTIONS, given, *invocation.configs, given.get("rttm"))
        corpus = corpus._replace(inputs=[*corpus.inputs, *inputs.files(*paths), *named])
        if is_data_dir:
            _to_data_dir(runner, given, separator, corpus, source, target)
            return runner.finish()
        refuse_idle(given.keys() & {"prune"}, "here: it needs a data directory")
        if corpus.is_folder and Path(target).resolve().is_relative_to(Path(source).resolve()):
            raise FrontendError(f"{target} lies in {source}, where it would be taken for input")
        runner.guard([corpus.inputs], [guard.folder(target, [separating.TURNS])])
        recordings = list(corpus.recordings())
        labels = rttm.read(given["rttm"]) if "rttm" in given else None
        if is_many:
            folders = {
                each.key: os.path.join(target, file_names.stem(each.key)) for each in recordings
            }
        else:
            refuse_idle(given.keys() & {"scheduler"}, "here: it needs a corpus")
            key = _name(paths, recordings[0].key, labels or ())
            recordings, folders = [recordings[0]._replace(key=key)], {key: target}
        if labels is not None:
            labels = {key: rttm.turns_of(labels, given["rttm"], key) for key in folders}
        work = separating.Tracks(
            separator,
            labels,
            {key: os.path.abspath(path) for key, path in folders.items()},
            [place.path for place in corpus.inputs],
            given.get("overwrite", False),
            max(1, given.get("jobs", 1) // len(recordings)),
            list(map(os.path.abspath, paths[1:])),
        )
        if not is_many:
            work.fill(recordings[0], invocation.log)
            return 0
        runner.run(work, recordings, sinks.Stream(runner.scratch, lambda *_: None))
    return runner.finish()


def _name(paths: Sequence[str], key: str, labelled: Collection[str]) -> str:
    """Corpora name a recording's files by adding to its name, as in S02_U01.CH1.wav."""
    if key in labelled:
        return key
    if paths == ["-"] and len(labelled) == 1:
        return next(iter(labelled))
    stems = [Path(path).stem for path in paths]
    shorter = [key[: cut.start()] for cut in re.finditer(r"(?<=.)[._-]", key)]
    shared = [name for name in reversed(shorter) if all(x.startswith(name) for x in stems)]
    usual = shared[0] if shared and paths[1:] else key
    return next((name for name in shared if name in labelled), usual)


def _to_data_dir(
    runner: Runner, given: Settings, separator: Separator, corpus: Corpus, source: str, target: str
) -> None:
    if "segments" not in corpus.tables:
        raise FrontendError(
            f"{source} has no segments to say who speaks when; "
            f"to separate its whole recordings, name {os.path.join(source, 'wav.scp')}"
        )
    refuse_idle(given.keys() & {"rttm", "talkers"}, "on a data directory, whose segments guide it")
    items = list(corpus.utterances)
    names = {item.key: file_names.wav_path(item.key) for item in items}
    product, work = (
        separating.SEGMENTS,
        separating.Segments.of(separator, corpus, given.get("jobs", 1)),
    )
    runner.guard([corpus.inputs], [guard.folder(target, (*product.rewritten, *names.values()))])
    output = runner.claim(target, product, separating.job("segments", separator), items, names)
    state = {name: digest(work.turns(name)) for name in work.recordings}
    runner.run(work, items, separating.Files(output, names, state))
    output.settle(items, runner.failures, corpus)
    copies = [item._replace(copy_of=(item.key, "")) for item in items]
    output.finish(*mixing.data_dir(corpus, copies, output), runner.failures)
