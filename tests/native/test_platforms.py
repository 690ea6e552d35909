"""What is easily wrong on Windows or macOS: names, the console, and files that are held open."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile
from numpy.testing import assert_array_equal
from reruns import rows

from frontend import Denoiser, Extractor, read_features, read_htk
from frontend._formats.io import commands

from platforms import EXE, IS_WINDOWS
from support import (
    FRONTEND,
    frontend,
    load,
    noisy_speech,
    output_of,
    run,
    started,
    wait_for,
    wav_bytes,
)

SPEECH = noisy_speech(0.5)
WAV, DENOISED = wav_bytes(SPEECH), wav_bytes(Denoiser(suppress="lsa")(SPEECH))
STREAMED = WAV[:4] + b"\xff" * 4 + WAV[8:40] + b"\xff" * 4 + WAV[44:]
CONFIG = "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"
on_windows = pytest.mark.skipif(not IS_WINDOWS, reason="it is about Windows")


@pytest.fixture
def folder():
    """An absolute path, and so on Windows one with a drive. No code page has all its letters."""
    path = Path("my Töne 音声 & звук %OS% 🎙").absolute()
    (path / "in" / "спикер").mkdir(parents=True)
    (path / "in" / "спикер" / "声 1.wav").write_bytes(WAV)
    return path


@pytest.fixture
def talk(folder):
    return folder / "in" / "спикер" / "声 1.wav"


@pytest.fixture
def plan(folder):
    frontend("export", "--kind=denoise", "--suppress=lsa", folder / "план")
    return folder / "план"


def drafts():
    return list(Path().rglob(".partial-*"))


def test_names_in_a_corpus(folder):
    frontend("extract", "--jobs=2", folder / "in", folder / "mfcc")
    features = dict(read_features(f"scp:{folder / 'mfcc' / 'feats.scp'}"))
    assert_array_equal(features["声_1"], Extractor()(SPEECH, key="声_1"))

    frontend("denoise", "--suppress=lsa", folder / "in", folder / "out")
    assert (folder / "out" / "спикер" / "声 1.wav").read_bytes() == DENOISED


def test_the_command_that_a_list_gets_for_another_format(folder, talk):
    frontend("denoise", "--suppress=none", talk, talk.with_suffix(".flac"))
    talk.unlink()
    frontend("extract", folder / "in", "mfcc")
    assert output_of(rows("mfcc/wav.scp")["声_1"]) == WAV


def test_what_is_printed_is_utf8_with_plain_newlines(talk):
    printed = run([*FRONTEND, "info", talk]).stdout
    assert str(talk).encode() in printed
    assert b"\r" not in printed


def test_a_transcript_that_is_not_utf8_keeps_its_bytes(talk):
    os.mkdir("data")
    Path("data/wav.scp").write_bytes(f"u {talk}\r\n".encode())
    Path("data/text").write_bytes(b"u caf\xe9\r\n")
    frontend("extract", "data", "mfcc")
    assert Path("mfcc/text").read_bytes() == b"u caf\xe9\n"


def test_names_in_a_shim_and_in_a_filter(folder, talk):
    for _ in range(2):  # The second time, it must know them for its own.
        frontend("shims", "--suppress=lsa", f"--noise-sample={talk}", folder / "bin")
    Path("plain").write_text(CONFIG)
    python = Path(sys.executable).as_posix()  # In HTK's configs, a backslash is an escape.
    Path("filtered").write_text(f"{CONFIG}HWAVEFILTER = '\"{python}\" -m frontend to-wav $'\n")
    extractor = Extractor.from_htk_config(
        "plain", sample_frequency=16000, suppress="lsa", noise_sample=str(talk)
    )
    for config in ("plain", "filtered"):
        run([folder / "bin" / "HCopy", "-C", config, talk, folder / f"{config}.мфк"])
        assert_array_equal(read_htk(folder / f"{config}.мфк").features, extractor(SPEECH))


@pytest.mark.parametrize("word", ['a "quoted" word', "ends\\", 'a\\\\"b', "%OS% ^& 音", ""])
def test_a_shim_passes_any_argument_on(word):
    frontend("shims", "bin")
    for name in ("HCopy", "compute-mfcc-feats"):
        arguments = ["-C", word, "a", "b"] if name == "HCopy" else [f"--config={word}x", "a", "b"]
        found, expected = (
            subprocess.run([*program, *arguments], capture_output=True, stdin=subprocess.DEVNULL)
            for program in ([Path("bin", name + EXE)], [*FRONTEND, name])
        )
        assert (found.returncode, found.stderr) == (expected.returncode, expected.stderr)


@on_windows
@pytest.mark.parametrize("reference", ["$1", '"$1"', '"${1}"'])
@pytest.mark.parametrize("word", ["plain", "ends\\", "a b\\", "C:\\my Töne\\a & b", "%OS% ^ 5%"])
def test_a_command_gets_its_argument_as_one_word(reference, word):
    Path("show.py").write_text("import sys; print(ascii(sys.argv[1:]))")
    command = f'"{sys.executable}" -S show.py {reference} last'
    with commands.start(command, word, writing=False, gets_input=False) as process:
        assert process.stdout.read().decode().strip() == ascii([word, "last"])


def test_the_launcher_takes_an_absolute_path():
    frontend("shims", "bin")
    Path("c").write_text(CONFIG + "ADDDITHER = -1\n")
    Path("a.wav").write_bytes(WAV)
    telling = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for name, is_quick in (("first", False), ("second", True)):
        command = ["bin/HCopy", "-C", "c", *map(os.path.abspath, ("a.wav", name))]
        assert ("import time" in run(command, env=telling).stderr) != is_quick
    assert Path("first").read_bytes() == Path("second").read_bytes()


def test_names_in_frontend_run(frontend_run, plan, folder, talk):
    for _ in range(2):
        run([frontend_run, plan, talk, folder / "出力.wav"])
        assert (folder / "出力.wav").read_bytes() == DENOISED
    log = run([frontend_run, plan, talk, os.path.relpath(talk)], 255).stderr
    assert "声 1.wav is both read and written" in log


@pytest.mark.parametrize("key", ["con", "NUL.1", "a:b", "a\\b", "why?"])
def test_any_key_gets_a_file_of_its_own(talk, key):
    Path("wav.scp").write_bytes(f"{key} {talk}\n".encode())
    frontend("denoise", "--suppress=lsa", "wav.scp", "out")
    assert [path.read_bytes() for path in Path("out/wav").iterdir()] == [DENOISED]
    frontend("compute-mfcc-feats", "scp:out/wav.scp", "ark:f.ark")
    assert list(load("f.ark")) == [key]


def test_keys_that_differ_only_in_case_never_share_a_file(talk):
    Path("wav.scp").write_bytes(f"U {talk}\nu {talk}\n".encode())
    if os.path.exists("WAV.SCP"):
        assert "are one file" in frontend("denoise", "wav.scp", "out", status=255).stderr
    else:
        frontend("denoise", "--suppress=lsa", "wav.scp", "out")
        assert sorted(os.listdir("out/wav")) == ["U.wav", "u.wav"]


@pytest.fixture(params=["denoise", "frontend-run"])
def denoiser(request, frontend_run, plan):
    """A command that still lacks its input and its output."""
    is_native = request.param == "frontend-run"
    return [frontend_run, plan] if is_native else [*FRONTEND, "denoise", "--suppress=lsa"]


def test_a_run_that_is_killed_leaves_the_older_file(denoiser):
    Path("out.wav").write_bytes(WAV)
    with started(*denoiser, "-", "out.wav", stdin=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), STREAMED)
        wait_for(drafts)
        process.kill()
    assert Path("out.wav").read_bytes() == WAV


@on_windows
def test_a_file_that_another_program_holds_open_is_left_whole(denoiser, talk):
    Path("out.wav").write_bytes(WAV)
    with open("out.wav", "rb"):
        assert "out.wav" in run([*denoiser, talk, "out.wav"], 255).stderr
    assert (Path("out.wav").read_bytes(), drafts()) == (WAV, [])


@on_windows
@pytest.mark.parametrize("path", ["out.wav", "\\new\\out.wav"])
def test_an_output_on_a_drive_that_is_missing(denoiser, talk, path):
    drive = next(f"{letter}:" for letter in "QRSTUVW" if not os.path.exists(f"{letter}:\\"))
    result = subprocess.run([*denoiser, talk, drive + path], capture_output=True, timeout=600)
    assert (result.returncode, b"cannot create" in result.stderr) == (255, True), result.stderr


def press_ctrl_c(process):
    """Only a process that shares its console can."""
    script = (
        "import ctypes, sys; system = ctypes.windll.kernel32; system.FreeConsole();"
        f"assert system.AttachConsole({process.pid}); system.SetConsoleCtrlHandler(None, True);"
        "assert system.GenerateConsoleCtrlEvent(0, 0)"
    )
    run([sys.executable, "-c", script])


@on_windows
def test_ctrl_c_keeps_a_live_capture(denoiser):
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # It may have been ignored.
    options = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(
        *denoiser, "-", "live.wav", creationflags=subprocess.CREATE_NO_WINDOW, **options
    ) as process:
        os.write(process.stdin.fileno(), STREAMED)
        wait_for(drafts)
        press_ctrl_c(process)
        process.stdin.close()  # The recorder would have heard it too.
        assert "stopped by a signal" in process.stderr.read()
        assert process.wait() == 0xC000013A
    assert (soundfile.info("live.wav").frames, drafts()) == (len(SPEECH), [])
