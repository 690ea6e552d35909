"""Each command takes each form of corpus, with any number of jobs, and resumes in a folder."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from reruns import contents, rows, write_tables, write_tree

from frontend import read_features
from frontend._formats.kaldi.waves import open_waves

from support import clean_speech, frontend, noisy_speech, to_int16, wav_bytes, white_noise

WAVES = {key: np.pad(clean_speech(0.8, seed=seed), 4000) for seed, key in enumerate("abc")}
ARCHIVE = b"".join(f"{key} ".encode() + wav_bytes(samples) for key, samples in WAVES.items())
COMMANDS = {
    "extract": "extract",
    "denoise": "denoise --suppress=lsa",
    "beamform": "beamform --suppress=lsa --dereverb=false",
    "mix": "mix --noise=hiss.wav --snr=5,10",
    "segment": "segment --data-dir",
}


@pytest.fixture(autouse=True)
def corpus(in_scratch_folder):
    write_tree({"hiss.wav": white_noise(), **{f"audio/{k}.wav": x for k, x in WAVES.items()}})
    write_tables("data", {"wav.scp": {key: f"audio/{key}.wav" for key in WAVES}})
    Path("all.ark").write_bytes(ARCHIVE)


def result(name, folder):
    if name == "extract":
        return {key: m.tobytes() for key, m in read_features(f"scp:{folder}/feats.scp")}
    if name == "segment":
        return rows(f"{folder}/segments")
    if not os.path.exists(f"{folder}/wav.scp"):
        return {path.stem: path.read_bytes()[44:] for path in Path(folder).glob("*.wav")}
    return samples_of(f"scp:{folder}/wav.scp")


def samples_of(rspecifier):
    with open_waves(rspecifier) as waves:
        return {key: audio.samples.tobytes() for key, audio in waves}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_form_gives_the_same_and_resumes(command, name):
    line = COMMANDS[name]
    command(f"{line} data expected")
    assert len(expected := result(name, "expected")) == 3
    for number, source in enumerate(("audio", "data/wav.scp", "scp:data/wav.scp", "ark:all.ark")):
        command(f"{line} {source} out{number}")
        assert result(name, f"out{number}") == expected
        before = contents(f"out{number}")
        assert "of which 3 are finished" in command(f"{line} {source} out{number}")
        assert contents(f"out{number}") == before
    frontend(*line.split(), "--jobs=2", "data", "shared")
    assert result(name, "shared") == expected

    write_tree({"audio/b.wav": WAVES["c"]})
    assert "of which 2 are finished" in command(f"{line} data expected")
    command(f"{line} data fresh")
    assert result(name, "expected") == result(name, "fresh") != expected


@pytest.mark.parametrize("name", ["extract", "denoise", "mix"])
def test_an_archive_on_a_pipe_into_a_folder(command, name):
    os.mkdir("scratch")
    command(f"{COMMANDS[name]} data expected")
    environment = os.environ | {"TMPDIR": "scratch"}
    for _ in range(2):
        frontend(*COMMANDS[name].split(), "ark:-", "out", input=ARCHIVE, env=environment)
        assert result(name, "out") == result(name, "expected")
    assert os.listdir("scratch") == []
    assert os.path.exists("out/wav.scp") == (name != "extract")


@pytest.mark.parametrize("name", ["denoise", "beamform", "mix"])
def test_a_table_keeps_its_order_under_any_jobs(command, name):
    command(f"{COMMANDS[name]} audio ark:one.ark")
    two = frontend(*COMMANDS[name].split(), "--jobs=2", "ark:-", "ark:-", input=ARCHIVE).stdout
    assert two == Path("one.ark").read_bytes()
    assert list(samples_of("ark:one.ark")) == ["a", "b", "c"]


@pytest.mark.parametrize("target", ["-", "out.wav", "ark:out"])
@pytest.mark.parametrize("name", ["extract", "segment"])
def test_a_name_that_is_meant_for_a_file_gets_no_folder(command, name, target):
    assert "needs a folder to write" in command(f"{COMMANDS[name]} audio {target}", 255)
    assert not os.path.exists(target)


def test_mix_cuts_the_segments_of_a_data_directory(command):
    tables = {"segments": {"s-1": "a 0.25 0.75"}, "utt2spk": {"s-1": "s"}, "text": {"s-1": "ONE"}}
    write_tables("data", tables)
    command("mix --snr=clean data out")
    assert samples_of("ark:out/wav.ark") == {"s-1": WAVES["a"][4000:12000].tobytes()}
    assert (rows("out/text"), rows("out/utt2spk")) == (tables["text"], tables["utt2spk"])
    assert not os.path.exists("out/segments")


def test_train_map_takes_data_directories(command):
    command("mix --noise=hiss.wav --snr=5,10 --all --write-clean=clean data noisy")
    line = "train-map --kind=splice --components=2"
    command(f"{line} clean noisy a.npz")
    command(f"{line} scp:clean/wav.scp ark:noisy/wav.ark b.npz")
    with np.load("a.npz") as a, np.load("b.npz") as b:
        assert all(np.array_equal(a[name], b[name]) for name in b)


def test_segment_refuses_a_key_twice_and_outlasts_a_bad_record(command):
    Path("twice.ark").write_bytes(ARCHIVE + b"a " + wav_bytes(WAVES["b"]))
    assert "twice.ark has the key a twice" in command("segment ark:twice.ark out", 255)
    frontend("segment", "ark:-", "out", input=Path("twice.ark").read_bytes(), status=255)
    assert not os.path.exists("out")
    low = b"low " + wav_bytes(noisy_speech(1.0, 4000), 4000) + ARCHIVE
    log = frontend("segment", "ark:-", "out", input=low, status=1).stderr
    assert "1 failed, and it is left out" in log
    assert "damaged" not in log
    assert [row.split()[0] for row in rows("out").values()] == ["a", "b", "c"]


@pytest.mark.parametrize("name", ["x.srt", "x.TextGrid", "ark,t:-"])
def test_segment_refuses_the_name_of_another_format(command, name):
    assert "segments cannot be written as" in command(f"segment audio/a.wav {name}", 255)
    assert not os.path.exists(name)


@pytest.mark.parametrize(
    "names", [("call", "call(1)"), ("meeting", "meeting-0", "meeting-00000150")]
)
def test_segment_sorts_speakers_as_kaldi_demands(command, names):
    two_turns = np.r_[WAVES["a"], np.zeros(16000, np.int16), WAVES["b"]]
    write_tree({f"calls/{name}.wav": two_turns for name in names})
    command("segment --data-dir calls out")
    pairs = [line.split() for line in Path("out/utt2spk").read_bytes().splitlines()]
    assert len(pairs) == 2 * len(names)
    assert pairs == sorted(pairs) == sorted(pairs, key=lambda pair: pair[::-1])
    spoken = [
        (key, speaker) for speaker, keys in rows("out/spk2utt").items() for key in keys.split()
    ]
    assert spoken == list(rows("out/utt2spk").items())
    recordings = {(s, rows("out/segments")[key].split()[0]) for key, s in spoken}
    assert len(recordings) == len(rows("out/spk2utt"))  # No speaker spans two.


def test_segment_carries_what_scoring_needs(command):
    write_tree({"audio/c.wav": to_int16(white_noise() / 4)})
    tables = {
        "reco2file_and_channel": {key: f"{key} A" for key in "abc"},
        "reco2num_spk": dict.fromkeys("abc", "1"),
    }
    write_tables("data", tables)
    scoring = {
        "ref.rttm": "".join(f"SPEAKER {key} 1 0 1 <NA> <NA> ann <NA> <NA>\n" for key in "abc"),
        "stm": "".join(f"{key} A ann 0 1 one\n" for key in "abc"),
        "glm": ";; rules\n",
    }
    for name, text in scoring.items():
        Path("data", name).write_text(text)
    assert "1 have no speech" in command("segment --data-dir data out")
    # The reference keeps the recording in which we found nothing, since that counts as a miss.
    assert {name: Path("out", name).read_text() for name in scoring} == scoring
    assert [list(rows(f"out/{name}")) for name in (*tables, "wav.scp")] == 3 * [["a", "b"]]


def test_segment_takes_up_its_own_unfinished_folder(command):
    command("segment --data-dir data out")
    whole = contents("out")
    for name in ("wav.scp", "utt2dur"):  # As a full disk leaves it.
        os.unlink(f"out/{name}")
    command("segment --data-dir data out")
    assert contents("out") == whole
    shutil.rmtree("out/.shards")
    command("segment --data-dir data out")
    assert contents("out") == whole
