"""vad, segment, --write-vad, the report of denoise, and plot --after."""

import csv
import io
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Denoiser, SpeechDetector
from frontend._models.subband_rnn import model_file
from frontend._run.report import Report, encode_table

from support import clean_speech, load, noisy_speech, to_int16, wav_bytes, white_noise, write_waves

VOICE = np.pad(clean_speech(2.0), (32000, 32000))  # From 2.25 s to 4 s.
TALK = to_int16(VOICE + white_noise(len(VOICE)) / 4)
HISS = white_noise(32000)


@pytest.fixture(autouse=True)
def waves(in_scratch_folder):
    return write_waves({"hiss": HISS, "talk": TALK})


@pytest.mark.parametrize(
    "config",
    [
        "--num-ceps=30\n--num-mel-bins=30\n--high-freq=7600\n--snip-edges=false\n",
        "--sample-frequency=8000\n--allow-downsample=true\n--frame-shift=12.5\n--frame-length=60\n",
    ],
)
@pytest.mark.parametrize("preset", ["voice", "voice-live"])
def test_vad_and_write_vad_have_the_frames_of_the_features(command, config, preset):
    Path("c").write_text(config)
    options = f"--config=c --preset={preset}"
    command(f"vad {options} scp:wav.scp ark:vad.ark")
    command(f"vad {options} --probabilities scp:wav.scp ark:p.ark")
    command(f"compute-mfcc-feats {options} --write-vad=ark:beside.ark scp:wav.scp ark:f.ark")
    command(f"compute-mfcc-feats {options} scp:wav.scp ark:alone.ark")
    command(
        f"vad {options} --learned-model='{model_file.built_in(preset)}' scp:wav.scp ark:own.ark"
    )
    assert Path("own.ark").read_bytes() == Path("beside.ark").read_bytes()
    assert Path("f.ark").read_bytes() == Path("alone.ark").read_bytes()
    decisions, features = load("vad.ark"), load("f.ark")
    assert [v.shape for v in decisions.values()] == [(len(f),) for f in features.values()]
    assert_array_equal(decisions["talk"], load("p.ark")["talk"] >= 0.5)
    assert decisions["hiss"].mean() < 0.1
    before, during, after = (part.mean() for part in np.array_split(decisions["talk"], 3))
    assert during > 0.6 > 0.2 > max(before, after)


def test_kaldi_selects_frames_by_it(command, kaldi):
    command("vad scp:wav.scp ark,scp:vad.ark,vad.scp")
    kaldi("compute-mfcc-feats", "scp:wav.scp", "ark:f.ark")
    kaldi("select-voiced-frames", "ark:f.ark", "scp,s,cs:vad.scp", "ark:voiced.ark")
    assert len(load("voiced.ark")["talk"]) == load("vad.ark")["talk"].sum()


def test_vad_takes_the_config_that_extract_writes(command):
    command("extract --kind=fbank --preset=robust --post=cms scp:wav.scp data")
    log = command("vad --config=data/fbank.conf scp:wav.scp ark:vad.ark")
    assert "--preset=robust detects no voice" in log
    assert len(load("vad.ark")["talk"]) == 598


def test_segments_in_each_format(command):
    ((start, end),) = SpeechDetector().segments(TALK)
    assert 1.8 < start < 2.25
    assert 3.8 < end < 4.5
    for name in ("segments", "x.rttm", "x.json", "x.txt"):
        command(f"segment talk.wav {name}")
    key = f"talk-{round(100 * start):08}-{round(100 * end):08}"
    assert Path("segments").read_text() == f"{key} talk {start:.2f} {end:.2f}\n"
    assert Path("x.rttm").read_text().split()[:5] == [
        *("SPEAKER", "talk", "1", f"{start:.2f}", f"{end - start:.2f}")
    ]
    assert json.loads(Path("x.json").read_text()) == [
        {"key": key, "recording": "talk", "start": start, "end": end}
    ]
    assert Path("x.txt").read_text() == f"{start:.2f}\t{end:.2f}\tspeech\n"

    command("segment hiss.wav segments")
    assert Path("segments").read_text() == ""


def test_folders_tables_and_data_directories_agree(command, kaldi):
    os.mkdir("audio")
    soundfile.write("audio/talk.flac", TALK, 16000)
    Path("w.ark").write_bytes(b"hiss " + wav_bytes(HISS) + b"talk " + wav_bytes(TALK))
    command("segment talk.wav expected")
    for source in ("audio", "scp:wav.scp", "ark:w.ark", "."):
        command(f"segment {source} found")
        assert Path("found").read_text() == Path("expected").read_text()

    assert "1 have no speech" in command("segment --data-dir scp:wav.scp data")
    assert Path("data/segments").read_text() == Path("expected").read_text()
    kaldi("extract-segments", "scp:data/wav.scp", "data/segments", "ark:cut.ark")
    key = Path("expected").read_text().split()[0]
    assert Path("data/spk2utt").read_text() == f"talk {key}\n"
    assert "holds other files" in command("segment --data-dir scp:wav.scp audio", 255)


def test_a_folder_from_denoise_is_taken_without_a_warning(command):
    os.mkdir("audio")
    os.rename("talk.wav", "audio/talk.wav")
    command("denoise --preset=voice audio clean")
    assert "WARNING" not in command("segment clean segments")
    Path("clean/notes.doc").touch()
    assert "passed over 1 (no audio suffix): 'notes.doc'" in command("segment clean segments")


def test_one_bad_recording_does_not_cost_the_others(command):
    Path("hiss.wav").write_text("no audio")
    assert "hiss: cannot read hiss.wav" in command("segment scp:wav.scp segments", 1)
    assert Path("segments").read_text().startswith("talk-")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("segment talk.wav hiss.wav", "hiss.wav is named as audio"),
        ("segment scp:wav.scp wav.scp", "both read and written"),
        ("segment scp:wav.scp x.txt", "for one recording, and there are 2"),
        ("segment missing.wav x", "there is no file 'missing.wav'"),
        ("segment --learned-model=gentle talk.wav x", "detects no voice"),
        ("vad --probabilities --threshold=0.3 scp:wav.scp ark:x", "--threshold has no effect"),
        (
            "compute-mfcc-feats --preset=gentle --write-vad=ark:x scp:wav.scp ark:y",
            "--preset=voice",
        ),
        ("denoise --channel=1 talk.wav x.wav", "talk.wav: the audio has 1 channel(s)"),
        ("denoise --resample=4000 talk.wav x.wav", "--resample is 4000"),
        ("plot --start=1 talk.wav x.png", "--start has no effect without --after"),
        ("plot --after=talk.wav --start=7 talk.wav x.png", "no frame lies between"),
    ],
)
def test_refusals(command, line, cause):
    assert cause in command(line, 255)
    assert not list(Path().glob("x*"))


def figures(log):
    pattern = r"(\d+)% speech, SNR about (\S+) dB, noise down (\S+) dB, voice down (\S+) dB"
    return list(map(float, re.search(pattern, log).groups()))


def test_the_report(command):
    speech, snr, noise_fall, voice_fall = figures(command("denoise --preset=voice talk.wav a.wav"))
    assert 20 < speech < 40
    assert snr == pytest.approx(20 * np.log10(VOICE[36000:64000].std() / 250), abs=3)
    assert 15 < noise_fall <= 20
    assert voice_fall < 1
    assert not command("denoise --preset=voice --report=false talk.wav b.wav")
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes()

    assert not command("denoise --suppress=none talk.wav a.wav")
    assert figures(command("denoise --suppress=none --report talk.wav a.wav")) == [
        speech,
        snr,
        0,
        0,
    ]


def test_the_snr_of_a_meeting_is_not_set_by_the_talkers_pops(command):
    turn = clean_speech(3.0).astype(float)
    level = turn[np.abs(turn) > 0.1 * turn.std()].std()
    thump = 4 * level * np.hanning(1600) * np.sin(2 * np.pi * 30 * np.arange(1600) / 16000)
    for start in (12000, 22000, 32000):
        turn[start : start + len(thump)] += thump
    meeting = np.tile(np.pad(turn, 32000), 3)
    meeting += white_noise(len(meeting)) / 1000 * level * 10 ** (-25 / 20)
    Path("meeting.wav").write_bytes(wav_bytes(to_int16(meeting / 2)))
    assert figures(command("denoise meeting.wav a.wav"))[1] == pytest.approx(25, abs=3)


@pytest.mark.parametrize("name", ["a\rb", "a\nb", "a\tb", '"a" b'])
def test_no_name_splits_a_row_of_the_table(name):
    table = encode_table({name: Report(1.5, 0.0, None, 19.1, None, None)}).decode()
    _, row = csv.reader(io.StringIO(table, newline=""), delimiter="\t")
    assert row == [name, "1.5", "0.0", "", "19.1", "", "", "", ""]


def test_a_lost_voice_gets_a_warning(command):
    # Subtracting the sample of "noise" removes the voice itself.
    harsh = "denoise --suppress=wiener --noise=lead-in --noise-sample=loud.wav"
    Path("loud.wav").write_bytes(wav_bytes(to_int16(5.0 * clean_speech(2.0).clip(-6e3, 6e3))))
    assert "of the voice was removed; --preset=voice" in command(f"{harsh} --report talk.wav a.wav")
    log = command(f"{harsh} talk.wav a.wav")
    assert re.search(r"talk.wav: the whole recording fell by \d\d dB.*--preset=voice", log)


def test_a_corpus_gets_a_table_that_outlasts_reruns(command):
    def rows():
        with open("out/report.tsv") as file:
            return {row["recording"]: row for row in csv.DictReader(file, delimiter="\t")}

    os.mkdir("in")
    os.link("talk.wav", "in/=talk.wav")
    command("denoise --preset=voice --report=false in out")
    assert not Path("out/report.tsv").exists()
    command("denoise --preset=voice in out")
    first = rows()["./=talk.wav"]
    os.link("hiss.wav", "in/hiss.wav")
    assert "of which 1 are finished" in command("denoise --preset=voice in out")
    assert rows()["./=talk.wav"] == first
    assert (first["seconds"], rows()["hiss.wav"]["seconds"]) == ("6.0", "2.0")
    assert float(rows()["hiss.wav"]["speech_percent"]) < 10


def test_one_command_makes_whispers_input(command):
    time = np.arange(44100) / 44100
    tones = 8000 * (np.sin(2 * np.pi * 7000 * time) + np.sin(2 * np.pi * 8300 * time))
    Path("in.wav").write_bytes(wav_bytes(to_int16(np.c_[0 * tones, tones]), 44100))
    command("denoise --suppress=none --channel=1 --resample=16000 in.wav out.wav")
    result, rate = soundfile.read("out.wav", dtype="int16")
    wanted = 8000 * np.sin(2 * np.pi * 7000 * np.arange(16000) / 16000)
    assert (rate, result.shape) == (16000, (16000,))
    assert np.abs(result - wanted)[200:-200].max() < 40  # The higher tone has not folded back.

    Path("in.wav").write_bytes(wav_bytes(np.c_[HISS, noisy_speech(2.0)]))
    command("denoise --channel=1 in.wav out.wav")
    assert Path("out.wav").read_bytes() == wav_bytes(Denoiser()(noisy_speech(2.0)))


def test_plot_marks_the_speech_in_the_chosen_range(command):
    command("denoise --resample=8000 talk.wav after.wav")
    for name, span in (("speech", "--start=1.5 --end=5"), ("pause", "--end=1")):
        command(f"plot --after=after.wav {span} talk.wav {name}.png")
    from matplotlib.image import imread

    def green_pixels(name):
        return (np.abs(imread(name)[..., :3] - np.array([50, 205, 50]) / 255).max(2) < 0.01).sum()

    assert green_pixels("speech.png") > 1000
    assert green_pixels("pause.png") == 0
