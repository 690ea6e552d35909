"""extract on folders as people have them, and Kaldi on what it writes."""

import os
import shutil
from pathlib import Path

import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import FrontendWarning, read_features
from frontend._cli import extract
from frontend._cli.invocation import Invocation
from frontend._formats.audio.folders import find_recordings
from frontend._run import reading

from platforms import IS_WINDOWS, THEN
from support import (
    DATA,
    assert_close_to_kaldi,
    frontend,
    load,
    noisy_speech,
    output_of,
    wav_bytes,
    write_waves,
)

SPEECH = noisy_speech(1.0)


def features(folder="out"):
    return dict(read_features(f"scp:{folder}/feats.scp"))


def test_each_file_is_read_or_named():
    others = shutil.ignore_patterns("*.opus", "*.mpg", "*.mkv", "*.mp4", "[!m]*.m4a", "*id3*")
    shutil.copytree(DATA / "inputs", "audio", ignore=others)
    for suffix in ("ogg", "sph"):
        os.rename(f"audio/cut.{suffix}", f"audio/cut_{suffix}.{suffix}")
    pipes = [] if IS_WINDOWS else ["p.wav"]
    for name in pipes:
        os.mkfifo(f"audio/{name}")
    log = frontend("extract", "--allow-downsample", "audio", "out").stderr
    assert len(features()) == 11
    for name in ("cut.mp3", "cut_ogg.ogg", "cut_sph.sph", "cut_mulaw.wav", *pipes, "cases.tsv"):
        assert name in log


def test_the_lister_says_what_it_passes_over():
    for name in ("a.wav", "a.mp4", "._a.wav", "b.opus", "c.m4a", "d.txt"):
        Path(name).touch()
    with pytest.warns(FrontendWarning) as said:
        assert find_recordings(Path()) == [Path("a.wav"), Path("b.opus"), Path("c.m4a")]
    by_name = {str(w.message).rpartition(" ")[2]: str(w.message) for w in said}
    assert set(by_name) == {"'a.mp4'", "'._a.wav'", "'d.txt'"}


def test_a_command_that_fails_after_some_audio_is_tried_again():
    write_waves({"u": SPEECH})
    Path("wav.scp").write_text("u cat u.wav mended |\n")
    frontend("extract", "wav.scp", "out", status=1)
    assert "status 1" in Path("out/failed.txt").read_text()
    Path("mended").touch()
    frontend("extract", "wav.scp", "out")
    assert list(features()) == ["u"]


def test_no_file_ends_the_run(monkeypatch):
    write_waves({"a": SPEECH, "b": SPEECH})
    real = reading.read_wave
    monkeypatch.setattr(reading, "read_wave", lambda s, key: real(s, key) if key == "b" else 1 / 0)
    assert extract.run(Invocation("extract", ["wav.scp", "out"], {})) == 1
    assert list(features()) == ["b"]
    assert "a.wav: ZeroDivisionError" in Path("out/failed.txt").read_text()


def test_alternating_segments_decode_each_recording_once():
    Path("data").mkdir()
    write_waves({"r0": SPEECH, "r1": SPEECH[::-1]})
    keys = [f"s-{i}" for i in range(8)]
    for name, lines in {
        "wav.scp": [f"r{i} echo read>>reads{THEN} cat r{i}.wav |" for i in range(2)],
        "segments": [f"{k} r{i % 2} {i / 10} {i / 10 + 0.2:.1f}" for i, k in enumerate(keys)],
        "utt2spk": [f"{key} s" for key in keys],
    }.items():
        Path("data", name).write_text("\n".join(lines))
    options = ("--post=mvn", "--post-utt2spk=data/utt2spk")
    frontend("extract", *options, "data", "out")
    assert Path("reads").read_text() == "read\n" * 2
    cuts = {k: SPEECH[:: (-1) ** i][1600 * i :][:3200] for i, k in enumerate(keys)}
    frontend("compute-mfcc-feats", *options, write_waves(cuts), "ark:f.ark")
    assert_array_equal(list(features().values()), list(load("f.ark").values()))


def test_a_setting_that_was_unset_counts_as_a_change():
    write_waves({"u": SPEECH})
    frontend("extract", "--suppress=lsa", "wav.scp", "out")
    rerun = ("extract", "--suppress=lsa", "--gain-floor-db=-10", "wav.scp", "out")
    assert "--gain-floor-db was 'unset' but is now '-10'" in frontend(*rerun, status=255).stderr


def test_the_advice_on_mixed_rates_can_be_followed():
    write_waves({"a": SPEECH, "b": SPEECH})
    Path("b.wav").write_bytes(wav_bytes(SPEECH, 44100))
    frontend("extract", "wav.scp", "out", status=1)
    advice = Path("out/failed.txt").read_text().split()[-1]
    frontend("extract", advice, "wav.scp", "out")
    assert list(features()) == ["a", "b"]


def test_the_config_holds_any_path():
    write_waves({"u": SPEECH})
    name = "take #2 %0A.wav" if IS_WINDOWS else "take #2\n%0A.wav"
    Path(name).write_bytes(wav_bytes(SPEECH[:3000]))
    frontend("extract", "--suppress=lsa", f"--noise-sample={name}", "wav.scp", "out")
    frontend("compute-mfcc-feats", "--config=out/mfcc.conf", "scp:wav.scp", "ark:f.ark")
    assert_array_equal(load("f.ark")["u"], features()["u"])


@pytest.mark.parametrize("kind", ["mfcc", "fbank"])
def test_kaldi_reads_the_config_and_the_list(kaldi, kind):
    Path("audio").mkdir()
    for name, subtype in {"a.flac": "PCM_16", "b|'c.wav": "PCM_16", "d.wav": "PCM_24"}.items():
        soundfile.write(f"audio/{name}", SPEECH, 16000, subtype)
    options = (f"--kind={kind}", "--dither=0", "--num-mel-bins=30")
    frontend("extract", *options, "--suppress=lsa", "--strength=0", "audio", "out")
    kaldi(f"compute-{kind}-feats", f"--config=out/{kind}.conf", "scp:out/wav.scp", "ark:k.ark")
    assert_close_to_kaldi(kind, features(), load("k.ark"))


def test_a_wrong_byte_rate_is_converted_for_kaldi(command):
    write_waves({"good": SPEECH, "odd": SPEECH})
    whole = wav_bytes(SPEECH)
    Path("odd.wav").write_bytes(whole[:28] + (16000).to_bytes(4, "little") + whole[32:])
    command("extract wav.scp out")
    good, odd = (line.split(None, 1)[1] for line in Path("out/wav.scp").read_text().splitlines())
    assert good == "good.wav"
    assert output_of(odd) == whole


def test_the_files_for_scoring_carry_over():
    Path("data").mkdir()
    write_waves({"u": SPEECH}, name="data/wav.scp")
    for name in ("stm", "glm", "ctm"):
        Path("data", name).write_text(f";; {name}\nu 1  x\nu 1  y\n", newline="\n")
    frontend("extract", "data", "out")
    for name in ("stm", "glm", "ctm"):
        assert Path("out", name).read_bytes() == Path("data", name).read_bytes()
