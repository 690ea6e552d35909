"""What frontend-run does with files, pipes and bad input."""

import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from frontend import Denoiser

from platforms import limiting_files, needs_signals, symlink
from support import noisy_speech, run, started, wait_for, wav_bytes

SPEECH = noisy_speech(0.5)
WAV = wav_bytes(SPEECH)
STREAMED = WAV[:4] + b"\xff" * 4 + WAV[8:40] + b"\xff" * 4 + WAV[44:]
DENOISED = wav_bytes(Denoiser(suppress="lsa")(SPEECH))


@pytest.fixture(autouse=True)
def files(command, in_scratch_folder):
    command("export --kind=denoise --suppress=lsa audio.plan")
    command("export mfcc.plan")
    Path("in.wav").write_bytes(WAV)


def test_pipes(frontend_run):
    assert run([frontend_run, "audio.plan", "-", "-"], input=WAV).stdout == DENOISED
    piped = run([frontend_run, "audio.plan", "-", "-"], input=STREAMED).stdout
    assert piped == STREAMED[:44] + DENOISED[44:]
    run([frontend_run, "audio.plan", "-", "out.wav"], input=STREAMED)
    assert Path("out.wav").read_bytes() == DENOISED


def test_wav_as_another_library_writes_it(frontend_run):
    with soundfile.SoundFile("x.wav", "w", 16000, 1, "PCM_16", format="WAVEX") as file:
        file.title = "An odd title!"
        file.write(SPEECH)
        file.artist = "After the samples"
    result = run([frontend_run, "audio.plan", "x.wav", "-"])
    assert (result.stdout, result.stderr) == (DENOISED, "")


def riff(*chunks):
    body = b"".join((b"WAVE", *chunks))
    return b"RIFF" + struct.pack("<I", len(body)) + body


FORMAT, DATA, NO_DATA = WAV[12:36], WAV[36:], b"data" + bytes(4)
ODD_CHUNK = b"note" + struct.pack("<I", 3) + b"odd"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        pytest.param(riff(FORMAT, NO_DATA, WAV[44:]), DENOISED, id="a data size of 0"),
        pytest.param(riff(FORMAT, NO_DATA) + WAV[44:], DENOISED, id="both sizes unfilled"),
        pytest.param(riff(FORMAT, NO_DATA, ODD_CHUNK), wav_bytes(SPEECH[:0]), id="truly empty"),
        pytest.param(riff(FORMAT, ODD_CHUNK, DATA, ODD_CHUNK * 2), DENOISED, id="no padding"),
        pytest.param(riff(FORMAT, ODD_CHUNK, b"\0", DATA, bytes(99)), DENOISED, id="padding"),
    ],
)
def test_odd_headers_are_read_as_python_reads_them(frontend_run, command, data, expected):
    Path("odd.wav").write_bytes(data)
    command("denoise --suppress=lsa odd.wav python.wav")
    assert Path("python.wav").read_bytes() == expected
    for source in ("odd.wav", "-"):
        assert not run([frontend_run, "audio.plan", source, "out.wav"], input=data).stderr
        assert Path("out.wav").read_bytes() == expected


def test_clipping_is_reported_once(frontend_run, command):
    square = np.where(np.arange(80000) % 80 < 40, 32767, -32767).astype(np.int16)
    Path("loud.wav").write_bytes(wav_bytes(square))
    options = "--suppress=none --resample=8000"
    command(f"export --kind=denoise {options} p.plan")
    command(f"denoise {options} loud.wav python.wav")
    result = run([frontend_run, "p.plan", "loud.wav", "-"])
    assert result.stderr.count("was clipped") == 1
    assert result.stdout == Path("python.wav").read_bytes()


def test_a_dangling_link_stays_and_leads_to_the_output(frontend_run):
    for folder in ("data", "storage"):
        os.mkdir(folder)
    symlink("../storage/out.wav", "data/out.wav")
    symlink("data/out.wav", "link.wav")
    run([frontend_run, "audio.plan", "in.wav", "link.wav"])
    assert all(map(os.path.islink, ("link.wav", "data/out.wav")))
    assert Path("storage/out.wav").read_bytes() == DENOISED

    symlink("offline/out.wav", "lost.wav")
    assert "cannot create" in run([frontend_run, "audio.plan", "in.wav", "lost.wav"], 255).stderr
    assert os.path.islink("lost.wav")


@pytest.mark.parametrize("output", ["- >>", "/dev/stdout >>", "/dev/fd/3 3>>"])
def test_what_the_shell_opened_is_appended_to(frontend_run, output):
    Path("all").write_text("first ")
    run(["sh", "-c", f'"$0" audio.plan in.wav {output}all', frontend_run])
    assert Path("all").read_bytes() == b"first " + DENOISED
    onto_input = run(["sh", "-c", f'"$0" audio.plan in.wav {output}in.wav', frontend_run], 255)
    assert "both read and written" in onto_input.stderr


def test_a_limit_on_the_size_of_files_is_an_error_like_a_full_disk(frontend_run):
    before = set(os.listdir())
    result = run(
        [frontend_run, "audio.plan", "in.wav", "out.wav"], 255, preexec_fn=limiting_files(1000)
    )
    assert "cannot write to out.wav: File too large" in result.stderr
    assert set(os.listdir()) == before


def test_kaldi_reads_both_outputs(frontend_run, kaldi):
    Path("wav.scp").write_text(f"u {frontend_run} audio.plan in.wav - |\n")
    assert kaldi("wav-to-duration", "scp:wav.scp", "ark,t:-").stdout.split() == [b"u", b"0.5"]
    Path("feats.scp").write_text(f"u {frontend_run} mfcc.plan in.wav - |\n")
    assert kaldi("feat-to-len", "scp:feats.scp", "ark,t:-").stdout.split() == [b"u", b"48"]


@pytest.mark.parametrize(
    ("data", "warning", "samples"),
    [
        (WAV[:-1000], "1000 bytes shorter", 7500),
        (WAV + WAV, "leaves out", 8000),
        (WAV + b"\x81" * 50, "leaves out", 8000),
        (WAV + bytes(100) + WAV[44:], "leaves out", 8000),
    ],
    ids=["cut", "joined", "too small a size", "the same, in a pause"],
)
def test_nothing_is_lost_in_silence(frontend_run, data, warning, samples):
    assert warning in run([frontend_run, "audio.plan", "-", "out.wav"], input=data).stderr
    assert soundfile.info("out.wav").frames == samples


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.plan in.wav out", "cannot read missing.plan"),
        ("in.wav in.wav out", "in.wav: this is not a plan"),
        ("cut.plan in.wav out", "cut.plan: the plan is cut short"),
        ("altered.plan in.wav out", "altered.plan: the plan's checksum is wrong"),
        ("audio.plan mfcc.plan out", "mfcc.plan is not a WAV file"),
        ("audio.plan wide.wav out", "wide.wav is not 16-bit PCM"),
        ("audio.plan header.wav out", "header.wav ends within its WAV header"),
        ("mfcc.plan slow.wav out", "8000 Hz, but the plan takes 16000 Hz"),
        ("mfcc.plan stereo.wav out", "takes 1 channel(s), but gets 2"),
        ("audio.plan in.wav in.wav", "in.wav is both read and written"),
        ("audio.plan in.wav audio.plan", "audio.plan is both read and written"),
        ("mfcc.plan in.wav slow.wav", "slow.wav holds another kind of file"),
        ("audio.plan in.wav out.FLAC", "a WAV recording, so its name must not end in .flac"),
        ("mfcc.plan in.wav out.wav", "a Kaldi matrix, so its name must not end in .wav"),
        ("audio.plan in.wav /dev/fd/99", "cannot create /dev/fd/99"),
        ("audio.plan in.wav no/out", "cannot create no/out"),
        pytest.param(
            "audio.plan in.wav /dev/full",
            "No space left",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's /dev/full"),
        ),
        ("--preset=live audio.plan in.wav out", "unknown option --preset=live"),
    ],
)
def test_refusals(frontend_run, arguments, cause):
    plan = Path("mfcc.plan").read_bytes()
    for name, data in {
        "cut.plan": plan[:-1],
        "altered.plan": plan[:500] + bytes([plan[500] ^ 4]) + plan[501:],
        "wide.wav": wav_bytes(SPEECH, subtype="PCM_24"),
        "header.wav": WAV[:30],
        "slow.wav": wav_bytes(SPEECH, 8000),
        "stereo.wav": wav_bytes(np.c_[SPEECH, SPEECH]),
    }.items():
        Path(name).write_bytes(data)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in run([frontend_run, *arguments.split()], 255).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def interrupt(frontend_run, data, number):
    """While its input is still open. Returns what it printed."""
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(frontend_run, "audio.plan", "-", "live.wav", **pipes) as process:
        os.write(process.stdin.fileno(), data[:100])
        wait_for(lambda: list(Path().glob(".partial-*")))
        process.send_signal(signal.SIGSTOP)  # So that the rest still waits in the pipe.
        os.write(process.stdin.fileno(), data[100:])
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        assert process.wait() == -number
        assert not list(Path().glob(".partial-*"))
        return process.stderr.read()


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("size", [b"\xff" * 4, struct.pack("<I", 3600 * 32000)])
def test_an_interrupted_capture_is_kept_beside_any_older_file(frontend_run, size, name):
    number = signal.Signals[name]
    capture = WAV[:40] + size + WAV[44:]
    assert "live.wav holds what had arrived" in interrupt(frontend_run, capture, number)
    assert Path("live.wav").read_bytes() == DENOISED
    Path("live.wav").write_bytes(WAV)
    for aside in ("live.interrupted.wav", "live.interrupted2.wav"):
        assert f"{aside} holds" in interrupt(frontend_run, capture, number)
        assert Path(aside).read_bytes() == DENOISED
    assert Path("live.wav").read_bytes() == WAV


@needs_signals
def test_another_signal_leaves_the_old_file_and_no_draft(frontend_run):
    Path("live.wav").write_bytes(WAV)
    interrupt(frontend_run, STREAMED, signal.SIGUSR1)
    assert [path.read_bytes() for path in Path().glob("live*")] == [WAV]
