"""Small corpora, for the tests that run a command on one folder many times."""

from pathlib import Path

import soundfile

from support import wav_bytes, white_noise

SOUNDS = [white_noise(1600, seed) for seed in range(8)]


def pcm(path):
    return soundfile.read(path, dtype="int16")[0]


def write_tree(waves):
    for name, samples in waves.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(wav_bytes(samples))


def write_tables(folder, tables):
    Path(folder).mkdir(exist_ok=True)
    for name, entries in tables.items():
        Path(folder, name).write_text(
            "".join(f"{k} {v}\n" for k, v in sorted(entries.items())), "utf-8"
        )


def rows(path):
    """A table, which is empty if it is missing."""
    lines = Path(path).read_text("utf-8").splitlines() if Path(path).exists() else []
    return dict(line.split(" ", 1) for line in lines)


def contents(folder):
    """Of the files that a user sees."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.as_posix(): path.read_bytes() for path in paths if "/." not in path.as_posix()}
