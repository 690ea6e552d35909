"""The one way to find the recordings in a folder."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from frontend._errors import FrontendError, some_of, warn

PLAIN_SUFFIXES = {
    *(".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".aifc", ".au", ".snd"),
    *(".caf", ".w64", ".rf64", ".sph", ".nist", ".voc", ".ircam", ".sf"),
}
MEDIA_SUFFIXES = {
    *(".m4a", ".m4b", ".aac", ".wma", ".amr", ".ac3", ".mka", ".weba", ".spx", ".mp2", ".wv"),
    *(".ape", ".tta", ".shn", ".wv1", ".wv2", ".mp4", ".m4v", ".mov", ".3gp", ".webm", ".mkv"),
    *(".avi", ".wmv", ".flv", ".ogv", ".mpg", ".mpeg", ".ts", ".mts"),
}
# What `denoise` keeps beside its audio. Its folder is often the next command's input.
_OUR_RECORDS = ("denoise.json", "report.tsv", ".lock", ".shards")
_TRANSCRIPT_SUFFIXES = (".lab", ".txt", ".textgrid")


def find_recordings(folder: Path, *, transcripts: list[Path] | None = None) -> list[Path]:
    """The audio files in it and below it, by their suffixes, in order. It warns of all others.

    Given a list for `transcripts`, it puts those there.
    """
    found: list[Path] = []
    passed: dict[str, list[Path]] = defaultdict(list)
    for paths in _walk(folder):
        plain = {path.stem for path in paths if path.suffix.lower() in PLAIN_SUFFIXES}
        is_ours = any(path.name == _OUR_RECORDS[0] for path in paths)
        for path in paths:
            if is_ours and path.name in _OUR_RECORDS:
                continue
            if path.name.startswith("."):
                passed["hidden"].append(path)
            elif transcripts is not None and _is_transcript(path):
                transcripts.append(path)
            elif not has_audio_suffix(path):
                passed["no audio suffix"].append(path)
            elif path.exists() and not path.is_file():  # Opening a pipe can wait for ever.
                passed["not a regular file"].append(path)
            elif is_media(path) and path.stem in plain:  # As a video beside its sound track.
                passed["an audio file has the same name"].append(path)
            else:
                found.append(path)
    for reason, paths in passed.items():
        report_passed_over(folder, paths, reason)
    if not found:
        raise FrontendError(f"{folder} holds no audio files")
    return sorted(found)


def has_audio_suffix(path: str | Path) -> bool:
    suffix = os.path.splitext(path)[1].lower()
    return suffix in PLAIN_SUFFIXES or suffix in MEDIA_SUFFIXES


def is_media(path: Path) -> bool:
    return path.suffix.lower() in MEDIA_SUFFIXES


def _is_transcript(path: Path) -> bool:
    return path.suffix.lower() in _TRANSCRIPT_SUFFIXES and path.is_file()


def report_passed_over(folder: Path, paths: Sequence[Path], reason: str) -> None:
    if paths:
        names = some_of([str(path.relative_to(folder)) for path in paths])
        warn(f"{folder}: passed over {len(paths)} ({reason}): {names}")


def _walk(folder: Path) -> Iterator[list[Path]]:
    """The files of each folder. A hidden folder is not entered, and counts as a file.

    Links are followed last, so a folder that has several names is read once, under its own.
    """

    def refuse(error: OSError) -> None:
        raise FrontendError(f"cannot list {error.filename}: {error.strerror}")

    seen: set[str] = set()
    tops, repeated = [folder], []
    for top in tops:  # It grows by the links that are found.
        for parent, folders, names in os.walk(top, onerror=refuse):
            if (real := os.path.realpath(parent)) in seen:
                repeated.append(Path(parent))
                folders.clear()
                continue
            seen.add(real)
            hidden = [name for name in folders if name.startswith(".")]
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            tops += [Path(parent, name) for name in folders if Path(parent, name).is_symlink()]
            yield [Path(parent, name) for name in (*names, *hidden)]
    report_passed_over(folder, repeated, "a link to a folder that is read under another name")
