"""What the commands do with calls and untidy arrays, and what they say about them."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Beamformer, Denoiser, SpeechDetector

from scenery import delayed, lost_percent, snr_db, talker, with_noise
from support import (
    clean_speech,
    frontend,
    output_of,
    to_int16,
    wav_bytes,
    white_noise,
    write_waves,
)

RATE = 16000
HOST = np.pad(clean_speech(2.0, seed=1), (0, 3 * RATE))
GUEST = np.pad(clean_speech(2.0, seed=2), (3 * RATE, 0)) // 10
CALL = np.c_[HOST + white_noise(len(HOST), 7) // 4, GUEST]
ARRAY = to_int16(with_noise(talker(3.0, 3)) / 2)


@pytest.fixture(autouse=True)
def waves(in_scratch_folder):
    write_waves({"call": CALL})


def read(source):
    return soundfile.read(source, dtype="int16")[0]


def rows(path):
    return [line.split() for line in Path(path).read_text().splitlines()]


def test_mono_keeps_both_sides_and_the_log_says_what_they_are(command):
    log = command("denoise --mono call.wav out.wav")
    assert_array_equal(read("out.wav"), Denoiser(mono=True)(CALL))
    assert max(lost_percent(read("out.wav"), side) for side in (HOST, GUEST)) == 0
    assert log.count("call.wav: channel 1 shares no sound") == 1
    assert "WARNING" not in log


def test_the_report_hears_a_quiet_caller_beside_noise(command):
    write_waves({"call": np.c_[white_noise(len(GUEST)) * 2, GUEST]})
    log = command("denoise call.wav out.wav")
    assert 25 < int(log.partition("% speech")[0].split()[-1]) < 50
    assert "WARNING" not in log


def test_each_channel_is_named_in_every_format(command):
    for name in ("segments", "s.rttm", "s.json", "s.txt") * 2:  # Each may replace itself.
        command(f"segment --channel=each call.wav {name}")
    (host,), (guest,) = SpeechDetector(channel="each").segments(CALL)
    assert host[1] < 2.5 < guest[0]
    times = [[f"{time:.2f}" for time in span] for span in (host, guest)]
    assert [row[1:] for row in rows("segments")] == [["call-0", *times[0]], ["call-1", *times[1]]]
    assert [(r[1], r[2], r[7]) for r in rows("s.rttm")] == [
        ("call", "1", "speech-0"),
        ("call", "2", "speech-1"),
    ]
    assert rows("s.txt") == [[*times[0], "speech-0"], [*times[1], "speech-1"]]
    listed = json.loads(Path("s.json").read_text())
    assert [(each["recording"], each["channel"]) for each in listed] == [
        ("call-0", 0),
        ("call-1", 1),
    ]
    command("segment --channel=1 call.wav s.rttm")
    assert [row[1:4] for row in rows("s.rttm")] == [["call", "2", times[1][0]]]


@pytest.mark.parametrize("entry", ["call.wav", "cat call.wav |", "calls.ark:5"])
@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("", {"call": Denoiser(suppress="none", mono=True)(CALL)}),
        ("--channel=1", {"call": CALL[:, 1]}),
        ("--channel=each", {"call-0": CALL[:, 0], "call-1": CALL[:, 1]}),
    ],
)
def test_a_data_directory_gives_the_audio_that_was_judged(command, entry, option, expected):
    Path("calls.ark").write_bytes(b"call " + wav_bytes(CALL))
    Path("wav.scp").write_text(f"call {entry}\n")
    for _ in range(2):
        assert "WARNING" not in command(f"segment --data-dir {option} scp:wav.scp data")
    lines = dict(line.split(maxsplit=1) for line in Path("data/wav.scp").read_text().splitlines())
    assert lines.keys() == expected.keys() == {row[1] for row in rows("data/segments")}
    for key, line in lines.items():
        assert_array_equal(read(io.BytesIO(output_of(line))), expected[key], strict=True)
    if "each" in option:
        assert rows("data/reco2file_and_channel") == [
            ["call-0", "call", "A"],
            ["call-1", "call", "B"],
        ]


def test_a_plan_judges_each_channel_too(command):
    command("export --kind=vad --channel=each p.plan")
    assert "--channel=each" in frontend("info", "p.plan").stdout.decode()


def test_beamform_and_info_say_what_was_shifted_and_left_out(command):
    untidy = np.c_[white_noise(len(ARRAY), 9), ARRAY[:, :2], delayed(ARRAY[:, 2], 800)]
    write_waves({"untidy": untidy, "tidy": ARRAY})
    log = command("beamform untidy.wav out.wav")
    for text in (log, frontend("info", "untidy.wav").stdout.decode()):
        assert "channel 0 hears neither a voice" in text
        assert "channel 3 is 50 ms late" in text
        assert "WARNING" not in text
    assert not command("beamform tidy.wav out.wav")
    assert "no channel is shifted or left out" in frontend("info", "tidy.wav").stdout.decode()
    assert not command("beamform --microphones=1,2 untidy.wav out.wav")
    assert_array_equal(read("out.wav"), Beamformer()(ARRAY[:, :2]))


def test_beamform_warns_that_a_call_is_no_array(command):
    assert "WARNING" in (log := command("beamform call.wav out.wav"))
    assert "no array" in log
    assert "denoise --mono" in log


@pytest.mark.parametrize("seed", range(2))
def test_files_that_were_started_up_to_a_minute_apart(command, seed):
    rate, rng = 8000, np.random.default_rng(seed)
    array = to_int16(with_noise(np.pad(talker(6.0, 3, rate), ((61 * rate, 0), (0, 0)))))
    starts = rng.permutation([0, rng.integers(3 * rate, 50 * rate), 60 * rate])
    write_waves({f"m{n}": array[start:, n] for n, start in enumerate(starts)}, rate)
    log = command("beamform --dereverb=false --suppress=none m0.wav m1.wav m2.wav out.wav")
    assert log.count("is aligned") == 2
    assert "WARNING" not in log
    tidy = Beamformer(rate, dereverb=False, suppress="none")(array[starts[0] :])
    assert len(read("out.wav")) == pytest.approx(len(tidy), abs=rate / 2000)
    spoken, voice = (
        slice(len(tidy) - 5 * rate, len(tidy) - rate),
        talker(6.0, 3, rate)[-5 * rate : -rate, 0],
    )
    assert snr_db(read("out.wav")[spoken], voice) > snr_db(tidy[spoken], voice) - 1


def test_such_files_come_back_whole_from_dereverberation(command):
    array = to_int16(with_noise(talker(9.0, 2, 8000)) / 2)
    files = {"a": array[24000:, 0], "b": array[:-8000, 1]}
    write_waves(files, 8000)
    log = command("beamform --dereverb-only a.wav b.wav x.wav y.wav")
    assert "b.wav was started 3.00 s earlier" in log
    for name, samples in zip(("x.wav", "y.wav"), files.values(), strict=True):
        assert snr_db(read(name).astype(float), samples.astype(float)) > 5
