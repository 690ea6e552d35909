"""Compares ways to separate the talkers of a meeting, by word errors, times and speed."""

import argparse
import hashlib
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from frontend import Beamformer, FrontendError, Separator

sys.path += [str(Path(__file__).resolve().parents[1] / n) for n in ("", "denoising", "arrays")]

import measures
import peer
import task
import times
from common.markdown import table
from conditions import RATE, Pcm
from meetings import Meeting

System = Callable[[Meeting], list[Pcm]]  # It gives the audio of each turn.


def cut(meeting: Meeting, track_of: Callable[[str], Pcm]) -> list[Pcm]:
    return [track_of(name)[round(a * RATE) : round(b * RATE)] for name, a, b in meeting.turns]


def one_microphone(meeting: Meeting) -> list[Pcm]:
    return cut(meeting, lambda _: meeting.heard[:, 0])


def beamformed(meeting: Meeting) -> list[Pcm]:
    track = Beamformer()(meeting.heard)
    return cut(meeting, lambda _: track)


def guided(meeting: Meeting) -> list[Pcm]:
    return cut(meeting, Separator()(meeting.heard, meeting.turns)[0].__getitem__)


def unguided(meeting: Meeting) -> list[Pcm]:
    """A talker who is not found gets silence, and so loses every word."""
    tracks, turns = Separator()(meeting.heard)
    names, silence = times.match(meeting.turns, turns).names, np.zeros_like(meeting.heard[:, 0])
    return cut(meeting, lambda name: tracks[names[name]] if name in names else silence)


def gss(meeting: Meeting) -> list[Pcm]:
    return [peer.gss(meeting.heard, meeting.turns, turn) for turn in meeting.turns]


def kept_gss(work: Path, meeting: Meeting) -> list[Pcm]:
    """It is slow, so what it gives is kept, by the audio that it was given."""
    path = work / f"gss-{hashlib.sha256(meeting.heard.tobytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        np.savez(work / "partial.npz", *gss(meeting))
        (work / "partial.npz").rename(path)
    return list(np.load(path).values())


def error_table(
    recogniser: measures.Recogniser, held: Sequence[Meeting], outputs: dict[str, list[Pcm]]
) -> str:
    sentences = [said.sentence for meeting in held for said in meeting.said]
    # Without a transcript, what is heard in the dry speech stands in for one.
    spoken = [each.words or recogniser.hear([each.samples])[0] for each in sentences]
    words = recogniser.count_words(spoken)
    errors = [recogniser.count_errors(spoken, audio) for audio in outputs.values()]
    settings = np.array([str(meeting.setting) for meeting in held for _ in meeting.said])
    pools = {name: settings == name for name in dict.fromkeys(settings)}
    pools[f"All {words.sum():.0f} words"] = np.full(len(words), True)
    rows = [
        (name, *(float(100 * each[pool].sum() / words[pool].sum()) for each in errors))
        for name, pool in pools.items()
    ]
    return table((f"Word errors of {recogniser.name}, %", *outputs), rows)


def time_table(held: Sequence[Meeting]) -> str:
    totals: dict[str, np.ndarray] = {}
    for meeting in held:
        tracks, turns = Separator()(meeting.heard)
        _, wrong, spoken = times.match(meeting.turns, turns)
        for name in (str(meeting.setting), "All"):
            counts = 1, len(tracks) == meeting.setting.talkers, wrong, spoken
            totals[name] = totals.pop(name, 0) + np.array(counts)
    rows = [
        (name, f"{right} of {count}", float(100 * wrong / spoken))
        for name, (count, right, wrong, spoken) in totals.items()
    ]
    return table(("With no labels", "Talkers counted rightly", "Time in error, %"), rows)


def speed_table(meeting: Meeting) -> str:
    seconds = {}
    for name, system in {"GSS": gss, "Guided": guided, "No labels": unguided}.items():
        before = time.process_time()
        system(meeting)
        seconds[name] = time.process_time() - before
    length = len(meeting.heard) / RATE
    rows = [(name, own / length, f"{seconds['GSS'] / own:.0f}") for name, own in seconds.items()]
    return table((meeting.setting, "Processor time over real time", "Speed over GSS's"), rows, 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="the folder in which results are kept")
    add("speech", type=Path, help="a folder of sentences, with a `text` for those of the test")
    add("noise", type=Path, help="a recording of a steady noise")
    add("--measured", type=Path, help="the folder with rir_source_1.wav to rir_source_9.wav")
    add("--gss", action="store_true", help="also run GSS, which needs pb_bss and nara_wpe")
    add(
        "--rounds", type=int, default=1, help="of all the settings, for counting and timing talkers"
    )
    add("--speed", action="store_true", help="only time us and GSS, on the first with six channels")
    add("--tuning", action="store_true", help="other rooms, and the other sentences")
    measures.add_recogniser_options(parser)
    given = parser.parse_args()
    try:
        given.work.mkdir(parents=True, exist_ok=True)
        places = given.work, given.speech, given.noise, given.measured
        held = list(task.held(*places, rounds=1, tuning=given.tuning))
        if given.speed:
            print(speed_table(next(each for each in held if each.setting.microphones == 6)))
            return
        if given.rounds:
            every = list(task.held(*places, rounds=given.rounds, tuning=given.tuning))
            print(time_table(every), end="\n\n", flush=True)
        if not given.recognisers:
            return
        systems: dict[str, System] = {"One microphone": one_microphone, "`beamform`": beamformed}
        if given.gss:
            systems["GSS"] = lambda meeting: kept_gss(given.work, meeting)
        systems |= {"Guided": guided, "No labels": unguided}
        outputs = {name: [x for each in held for x in run(each)] for name, run in systems.items()}
        for recogniser in measures.recognisers(given):
            print(error_table(recogniser, held, outputs), end="\n\n", flush=True)
    except (FrontendError, OSError, ImportError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
