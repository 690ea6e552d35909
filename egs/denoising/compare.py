"""Compares denoisers by PESQ, STOI and SI-SDR, and by the word errors of pretrained recognisers."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from frontend import FrontendError

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

import conditions
import denoisers
import measures
import tables
from conditions import CLEAN, IN_NOISE, SET_B, VOICEBANK, Item, Pcm

_VOICEBANK_STEP = 4  # Of its files, for the recognisers. Every second of those is scored too.
Outputs = dict[str, list[Pcm]]


def read_items(arguments: argparse.Namespace) -> Iterator[Item]:
    if arguments.voicebank:
        yield from conditions.voicebank(arguments.voicebank, _VOICEBANK_STEP * arguments.every)
    if arguments.sentences:
        speech, noise = arguments.sentences
        noises = conditions.noises_in(noise, list(filter(None, arguments.noises.split(","))))
        mixed = list(conditions.sentences(speech, noises, arguments.every))
        yield from mixed
        if arguments.responses:
            clean = [item for item in mixed if item.condition == CLEAN]
            yield from conditions.in_rooms(clean, noises, arguments.responses)
    if arguments.distant:
        yield from conditions.distant(arguments.distant, arguments.every)


def label_of(options: str) -> str:
    return f"`{options}`" if options else "The default"


def denoise(arguments: argparse.Namespace, items: list[Item]) -> Outputs:
    outputs = {tables.UNTOUCHED: [item.noisy for item in items]}
    for options in arguments.ours:
        outputs[label_of(options)] = denoisers.ours(options, items)
    for peers, takes_folders in ((arguments.peer, False), (arguments.folder_peer, True)):
        for name, command in peers:
            audio = denoisers.peer(command, items, arguments.work, takes_folders=takes_folders)
            share = arguments.peers_keep
            label = f"{name}, {share:g} kept" if share else name
            outputs[label] = denoisers.with_input(share, audio, items)
    return outputs


def quality_table(items: list[Item], outputs: Outputs, work: Path, against: str) -> str:
    chosen = [i for i, item in enumerate(items) if item.condition == VOICEBANK][::2]
    title = "VoiceBank-DEMAND" if chosen else "the sentences in noise"
    chosen = chosen or [i for i, item in enumerate(items) if item.condition in IN_NOISE]
    journal = measures.Journal(work / "quality.jsonl")
    scores = {
        label: journal.get([(audio[i], items[i].clean) for i in chosen], measures.quality)
        for label, audio in outputs.items()
    }
    return f"Quality on {title}, {len(chosen)} files:\n\n{tables.quality(scores, against)}\n"


def error_table(
    recogniser: measures.Recogniser, items: list[Item], outputs: Outputs, against: str
) -> str:
    # Without a transcript, what is heard in the clean audio stands in for one.
    unlabelled = {i.key: i.clean for i in items if i.words is None and i.condition == CLEAN}
    stand_ins = dict(zip(unlabelled, recogniser.hear(list(unlabelled.values())), strict=True))
    spoken = [stand_ins.get(i.key) or i.words or "" for i in items]
    errors = {label: recogniser.count_errors(spoken, audio) for label, audio in outputs.items()}
    rates = tables.word_errors(items, recogniser.count_words(spoken), errors, against)
    return f"Word errors of {recogniser.name}, in percent:\n\n{rates}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="the folder in which results are kept")
    add("--voicebank", type=Path, help="a folder with clean/, noisy/ and text")
    add("--sentences", type=Path, nargs=2, metavar=("SPEECH", "NOISE"), help="two folders to mix")
    add(
        "--noises",
        default=",".join(SET_B),
        help="names in NOISE, or nothing for all (default: set B)",
    )
    add("--responses", type=Path, help="a folder of ROOM/*.wav, to play the sentences through")
    add("--distant", type=Path, help="a folder of real recordings, and their text")
    add("--every", type=int, default=1, metavar="N", help="take every Nth recording")
    add("--ours", action="append", default=[], metavar="OPTIONS", help="of frontend denoise")
    add("--against", metavar="OPTIONS", help="those of --ours that changes are measured from")
    for flag, help_text in (
        ("--peer", "takes IN.wav and OUT.wav, at its end or as $1 and $2"),
        ("--folder-peer", "the same for two folders, if it is slow to start"),
    ):
        add(flag, action="append", default=[], nargs=2, metavar=("NAME", "COMMAND"), help=help_text)
    add("--peers-keep", type=float, default=0, metavar="SHARE", help="as --keep-noise, for peers")
    measures.add_recogniser_options(parser)
    arguments = parser.parse_args()
    if not (arguments.voicebank or arguments.sentences or arguments.distant):
        parser.error("give --voicebank, --sentences or --distant")
    if arguments.responses and not arguments.sentences:
        parser.error("--responses needs --sentences")
    if arguments.against not in (None, *arguments.ours):
        parser.error("--against must repeat one of --ours")
    against = tables.UNTOUCHED if arguments.against is None else label_of(arguments.against)
    if arguments.every < 1 or not 0 <= arguments.peers_keep <= 1:
        parser.error("--every must be at least 1, and --peers-keep from 0 to 1")
    try:
        arguments.work.mkdir(parents=True, exist_ok=True)
        items = list(read_items(arguments))
        outputs = denoise(arguments, items)
        if arguments.voicebank or arguments.sentences:
            print(quality_table(items, outputs, arguments.work, against), flush=True)
        for recogniser in measures.recognisers(arguments):
            print(error_table(recogniser, items, outputs, against), flush=True)
    except (FrontendError, OSError, ImportError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
