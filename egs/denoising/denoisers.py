"""Runs each denoiser on the items: ours, and any command from WAV to WAV."""

import hashlib
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from frontend import FrontendError

from common.launch import frontend
from conditions import Item, Pcm, read_pcm, write_pcm


def ours(options: str, items: Sequence[Item]) -> list[Pcm]:
    """It is never kept: it takes seconds, and the code or the weights may have changed."""
    with tempfile.TemporaryDirectory() as scratch:
        source, target = Path(scratch, "in"), Path(scratch, "out")
        source.mkdir()
        for item in items:
            write_pcm(source / item.file_name, item.noisy)
        frontend("denoise", *shlex.split(options), source, target)
        return [read_pcm(target / item.file_name) for item in items]


def peer(command: str, items: Sequence[Item], work: Path, *, takes_folders: bool) -> list[Pcm]:
    """What it writes is kept, by the command and the audio that it was given."""
    kept = work / "peers" / _digest(command.encode())
    kept.mkdir(parents=True, exist_ok=True)
    names = [f"{_digest(item.noisy.tobytes())}.wav" for item in items]
    missing = {n: item for n, item in zip(names, items, strict=True) if not (kept / n).exists()}
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        source, target = Path(scratch, "in"), Path(scratch, "out")
        source.mkdir()
        target.mkdir()
        for name, item in missing.items():
            write_pcm(source / name, item.noisy)
        if missing and takes_folders:
            _run(command, source, target)
        for name, item in tqdm(missing.items(), command, disable=None, leave=False):
            if not takes_folders:
                _run(command, source / name, target / name)
            if not (target / name).exists():
                raise FrontendError(f"{command} wrote nothing for {item.file_name}")
            (target / name).rename(kept / name)
    return [_fit(read_pcm(kept / n), len(item.noisy)) for n, item in zip(names, items, strict=True)]


def with_input(share: float, denoised: Sequence[Pcm], items: Sequence[Item]) -> list[Pcm]:
    """What --keep-noise does for ours."""
    pairs = zip(denoised, items, strict=True)
    return [np.rint(share * i.noisy + (1 - share) * audio).astype(np.int16) for audio, i in pairs]


def _run(command: str, source: Path, target: Path) -> None:
    script = command if "$1" in command else f'{command} "$1" "$2"'
    result = subprocess.run(
        ["sh", "-c", script, "peer", source, target], stdin=subprocess.DEVNULL, capture_output=True
    )
    if result.returncode:
        raise FrontendError(f"{command} failed:\n{result.stderr.decode(errors='replace')}")


def _fit(samples: Pcm, count: int) -> Pcm:
    """Many denoisers drop or pad the last frame."""
    return np.pad(samples[:count], (0, max(0, count - len(samples))))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
