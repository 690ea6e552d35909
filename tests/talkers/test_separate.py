"""The command, on each form of input."""

import os
from pathlib import Path

import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Separator
from frontend._formats import rttm

from gatherings import gathering, likeness, part
from support import frontend, optional, wav_bytes, write_waves

HEARD, TURNS, VOICES = gathering((("ann", 0, 0.3, 2.5), ("bob", 1, 1.8, 3.8)), 4, 3)


def read(path):
    return soundfile.read(path, dtype="int16")[0]


def shown(folder):
    return sorted(path.name for path in Path(folder).glob("[!.]*"))


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    write_waves({"m1": HEARD, "m2": HEARD[:, ::-1]})
    Path("m1.rttm").write_bytes(b";; A comment\n" + rttm.encode("m1", TURNS))


def test_one_file_or_one_for_each_microphone(command):
    tracks, turns = Separator()(HEARD)
    command("separate --jobs=2 m1.wav out")
    assert shown("out") == ["separate.json", "talker1.wav", "talker2.wav", "talkers.rttm"]
    assert_array_equal(read("out/talker2.wav"), tracks["talker2"], strict=True)
    assert rttm.read("out/talkers.rttm") == {"m1": turns}

    for number, channel in enumerate(HEARD.T):
        Path(f"m1.CH{number}.wav").write_bytes(wav_bytes(channel))
    command("separate --rttm=m1.rttm m1.CH0.wav m1.CH1.wav m1.CH2.wav guided")
    assert_array_equal(read("guided/bob.wav"), Separator()(HEARD, TURNS)[0]["bob"])
    assert rttm.read("guided/talkers.rttm") == {"m1": TURNS}
    frontend("separate", "--rttm=m1.rttm", "-", "piped", input=wav_bytes(HEARD))
    assert_array_equal(read("piped/bob.wav"), read("guided/bob.wav"))


def test_a_rerun_resumes_and_other_settings_leave_no_stale_track(command):
    command("separate m1.wav out")
    made = os.stat("out/talker1.wav").st_mtime_ns
    assert "2 talker(s)" in command("separate m1.wav out")
    assert os.stat("out/talker1.wav").st_mtime_ns == made
    os.remove("out/talker2.wav")
    command("separate m1.wav out")
    assert os.path.exists("out/talker2.wav")
    for other in ("m2.wav", "--rttm=m1.rttm m1.wav"):
        assert "--overwrite" in command(f"separate {other} out", 255)
    command("separate --overwrite --rttm=m1.rttm m1.wav out")
    assert shown("out") == ["ann.wav", "bob.wav", "separate.json", "talkers.rttm"]


def test_a_name_never_leads_out_of_the_folder(command):
    names = ["../../m1", "/tmp/x", ".."]
    Path("odd.rttm").write_bytes(rttm.encode("m1", [(name, 0.3, 2) for name in names]))
    before = shown(".")
    command("separate --rttm=odd.rttm m1.wav out/deep")
    assert (shown("."), shown("out")) == (sorted([*before, "out"]), ["deep"])
    assert len(list(Path("out/deep").glob("*.wav"))) == len(names)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("SPEAKER other 1 0 1 <NA> <NA> a", "no turns for the recording m1, only for 'other'"),
        ("SPEAKER m1 1 3 5 <NA> <NA> a", "m1.wav: the turn of a from 3 to 8 s lies beyond"),
        ("\nSPEAKER m1 1 0,5 1 <NA> <NA> a", "bad.rttm, line 2: expected SPEAKER"),
        ("SPEAKER m1 1 1 -1 <NA> <NA> a", "line 1"),
        ("SPEAKER m1 1 0 1", "line 1"),
        ("utt m1 0 1", "line 1"),
        ("", "no turns"),
    ],
)
def test_bad_labels_are_refused(command, labels, cause):
    Path("bad.rttm").write_text(labels)
    assert cause in command("separate --rttm=bad.rttm m1.wav out", 255)
    assert not list(Path().glob("out/*.wav"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mono.wav out", "--preset=near"),
        ("m1.wav m2.wav", "was the output left out?"),
        ("m1.wav .", "holds other files"),
        ("--talkers=2 --rttm=m1.rttm m1.wav out", "--talkers has no effect"),
        ("--rttm=m1.rttm wav.scp out", "no turns for the recording m2"),
    ],
)
def test_bad_commands_are_refused(command, line, cause):
    Path("mono.wav").write_bytes(wav_bytes(HEARD[:, 0]))
    assert cause in command(f"separate {line}", 255)


def test_a_corpus_gets_a_folder_for_each_recording():
    write_waves({"m1": HEARD, "mono": HEARD[:, 0], "m2": HEARD[:, ::-1]})
    assert "mono" in frontend("separate", "--jobs=2", "wav.scp", "out", status=1).stderr
    for name in ("m1", "m2"):
        assert likeness(read(f"out/{name}/talker2.wav"), VOICES["bob"]) > 0.8


def test_a_data_directory_keeps_its_keys_and_text(command):
    tables = {
        "wav.scp": "m1 m1.wav\nm2 cat m2.wav |\n",
        "segments": "ann-1 m1 0.3 2.5\nann-2 m2 0.3 2.5\nbob-1 m1 1.8 3.8\nbob-2 m2 1.8 -1\n",
        "utt2spk": "ann-1 ann\nann-2 ann\nbob-1 bob\nbob-2 bob\n",
        "text": "ann-1 A\nann-2 B\nbob-1 C\nbob-2 D\n",
    }
    os.mkdir("data")
    for name, text in tables.items():
        Path("data", name).write_text(text)
    command("separate data out")
    assert shown("out") == [
        "separate.json",
        "spk2utt",
        "text",
        "utt2dur",
        "utt2spk",
        "wav",
        "wav.scp",
    ]
    for name in ("text", "utt2spk"):
        assert Path("out", name).read_text() == tables[name]
    entries = dict(line.split() for line in Path("out/wav.scp").read_text().splitlines())
    assert likeness(read(entries["bob-1"]), part(VOICES["bob"], 1.8, 3.8)) > 0.8
    assert len(read(entries["bob-2"])) == 35200

    # A segment guides the others of its recording too.
    Path("data/segments").write_text(tables["segments"].replace("1.8 3.8", "1.8 9"))
    assert "of which 2 are finished" in command("separate --overwrite data out", 1)
    assert "beyond the recording" in Path("out/failed.txt").read_text()
    os.remove("data/segments")
    Path("data/utt2spk").unlink()
    assert str(Path("data/wav.scp")) in command("separate data other", 255)


def test_plot_draws_who_speaks_when(command):
    optional("matplotlib")
    command("plot --end=3 m1.rttm turns.svg")
    assert all(name in Path("turns.svg").read_text() for name in ("ann", "bob"))
    assert "no turns for the recording m9" in command("plot --key=m9 m1.rttm x.png", 255)
