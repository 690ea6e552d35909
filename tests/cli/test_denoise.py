"""frontend denoise, for every kind of input and output."""

import io
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, read_audio
from frontend._formats.audio.writing import FORMATS
from frontend._options.presets import PRESETS

from platforms import limiting_files
from support import FRONTEND, frontend, load, noisy_speech, wav_bytes, white_noise, write_waves

SPEECH = noisy_speech()
STEREO = np.c_[SPEECH, white_noise(len(SPEECH))]


def pcm(path):
    return soundfile.read(path, dtype="int16")[0]


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_keeps_the_length_timing_rate_channels_and_level(suffix):
    Path("in.flac").write_bytes(wav_bytes(STEREO, format="FLAC"))
    assert "WARNING" not in frontend("denoise", "in.flac", f"out.{suffix}").stderr
    samples, rate = read_audio(f"out.{suffix}")
    expected = Denoiser()(STEREO) / 32768
    assert rate == 16000
    if FORMATS[suffix][1] is None:
        assert_array_equal(samples, expected)
    else:
        assert 0 <= len(samples) - len(expected) < (1024 if suffix == "m4a" else 1)
        error = samples[: len(expected), 0] - expected[:, 0]
        assert error.std() < 0.2 * expected[:, 0].std()


@pytest.mark.parametrize(
    ("subtype", "suffix", "kept"),
    [
        ("PCM_16", "wav", "PCM_16"),
        ("PCM_24", "flac", "PCM_24"),
        ("FLOAT", "wav", "FLOAT"),
        ("PCM_32", "wav", "PCM_32"),
        ("FLOAT", "flac", "PCM_24"),
        ("ULAW", "wav", "PCM_16"),
    ],
)
def test_strength_zero_returns_the_samples_in_as_many_bits(subtype, suffix, kept):
    samples = np.random.default_rng(0).integers(-(2**23), 2**23, 9000) / 2**23
    Path("in.wav").write_bytes(wav_bytes(samples, 44100, subtype))
    frontend("denoise", "--strength=0", "in.wav", f"out.{suffix}")
    assert soundfile.info(f"out.{suffix}").subtype == kept
    assert_array_equal(soundfile.read(f"out.{suffix}")[0], soundfile.read("in.wav")[0])


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_integers_are_clipped_with_a_warning(subtype):
    Path("in.wav").write_bytes(wav_bytes(SPEECH, subtype=subtype))
    result = frontend("denoise", "--suppress=mse", "--strength=1.5", "in.wav", "out.wav")
    assert result.stderr.count("was clipped") == 1
    expected = Denoiser(suppress="mse", strength=1.5)(SPEECH / 32768).clip(-1, 1)
    assert_allclose(soundfile.read("out.wav")[0], expected, atol=1 / 32768)


def test_standard_streams():
    assert frontend("denoise", "-", "-", input=wav_bytes(STEREO)).stdout == wav_bytes(
        Denoiser()(STEREO)
    )
    of_unknown_length = frontend("denoise", "-", "-", input=wav_bytes(SPEECH, format="FLAC")).stdout
    frontend("denoise", "--suppress=none", "-", "out.wav", input=of_unknown_length)
    assert_array_equal(pcm("out.wav"), Denoiser()(SPEECH))


def test_it_ends_a_line_of_a_wav_scp_for_kaldi(kaldi):
    Path("in.wav").write_bytes(wav_bytes(SPEECH, subtype="FLOAT"))
    Path("wav.scp").write_text(f"u cat in.wav | {shlex.join(FRONTEND)} denoise - - |\n")
    assert kaldi("wav-to-duration", "scp:wav.scp", "ark,t:-").stdout.split() == [b"u", b"1.5"]
    kaldi("compute-fbank-feats", "scp:wav.scp", "ark:f.ark")
    assert load("f.ark")["u"].shape == (148, 23)


def test_raw_audio_is_written_as_it_arrives():
    command = [
        *FRONTEND,
        "denoise",
        "--raw",
        "--sample-frequency=16000",
        "--channels=2",
        "--preset=live",
        "-",
        "-",
    ]
    denoiser, data = Denoiser(preset="live"), STEREO.tobytes()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(data[:8001])
        process.stdin.flush()
        early = process.stdout.read(4 * (2000 - denoiser.delay))  # It would wait for ever if held.
        process.stdin.write(data[8001:20000])
        process.stdin.close()
        rest = process.stdout.read()
    assert process.returncode == 0
    assert early + rest == denoiser(STEREO[:5000]).tobytes()


@pytest.mark.parametrize("form", ["FLAC", "OGG", "MP3", "AIFF", "NIST", "RF64"])
def test_raw_refuses_a_file_with_a_header(form):
    Path("in").write_bytes(wav_bytes(SPEECH, subtype=None, format=form))
    result = frontend("denoise", "--raw", "--sample-frequency=16000", "in", "out", status=255)
    assert "leave out --raw" in result.stderr


def test_raw_audio_gets_the_header_that_the_suffix_asks_for():
    STEREO.tofile("in")
    arguments = "denoise", "--raw", "--sample-frequency=8000", "--channels=2", "--suppress=none"
    frontend(*arguments, "in", "out.wav")
    assert Path("out.wav").read_bytes() == wav_bytes(STEREO, 8000)
    frontend(*arguments, "in", "out.pcm")
    assert Path("out.pcm").read_bytes() == STEREO.tobytes()


def test_the_help_gives_the_default_that_is_used():
    words = frontend("denoise", "--help").stdout.split()
    assert {b"--preset=voice", b"--suppress="} <= set(words)


def test_the_help_says_what_each_preset_is_for():
    lines = frontend("compute-mfcc-feats", "--help").stderr.splitlines()
    explained = {line.split()[0] for line in lines if len(line.split()) > 3}
    assert set(PRESETS) <= explained


@pytest.mark.parametrize("arguments", [("-", "-"), ("scp,p:wav.scp", "ark:-")])
def test_a_full_temporary_folder_is_named(arguments):
    os.mkdir("scratch")
    write_waves({"a": SPEECH})
    options = {"env": os.environ | {"TMPDIR": "scratch"}, "preexec_fn": limiting_files(5000)}
    flac = wav_bytes(SPEECH, format="FLAC")
    result = frontend(
        "denoise", *arguments, input=flac, status=255 if "-" in arguments else 134, **options
    )
    assert f"{os.path.abspath('scratch')} (see TMPDIR): File too large" in result.stderr


def test_tables():
    waves = write_waves({"a": SPEECH, "b": STEREO})
    archive = frontend("denoise", "--suppress=gp-draw", "--draws=2", waves, "ark:-").stdout
    denoiser = Denoiser(suppress="gp-draw", draws=2)
    a, b = wav_bytes(denoiser(SPEECH, key="a")), wav_bytes(denoiser(STEREO, key="b"))
    assert archive == b"a " + a + b"b " + b

    Path("out.scp").write_text("a x.wav\nb y.wav\n")
    with_a_low_rate = b"low " + wav_bytes(SPEECH, 4000) + archive
    result = frontend("denoise", "--strength=0", "ark,p:-", "scp:out.scp", input=with_a_low_rate)
    assert re.search("low: .*denoising needs audio of 8000 Hz", result.stderr)
    assert (Path("x.wav").read_bytes(), Path("y.wav").read_bytes()) == (a, b)
    frontend("denoise", "ark:-", "ark:out.ark", input=with_a_low_rate, status=1)
    assert Path("out.ark").read_bytes().count(b"RIFF") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in/a.wav in/../in/a.wav", "both read and written"),
        ("scp:wav.scp ark:in/a.wav", "both read and written"),
        ("in in", "both read and written"),
        ("in in/clean", "lies in in"),
        ("in .", "holds other files"),
        ("in/a.wav in", "is a folder"),
        ("in/a.wav out.xyz", "suffix must be one of"),
        ("in/a.wav out.opus", "cannot write 1 channel(s) at 22050 Hz"),
        ("wav.scp out.wav", "needs a folder to write"),
        ("--raw in/a.wav -", "needs --sample-frequency"),
        ("--raw --sample-frequency=8000 in/a.wav -", "leave out --raw"),
        ("scp:wav.scp -", "needs a folder to write"),
        ("in -", "needs a folder to write"),
        ("--sample-frequency=8000 in/a.wav out.wav", "no effect without --raw"),
        ("--jobs=2 in/a.wav out.wav", "--jobs has no effect"),
        ("--learned-model=wav.scp in out", "wav.scp is not a model"),
    ],
)
def test_refusals_harm_nothing(arguments, message):
    os.mkdir("in")
    Path("in/a.wav").write_bytes(original := wav_bytes(SPEECH, 22050))
    Path("wav.scp").write_text("a in/a.wav\n")
    assert message in frontend("denoise", *arguments.split(), status=255).stderr
    assert Path("in/a.wav").read_bytes() == original
    assert not list(Path().glob("out*")) + list(Path().glob(".partial*"))


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg"])
def test_a_full_disk_leaves_no_file(suffix):
    Path("in.wav").write_bytes(wav_bytes(SPEECH))
    result = frontend(
        "denoise", "in.wav", f"out.{suffix}", status=134, preexec_fn=limiting_files(5000)
    )
    assert "File too large" in result.stderr
    assert os.listdir() == ["in.wav"]


def test_an_empty_recording_stays_empty():
    written = frontend("denoise", "-", "-", input=wav_bytes(SPEECH[:0])).stdout
    assert soundfile.info(io.BytesIO(written)).frames == 0
