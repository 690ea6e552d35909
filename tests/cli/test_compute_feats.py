"""The Kaldi commands as programs: syntax, audio, skips, failures and exit statuses."""

import os
import re
import signal
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Extractor, read_features

from platforms import IS_WINDOWS, THEN, limiting_files
from support import FRONTEND, frontend, load, noisy_speech, wav_bytes, write_waves

SPEECH = noisy_speech()
WAV = wav_bytes(SPEECH)


def mfcc(*arguments, **options):
    return frontend("compute-mfcc-feats", *arguments, **options)


def assert_logged(result, level, pattern):
    assert re.search(rf"^{level} \(.*\) .*{pattern}", result.stderr, re.MULTILINE), result.stderr


@pytest.fixture
def waves():
    return write_waves({"a": SPEECH, "b": SPEECH[:8000], "c": SPEECH[4000:]})


def test_python_gives_the_same_bits_for_the_same_key(waves):
    mfcc("--suppress=gp-draw", "--seed=7", waves, "ark:f.ark")
    extractor = Extractor("mfcc", suppress="gp-draw", seed=7)
    assert_array_equal(load("f.ark")["c"], extractor(SPEECH[4000:], key="c"))


def test_configs_apply_in_order_and_the_command_line_wins(waves):
    Path("one.conf").write_bytes(
        b"\xef\xbb\xbf--num_ceps=5 # few\r\n\r\n  --DITHER=0\r\n--use-energy"
    )
    Path("two.conf").write_text("--use-energy=F\n--num-ceps=6\n--low-freq= 1e2\n")
    mfcc("--num-ceps=7", "--config=one.conf", "--config=two.conf", "--", waves, "ark:f.ark")
    expected = Extractor(num_ceps=7, dither=0, use_energy=False, low_freq=100)(SPEECH)
    assert_array_equal(load("f.ark")["a"], expected)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--num-cep=4", "unknown option --num-cep; did you mean --num-ceps"),
        ("--num-ceps=4.0", "--num-ceps .*whole number"),
        ("--num-ceps", "needs a value"),
        ("--num-ceps=0", "--num-ceps"),
        ("--num-ceps=24", "exceeds --num-mel-bins"),
        ("--num-mel-bins=2", "--num-mel-bins"),
        ("--use-energy=yes", "true or false"),
        ("--use-energy=", "true or false"),
        ("--dither=nan", "--dither"),
        ("--frame-shift=0", "--frame-shift"),
        ("--frame-length=10000", "limit"),
        ("--high-freq=9000", "--high-freq"),
        ("--window-type=blackmann", "one of povey"),
        ("--utt2spk=ark:x", "--vtln-map"),
        ("--config=missing.conf", "missing.conf.*No such file"),
        ("--config=bad.conf", "bad.conf, line 2"),
        ("--suppress=magic", "one of none, .*mfcc-mmse"),
        ("--draws=5", "--draws has no effect.*gp-draw"),
    ],
)
def test_bad_options_fail_before_any_output(waves, option, cause):
    Path("bad.conf").write_text("--dither=0\n--num-ceps =3\n")
    assert_logged(mfcc(option, waves, "ark:f.ark", status=255), "ERROR", cause)
    assert not Path("f.ark").exists()


def test_usage(waves):
    usual, whole = (mfcc(flag).stderr for flag in ("--help", "--help-all"))
    assert usual.index("--preset=") < usual.index("--num-ceps=13")
    assert ("--mcra-threshold" in usual, "--mcra-threshold" in whole) == (False, True)
    assert "options must come first" in mfcc(waves, "ark:-", "--dither=0", status=1).stderr
    assert "compute-mfcc-feats" in frontend("nonsense", status=1).stderr


def with_chunk(chunk):
    return WAV[:36] + chunk + WAV[36:]


@pytest.mark.parametrize(
    "wav",
    [
        wav_bytes(SPEECH, endian="BIG"),
        wav_bytes(SPEECH, format="WAVEX"),
        wav_bytes(SPEECH, subtype="PCM_24"),
        wav_bytes(SPEECH, subtype="PCM_32", format="WAVEX"),
        wav_bytes(SPEECH / 32768, subtype="FLOAT"),
        wav_bytes(SPEECH / 32768, subtype="DOUBLE"),
        with_chunk(b"LIST\3\0\0\0abc\0"),
        with_chunk(b"LIST\3\0\0\0abc"),
        WAV[:40] + struct.pack("<I", 0x7FFFF000) + WAV[44:],
        WAV[:4] + b"\xff" * 4 + WAV[8:40] + b"\xff" * 4 + WAV[44:],
    ],
    ids=["rifx", "wavex", "24", "32", "float", "double", "pad", "no-pad", "sox", "ffmpeg"],
)
def test_wav_forms_in_an_archive_on_standard_input(wav):
    mfcc("ark:-", "ark:f.ark", input=b"first " + WAV + b"u " + wav)
    assert_array_equal(load("f.ark")["u"], Extractor()(SPEECH, key="u"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("b missing.wav", "b: .*missing.wav.*No such file"),
        ("b cat missing.wav |", "b: the command 'cat missing.wav' exited with status 1"),
        ("b wav.scp", "b: wav.scp: not a WAV file"),
        ("b header.wav", "b: .*no samples"),
        ("b nan.wav", "b: .*NaN"),
        ("b a.wav[0:9]", "b: .*range"),
        ("b", "line 2"),
        ("", "line 2"),
    ],
)
def test_a_bad_entry_is_fatal_unless_permissive(waves, line, cause):
    Path("header.wav").write_bytes(WAV[:44])
    Path("nan.wav").write_bytes(wav_bytes(np.r_[SPEECH / 32768, np.nan], subtype="FLOAT"))
    Path("wav.scp").write_text(f"a a.wav\n{line}\nc cat c.wav |\n")
    assert_logged(mfcc(waves, "ark:f.ark", status=255), "ERROR", cause)
    assert list(load("f.ark")) == ["a"]

    result = mfcc("scp,p:wav.scp", "ark:f.ark")
    assert_logged(result, "WARNING", cause)
    assert_logged(result, "WARNING", "skipped 1 ")
    assert result.stderr.endswith("Done 2 out of 2 utterances.\n")
    assert list(load("f.ark")) == ["a", "c"]


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--min-duration=9", "less than --min-duration"),
        ("--channel=1", "no --channel=1"),
        ("--sample-frequency=8000", "16000 Hz.*8000.*--allow-downsample"),
        (f"--vtln-map=ark:{os.devnull}", "no warp"),
        ("--vtln-warp=0.001", "--vtln-low"),
    ],
)
def test_skipped_utterances(waves, option, cause):
    result = mfcc(option, "--write-utt2dur=ark,t:dur", waves, "ark:-", status=1)
    assert_logged(result, "WARNING", f"b: .*{cause}")
    assert result.stdout == Path("dur").read_bytes() == b""


def test_warnings_that_keep_the_record():
    write_waves({"short": SPEECH[:399], "stereo": np.c_[SPEECH, -SPEECH], "a": SPEECH})
    Path("cut.wav").write_bytes(WAV[:-1001])
    with open("wav.scp", "a") as scp:
        scp.write(f"cut cut.wav\nfails cat a.wav{THEN} exit 2 |\n")
    result = mfcc("scp:wav.scp", "ark:f.ark")
    for pattern in (
        "short: .*empty",
        "stereo: .*2 channels",
        "cut: .*1001 bytes",
        "fails: .*status 2",
    ):
        assert_logged(result, "WARNING", pattern)
    assert [len(matrix) for matrix in load("f.ark").values()] == [0, 148, 148, 145, 148]


def test_fbank_takes_speaker_warps_and_needs_every_speaker(waves):
    Path("utt2spk").write_text("a ann\nb ann\n")
    Path("warps").write_text("ann 0.9\n")
    options = ["--vtln-map=ark:warps", "--utt2spk=ark:utt2spk"]
    result = frontend("compute-fbank-feats", *options, waves, "ark:f.ark", status=255)
    assert_logged(result, "ERROR", "c: not in --utt2spk")
    assert_array_equal(load("f.ark")["a"], Extractor("fbank", vtln_warp=0.9)(SPEECH, key="a"))


def test_a_damaged_archive_keeps_the_earlier_records():
    damaged = b"a " + WAV + b"b " + WAV[:30]
    assert_logged(
        mfcc("ark:-", "ark:f.ark", input=damaged, status=134), "ERROR", "at b: .*cut short"
    )
    assert list(load("f.ark")) == ["a"]
    assert_logged(mfcc("ark,p:-", "ark:f.ark", input=damaged), "WARNING", "at b")
    mfcc("ark:-", "ark:f.ark", input=b"", status=1)


def test_each_record_is_written_before_the_next_is_read():
    command = [*FRONTEND, "compute-mfcc-feats", "ark:-", "ark:-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"a " + WAV)
        process.stdin.flush()
        assert process.stdout.read(17 + 148 * 13 * 4).startswith(b"a \0BFM ")


def test_a_closed_pipe_ends_it_quietly(waves):
    Path("wav.scp").write_text("a a.wav\n" * 100)
    command = [*FRONTEND, "compute-mfcc-feats", waves, "ark:-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert not re.search(b"ERROR|WARNING|Error", process.stderr.read())
    assert process.returncode == (128 + 13 if IS_WINDOWS else -signal.SIGPIPE)


def test_a_full_disk_is_an_error_that_leaves_whole_records(waves):
    result = mfcc(waves, "ark,scp:f.ark,f.scp", preexec_fn=limiting_files(9000), status=134)
    assert_logged(result, "ERROR", "b: cannot write to f.ark")
    assert list(load("f.ark")) == list(dict(read_features("scp:f.scp"))) == ["a"]


def test_a_failed_output_command_fails_the_run(waves):
    assert_logged(mfcc(waves, "ark:| exit 3", status=134), "ERROR", "status 3")
