"""One job of run_gss.sh: a session of CHiME-6, into a file for each utterance."""

import json
import subprocess
import sys
import tempfile
import wave
from collections import Counter
from pathlib import Path
from typing import Any

Utterance = dict[str, Any]


def hundredths(time: str) -> int:
    hours, minutes, seconds = time.split(":")
    return round(100 * (3600 * int(hours) + 60 * int(minutes) + float(seconds)))


def microphones(folder: Path, session: str, said: list[Utterance], *, every: bool) -> list[Path]:
    """The two outer ones of every array, or all four of the usual reference array."""
    references = Counter(each["ref"] for each in said if "ref" in each)
    if every or not references:
        return sorted(folder.glob(f"{session}_U*.CH[14].wav"))
    return sorted(folder.glob(f"{session}_{references.most_common(1)[0][0]}.CH?.wav"))


def cut(track: Path, start: int, end: int, target: Path) -> None:
    with wave.open(str(track)) as source, wave.open(str(target), "wb") as sink:
        hop = source.getframerate() // 100
        sink.setparams(source.getparams())
        source.setpos(start * hop)
        sink.writeframes(source.readframes((end - start) * hop))


def main(use_multiarray: str, threads: str, enhanced: str, job: str, *transcriptions: str) -> None:
    path = Path(transcriptions[int(job) - 1])
    session, part, said = path.stem, path.parent.name, json.loads(path.read_bytes())
    audio = path.parents[2] / "audio" / part
    if not (files := microphones(audio, session, said, every=use_multiarray == "true")):
        sys.exit(f"{audio} has no array's files for {session}")
    turns = [
        (each["speaker"], start, end, "[redacted]" in each["words"])
        for each in said
        if "speaker" in each
        and (start := hundredths(each["start_time"])) < (end := hundredths(each["end_time"]))
    ]
    folder = Path(enhanced, "audio", part)
    folder.mkdir(parents=True, exist_ok=True)
    # The recipe takes every WAV file under audio/ for an utterance.
    with tempfile.TemporaryDirectory(dir=enhanced) as scratch:
        labels, tracks = Path(scratch, "labels.rttm"), Path(scratch, "tracks")
        labels.write_text(
            "".join(
                f"SPEAKER {session} 1 {start / 100} {(end - start) / 100} <NA> <NA> {speaker}\n"
                for speaker, start, end, _ in turns
            )
        )
        options = f"--rttm={labels}", f"--jobs={threads}"
        if subprocess.run(["frontend", "separate", *options, *files, tracks]).returncode:
            sys.exit(f"{session} could not be separated")
        for speaker, start, end, is_redacted in turns:
            if not is_redacted:
                name = f"{speaker}_{session}-{start:07d}-{end:07d}.wav"
                cut(tracks / f"{speaker}.wav", start, end, folder / name)


if __name__ == "__main__":
    main(*sys.argv[1:])
