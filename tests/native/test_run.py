"""What frontend-run does with files, pipes and bad input."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from frontend import Denoiser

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
    ],
    ids=["cut", "joined", "too small a size"],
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
        ("mfcc.plan in.wav slow.wav", "slow.wav holds audio"),
        ("audio.plan in.wav no/out", "cannot create no/out"),
        ("audio.plan in.wav /dev/full", "No space left"),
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


def test_a_signal_leaves_the_old_file_and_no_draft(frontend_run):
    Path("out.wav").write_text("old")
    with started(frontend_run, "audio.plan", "-", "out.wav", stdin=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), WAV[:4000])
        wait_for(lambda: list(Path().glob(".partial-*")))
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    assert Path("out.wav").read_text() == "old"
    assert not list(Path().glob(".partial-*"))
