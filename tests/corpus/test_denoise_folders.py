"""frontend denoise on folders and data directories."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from reruns import SOUNDS, pcm, rows, write_tables, write_tree

from frontend import Denoiser

from platforms import THEN, symlink
from support import frontend, noisy_speech, wav_bytes, white_noise

SPEECH = noisy_speech()
STEREO = np.c_[SPEECH, white_noise(len(SPEECH))]


def test_a_folder_is_mirrored_resumed_and_replaced_only_when_asked():
    Path("in/deep er").mkdir(parents=True)
    Path("in/a.wav").write_bytes(wav_bytes(STEREO))
    Path("in/deep er/a.flac").write_bytes(wav_bytes(noisy_speech(1.0, 8000), 8000, format="FLAC"))
    Path("in/b.ircam").write_bytes(wav_bytes(SPEECH, format="IRCAM"))
    Path("in/bad.wav").write_text("not audio")
    frontend("denoise", "--jobs=2", "in", "out", status=1)
    assert Path("out/failed.txt").read_text().startswith("bad.wav ")
    assert not Path("out/bad.wav").exists()
    assert_array_equal(pcm("out/a.wav"), Denoiser()(STEREO))
    assert_array_equal(pcm("out/b.wav"), Denoiser()(SPEECH))
    assert_array_equal(pcm("out/deep er/a.flac"), Denoiser(8000)(noisy_speech(1.0, 8000)))

    Path("in/bad.wav").write_bytes(wav_bytes(SPEECH))
    Path("out/b.wav").unlink()
    assert "of which 2 are finished" in frontend("denoise", "in", "out").stderr
    assert not Path("out/failed.txt").exists()
    assert_array_equal(pcm("out/b.wav"), pcm("out/bad.wav"))

    assert (
        "--keep-noise was" in frontend("denoise", "--keep-noise=1", "in", "out", status=255).stderr
    )
    Path("in/b.ircam").unlink()
    Path("out/notes.wav").write_text("the user's own")
    frontend("denoise", "--strength=0", "--overwrite", "--prune", "in", "out")
    assert sorted(path.name for path in Path("out").glob("*.wav")) == [
        "a.wav",
        "bad.wav",
        "notes.wav",
    ]
    assert_array_equal(pcm("out/a.wav"), STEREO)


def test_a_data_directory_keeps_its_tables_less_what_failed():
    os.mkdir("data")
    Path("r.wav").write_bytes(wav_bytes(SPEECH, subtype="PCM_24"))
    tables = {
        "wav.scp": f"../r/1 cat r.wav |\nr2 cat r.wav{THEN} exit 1 |\n",
        "segments": "s-a ../r/1 0 0.5\ns-b ../r/1 0.5 1.5\nt-a r2 0 1\n",
        "utt2spk": "s-a s\ns-b s\nt-a t\n",
        "text": "s-a ONE\ns-b TWO\nt-a THREE\n",
        "feats.scp": "s-a of the noisy audio\n",
    }
    for name, text in tables.items():
        Path("data", name).write_text(text)
    frontend("denoise", "data", "out", status=1)
    key, path = Path("out/wav.scp").read_text().split()
    assert (key, Path(path).parent) == ("../r/1", Path("out/wav").absolute())
    assert os.listdir("out/wav") == [Path(path).name]
    assert soundfile.info(path).subtype == "PCM_16"
    assert_array_equal(pcm(path), Denoiser()(SPEECH))
    assert Path("out/segments").read_text() == "s-a ../r/1 0 0.5\ns-b ../r/1 0.5 1.5\n"
    assert Path("out/spk2utt").read_text() == "s s-a s-b\n"
    assert Path("out/text").read_text() == "s-a ONE\ns-b TWO\n"
    assert not Path("out/feats.scp").exists()


def test_keys_too_long_for_a_file_name(command):
    fits, long = "语" * 27, "语" * 29
    keys = [fits, long, f"{long}b", "k" * 4000]
    write_tree({f"{number}.wav": SOUNDS[number] for number in range(4)})
    write_tables("data", {"wav.scp": {key: f"{n}.wav" for n, key in enumerate(keys)}})
    command("denoise --strength=0 data out")
    listed = rows("out/wav.scp")
    assert Path(listed[fits]).name == "%E8%AF%AD" * 27 + ".wav"  # As release 0.1.0 named it.
    for number, key in enumerate(keys):
        assert_array_equal(pcm(listed[key]), SOUNDS[number])


@pytest.mark.parametrize("link", ["latest", "z"])
def test_a_linked_folder_is_written_under_its_own_name(command, link):
    write_tree({"audio/spk1/a.wav": SOUNDS[0], "elsewhere/b.wav": SOUNDS[1]})
    symlink("spk1", f"audio/{link}")
    symlink("../elsewhere", "audio/spk2")
    symlink("../audio", "elsewhere/circle")
    log = command("denoise --strength=0 audio out")
    assert sorted(map(str, Path("out").rglob("*.wav"))) == ["out/spk1/a.wav", "out/spk2/b.wav"]
    assert f"'{link}'" in log


def test_transcripts_go_with_their_audio(command):
    write_tree({"in/s/a.wav": SOUNDS[0], "in/b.wav": SOUNDS[1]})
    texts = {
        "s/a.lab": b"ONE\r\n",
        "s/a.TextGrid": b"\xff\xfeF\0",
        "b.txt": b"",
        "s.trans.txt": b"x",
    }
    for name, text in (texts | {"bad.wav": b"no audio", "bad.lab": b"LOST"}).items():
        Path("in", name).write_bytes(text)
    assert "passed over" not in command("denoise --strength=0 in out", status=1)
    assert {name: Path("out", name).read_bytes() for name in texts} == texts
    assert not Path("out/bad.lab").exists()

    Path("out/b.txt").write_text("corrected")
    for name in ("b.txt", "s/a.lab"):
        Path("in", name).write_text("newer")
    command("denoise --strength=0 in out", status=1)
    assert [Path("out", n).read_text() for n in ("b.txt", "s/a.lab")] == ["corrected", "newer"]


@pytest.mark.parametrize("name", ["denoise", "extract"])
def test_tables_for_scoring_and_diarisation_follow_the_recordings(command, name):
    write_tree({"a.wav": SOUNDS[0], "c.wav": SOUNDS[1]})
    tables = {
        "wav.scp": {"a": "a.wav", "b": "missing.wav", "c": "c.wav"},
        "utt2dur": dict.fromkeys("abc", "0.1"),
        "reco2num_spk": {"a": "1", "b": "2", "c": "3"},
        "reco2file_and_channel": {"a": "call A", "b": "call B", "c": "c A"},
    }
    write_tables("data", tables)
    stm = [";; a comment\n", "c A s 0 1 THREE\n", "call A s 0 1  ONE\n", "call B t 0 1 TWO\n"]
    rttm = [f"SPEAKER {key} 1 0 0.1 <NA> <NA> s <NA> <NA>\n" for key in "abc"]
    Path("data/stm").write_text("".join(stm))
    Path("data/rttm").write_text("".join(rttm), "utf-8-sig", newline="\r\n")
    for _ in range(2):
        command(f"{name} data out", status=1)
        assert rows("out/utt2dur") == {"a": "0.1", "c": "0.1"}
        assert rows("out/reco2num_spk") == {"a": "1", "c": "3"}
        assert Path("out/stm").read_text() == "".join(stm[:3])
        assert Path("out/rttm").read_text() == rttm[0] + rttm[2]
        # What the source no longer has keeps its lines.
        write_tables("data", {n: {k: t[k] for k in "ab"} for n, t in tables.items()})
        Path("data/stm").write_text("".join([stm[0], *stm[2:]]))
        Path("data/rttm").write_text("".join(rttm[:2]))
