"""extract-segments: Kaldi's bytes, and its exit statuses."""

from pathlib import Path

import numpy as np
import pytest

from platforms import THEN
from support import frontend, wav_bytes, white_noise, write_waves

LINES = """\
a1 a 0 0.5
a2 a 0.25003 -1
b1 b 0.1 0.4 1
a3 a 0.7 1.4999
overshoots a 0.7 1.51
begins_late a 1.01 1.2
short a 0.1 0.19
barely a 0.1 0.2
backwards a 0.5 0.4
negative a -0.1 0.4
to_zero a 0.5 0
no_channel b 0 0.3 2
negative_channel b 0 0.3 -1
absent c 0 0.3
words a one two
too_few a 0

tabs\ta\t1e-1\t.35\r
"""


@pytest.fixture
def recordings():
    Path("segments").write_bytes(LINES.encode())
    return write_waves({"a": white_noise(), "b": white_noise(16000, 1).reshape(-1, 2)})


def test_known_samples(recordings):
    result = frontend("extract-segments", recordings, "segments", "ark,scp:out.ark,out.scp")
    keys = [line.split()[0] for line in Path("out.scp").read_text().splitlines()]
    assert keys == ["a1", "a2", "b1", "a3", "tabs"]
    assert result.stderr.count("WARNING") == 13
    expected = b"b1 " + wav_bytes(white_noise(16000, 1).reshape(-1, 2)[1600:6400, 1])
    assert expected in Path("out.ark").read_bytes()


@pytest.mark.parametrize("options", ["", "--min-segment-length=0.01 --max-overshoot=0.2"])
@pytest.mark.parametrize("table", ["scp:wav.scp", "ark:wav.ark"])
def test_against_kaldi(kaldi, recordings, options, table):
    kaldi("wav-copy", recordings, "ark:wav.ark")
    ours, theirs = (
        run("extract-segments", *options.split(), table, "segments", "ark:-")
        for run in (frontend, kaldi)
    )
    assert ours.stdout == theirs.stdout
    assert ours.stderr.count("WARNING") == theirs.stderr.count("WARNING")


def test_the_end_of_a_recording_too_long_for_a_float32_against_kaldi(kaldi):
    count, rng = 2**24 + 3, np.random.default_rng(0)
    recordings = write_waves({"a": np.resize(white_noise(), count)}, 44100)
    starts = rng.uniform(379, 380.3, 30)
    ends = [-1, 999, count / 44100, *rng.uniform(380.43, 380.44, 27)]
    Path("segments").write_text(
        "".join(f"u{i} a {a} {b}\n" for i, (a, b) in enumerate(zip(starts, ends, strict=True)))
    )
    ours, theirs = (
        run("extract-segments", recordings, "segments", "ark:-") for run in (frontend, kaldi)
    )
    assert ours.stdout == theirs.stdout


@pytest.mark.parametrize(
    ("table", "line", "status"),
    [
        ("scp:wav.scp", "u b 0 0.3", 255),
        ("scp:wav.scp", "u broken 0 0.3", 255),
        ("scp,p:wav.scp", "u broken 0 0.3", 0),
        ("scp:wav.scp", "", 0),
    ],
)
def test_exit_statuses_against_kaldi(kaldi, recordings, table, line, status):
    Path("wav.scp").write_text(Path("wav.scp").read_text() + "broken missing.wav\n")
    Path("segments").write_text(line)
    for run in (frontend, kaldi):
        assert not run("extract-segments", table, "segments", "ark:-", status=status).stdout


def test_a_run_of_segments_reads_its_recording_once_and_no_input_is_overwritten(recordings):
    Path("wav.scp").write_text(f"a echo read>>count{THEN} cat a.wav |\nb exit 1 |\n")
    Path("segments").write_text("u a 0 0.3\nv a 0.3 0.6\n")
    frontend("extract-segments", "scp:wav.scp", "segments", "ark:out.ark")
    assert Path("count").read_text() == "read\n"
    for victim in ("a.wav", "segments"):
        result = frontend(
            "extract-segments", "scp:wav.scp", "segments", f"ark:{victim}", status=255
        )
        assert "both read and written" in result.stderr
