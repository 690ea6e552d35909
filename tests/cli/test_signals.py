"""Ctrl-C and SIGTERM: a file is whole or absent, and a live capture is kept."""

import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Denoiser
from frontend._formats.audio.writing import FORMATS

from platforms import needs_signals
from support import FRONTEND, ROOT, noisy_speech, run, started, wait_for, wav_bytes

pytestmark = needs_signals
SPEECH = noisy_speech()
RAW = ("--raw", "--sample-frequency=16000")
# As arecord writes it, when it does not know how long it will record.
ENDLESS_HEADER = b"RIFF\x24\0\0\x80" + wav_bytes(SPEECH)[8:40] + b"\0\0\0\x80"


def partial_files():
    return list(Path().rglob(".partial*"))


def unread(reader):
    """Only Linux would also tell the writer."""
    import fcntl
    import termios

    return struct.unpack("i", fcntl.ioctl(reader, termios.FIONREAD, bytes(4)))[0]


def stop_while_piping(number, header, *arguments):
    """The pipe stays open, so only the signal can end the run. Returns the log."""
    reader, pipe = os.pipe()
    command = (*FRONTEND, "denoise", "--preset=live", *arguments)
    with (
        open(reader),
        open(pipe, "w"),
        started(*command, stdin=reader, stderr=subprocess.PIPE) as process,
    ):
        os.write(pipe, header + SPEECH[:12000].tobytes())
        wait_for(lambda: partial_files() and not unread(reader))
        process.send_signal(signal.SIGSTOP)  # So that the rest is still in the pipe.
        os.write(pipe, SPEECH[12000:20000].tobytes() + b"\1")
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        assert process.wait(120) == -number
        assert partial_files() == []
        return process.stderr.read()


@pytest.mark.parametrize("suffixes", [sorted({*FORMATS} - {"m4a"}), ["m4a"]], ids=["plain", "m4a"])
def test_every_format_is_whole_or_absent_whenever_it_is_interrupted(suffixes):
    Path("in.wav").write_bytes(wav_bytes(np.tile(SPEECH, 3)))
    script = ROOT / "tests" / "interrupting.py"
    lines = run([sys.executable, script, "in.wav", 4, *suffixes]).stdout.decode().splitlines()
    outcomes = dict(map(str.split, lines))
    assert list(outcomes) == suffixes
    assert set("".join(outcomes.values())) <= {"n", "w"}, outcomes
    assert "n" in "".join(outcomes.values()) or len(suffixes) == 1


@pytest.mark.parametrize(
    ("number", "header", "options", "target"),
    [
        (signal.SIGINT, b"", RAW, "live.wav"),
        (signal.SIGTERM, b"", RAW, "live.raw"),
        (signal.SIGINT, ENDLESS_HEADER, (), "live.flac"),
        (signal.SIGTERM, ENDLESS_HEADER, (), "live.wav"),
    ],
    ids=["raw-to-wav", "raw-to-raw", "wav-to-flac", "wav-to-wav"],
)
def test_a_capture_keeps_all_that_arrived(number, header, options, target):
    log = stop_while_piping(number, header, *options, "-", target)
    assert f"{target} holds the audio that had arrived" in log
    is_bare = target.endswith(".raw")
    kept = np.fromfile(target, "<i2") if is_bare else soundfile.read(target, dtype="int16")[0]
    assert_array_equal(kept, Denoiser(preset="live")(SPEECH[:20000]))


def test_a_capture_that_states_its_length_is_kept_beside_an_older_file():
    header, expected = wav_bytes(SPEECH)[:44], Denoiser(preset="live")(SPEECH[:20000])
    for name in ("out.wav", "out.interrupted.wav", "out.interrupted2.wav"):
        before = {path: path.read_bytes() for path in Path().iterdir()}
        assert f"{name} holds the audio" in stop_while_piping(signal.SIGINT, header, "-", "out.wav")
        assert_array_equal(soundfile.read(name, dtype="int16")[0], expected)
        assert {path: path.read_bytes() for path in before} == before
    run([*FRONTEND, "denoise", "--strength=0", "-", "out.wav"], input=wav_bytes(SPEECH))
    assert (Path("out.wav").read_bytes(), len(os.listdir())) == (wav_bytes(SPEECH), 3)


@pytest.mark.parametrize(
    ("command", "send"),
    [
        (("extract",), os.kill),
        (("denoise", "--jobs=2"), os.kill),
        (("denoise", "--jobs=2"), lambda group, number: os.kill(-group, number)),
    ],
    ids=["alone", "parent", "group"],
)
def test_sigterm_leaves_no_partial_file_in_a_corpus(command, send):
    Path("wav.scp").write_text("".join(f"{key} touch begun; sleep 600 |\n" for key in "ab"))
    with started(*FRONTEND, *command, "scp:wav.scp", "out", stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: partial_files() and Path("begun").exists())
        send(process.pid, signal.SIGTERM)
        assert process.wait(120) == -signal.SIGTERM
        wait_for(lambda: not partial_files())
