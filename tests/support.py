"""Audio, files and commands for the tests."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import time
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

from frontend import read_features

from common import synthetic
from forked import run_frontend, run_here
from platforms import IS_WINDOWS, SHELL, skip_on_windows

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
FRONTEND = [sys.executable, "-m", "frontend"]


def to_int16(samples):
    return np.round(samples).astype(np.int16)


@cache
def clean_speech(seconds=1.5, rate=16000, seed=0):
    return to_int16(synthetic.speech(seconds, rate, seed))


@cache
def noisy_speech(seconds=1.5, rate=16000, seed=0):
    clean = clean_speech(seconds, rate, seed)
    return to_int16(clean + 400 * synthetic.noise(len(clean), seed + 1))


def white_noise(count=16000, seed=0):
    return to_int16(1000 * np.random.default_rng(seed).standard_normal(count))


def wav_bytes(samples, rate=16000, subtype="PCM_16", **options):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, **{"format": "WAV", **options})
    return file.getvalue()


def write_waves(waves, rate=16000, name="wav.scp"):
    """Writes KEY.wav for each entry, and a list of them. Returns its rspecifier."""
    for key, samples in waves.items():
        Path(f"{key}.wav").write_bytes(wav_bytes(samples, rate))
    Path(name).write_text("".join(f"{key} {key}.wav\n" for key in waves))
    return f"scp:{name}"


def run(command, status=0, **options):
    """Checks the exit status, and that no traceback was shown. `stderr` is text."""
    if command[0] in ("sh", "bash") or str(command[0]).endswith(".sh"):
        skip_on_windows(SHELL)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    options.setdefault("stdout", subprocess.PIPE)
    if IS_WINDOWS and os.path.dirname(command[0]):  # It would not look in `cwd`.
        command = [Path(options.get("cwd", ""), command[0]).absolute(), *command[1:]]
    result = subprocess.run(list(map(str, command)), stderr=subprocess.PIPE, timeout=600, **options)
    return _checked(result, status)


def frontend(*arguments, status=0, **options):
    """Any option of subprocess.run gets a fresh interpreter, which is slower."""
    if options:
        return run([*FRONTEND, *arguments], status, **options)
    words = list(map(str, arguments))
    return _checked(run_here(words) if IS_WINDOWS else run_frontend(words, timeout=600), status)


def output_of(entry):
    """Of a list's entry that is a command, in the system's own shell."""
    return subprocess.check_output(entry.removesuffix("|"), shell=True, timeout=600)


def _checked(result, status):
    result.stderr = result.stderr.decode(errors="replace")
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextlib.contextmanager
def started(*command, **options):
    process = subprocess.Popen(command, text=True, start_new_session=True, **options)
    with process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                process.kill() if IS_WINDOWS else os.killpg(process.pid, signal.SIGKILL)


def optional(package):
    """Skips the test without it. One that is there but broken must fail, not skip."""
    if not find_spec(package):
        pytest.skip(f"it needs {package}, which `make lint` installs")
    return import_module(package)


def load(path):
    return dict(read_features(f"ark:{path}"))


def stream_in_pieces(extractor, samples, seed, longest=700, key="", **arguments):
    rng = np.random.default_rng(seed)
    cuts = np.cumsum(rng.integers(0, longest + 1, 4 * len(samples) // longest + 1))
    stream = extractor.stream(key=key, **arguments)
    rows = [stream.push(piece) for piece in np.split(samples, cuts[cuts < len(samples)])]
    return np.concatenate([*rows, stream.flush()])


def assert_close_to_kaldi(kind, ours, theirs):
    """Kaldi's own float32 rounding reaches about half of these bounds."""
    largest, rms = {
        "fbank": (5e-3, 2e-4),
        "mfcc": (1e-2, 2e-3),
        "plp": (5e-3, 2e-4),
        "spectrogram": (0.5, 1e-3),
    }[kind]
    assert list(ours) == list(theirs)
    assert [m.shape for m in ours.values()] == [m.shape for m in theirs.values()]
    errors = np.concatenate([(ours[key] - theirs[key]).ravel() for key in theirs])
    assert np.abs(errors).max() <= largest
    assert np.sqrt(np.mean(errors**2)) <= rms
