"""mix, score and plot."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import correlate, welch

from frontend import write_features
from frontend._evaluate.speech_level import active_power
from frontend._formats.kaldi.waves import open_waves

from support import (
    FRONTEND,
    clean_speech,
    frontend,
    noisy_speech,
    run,
    to_int16,
    wav_bytes,
    white_noise,
    write_waves,
)


def audio(rspecifier):
    with open_waves(rspecifier) as waves:
        return {key: wave.samples[:, 0].astype(float) for key, wave in waves}


def record(path="out/mix.tsv"):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.fixture(autouse=True)
def noise(in_scratch_folder):
    Path("noises").mkdir()
    for seed, name in enumerate(("hiss", "rain")):
        Path(f"noises/{name}.wav").write_bytes(wav_bytes(white_noise(80000, seed)))


def p56(x, rate):
    """Method B as the standard words it, a sample at a time, with its fixed thresholds."""
    g, hangover = np.exp(-1 / (rate * 0.03)), int(np.ceil(0.2 * rate))
    thresholds = 2.0 ** np.arange(15)
    active, idle, p, q = np.zeros(15), np.full(15, hangover), 0, 0
    for sample in np.abs(x):
        p = g * p + (1 - g) * sample
        q = g * q + (1 - g) * p
        idle = np.where(q >= thresholds, -1, idle)
        active += idle < hangover
        idle += 1
    levels = decibels(x @ x / active[active > 0])
    return np.interp(-15.9, 20 * np.log10(thresholds[active > 0]) - levels, levels)


def test_the_speech_level_follows_p56_and_ignores_pauses():
    speech = np.r_[clean_speech(2.0, 8000), np.zeros(4000)]
    level = decibels(active_power(speech, 8000))
    assert level == pytest.approx(p56(speech, 8000), abs=0.05)
    assert decibels(active_power(np.pad(speech, 40000), 8000)) == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("channel", [[], ["--filter=telephone"], ["--filter=slope"]])
def test_the_snr_is_as_stated_and_the_copies_are_aligned(channel):
    waves = write_waves({"u": clean_speech()})
    frontend(
        "mix",
        "--noise=noises",
        "--snr=clean,20,-5",
        "--all",
        *channel,
        "--write-clean=ark:c.ark",
        waves,
        "out",
    )
    noisy, clean = audio("scp:out/wav.scp"), audio("ark:c.ark")
    assert sorted(noisy) == ["clean-u", "hiss--5-u", "hiss-20-u", "rain--5-u", "rain-20-u"]
    for row in record()[1:]:
        added = noisy[row["key"]] - clean[row["key"]]
        measured = decibels(active_power(clean[row["key"]], 16000) / np.mean(added**2))
        assert measured == pytest.approx(float(row["snr_db"]), abs=0.02)
    assert (
        correlate(noisy["clean-u"], clean_speech().astype(float)).argmax()
        == len(clean_speech()) - 1
    )


def test_the_channels_have_their_shapes():
    waves = write_waves({"u": white_noise(160000)})
    for name, expected in (("telephone", {500: 0, 3000: 0}), ("slope", {500: -7, 3000: 4})):
        frontend("mix", "--snr=clean", f"--filter={name}", waves, "ark:f.ark")
        hertz, power = welch(
            np.array([audio("ark:f.ark")["u"], white_noise(160000)]), 16000, nperseg=1024
        )
        gain = decibels(power[0] / power[1])
        assert_allclose(np.interp(list(expected), hertz, gain), list(expected.values()), atol=0.5)
        assert np.interp([50, 5000], hertz, gain).max() < -25


def test_a_mixture_depends_only_on_its_key_and_the_record_reproduces_it():
    speech = {key: clean_speech(seed=seed) for seed, key in enumerate("abcdef")}
    options = ["--noise=noises", "--snr=5,15", "--noise-from=0.5"]
    frontend("mix", *options, write_waves(speech), "out")
    run([*FRONTEND, "mix", *options, write_waves({"e": speech["e"]}), "ark:e.ark"])
    assert_array_equal(audio("ark:e.ark")["e"], audio("scp:out/wav.scp")["e"])
    assert len({(row["noise"], row["snr_db"]) for row in record()}) > 1
    for row in record():
        added = audio("scp:out/wav.scp")[row["key"]] - speech[row["key"]]
        start = round(16000 * float(row["noise_start"]))
        source = white_noise(80000, int("rain" in row["noise"]))
        assert start >= 40000
        assert np.corrcoef(added, source[start : start + len(added)])[0, 1] > 0.9999


def test_it_scales_rather_than_clips_and_says_so():
    loud = to_int16(clean_speech() * (32000 / np.abs(clean_speech()).max()))
    result = frontend(
        "mix", "--noise=noises", "--snr=-5", "--write-clean=clean", write_waves({"u": loud}), "out"
    )
    assert "u: scaled by" in result.stderr
    assert_allclose(audio("scp:clean/wav.scp")["u"], float(record()[0]["gain"]) * loud, atol=0.6)
    assert (np.abs(audio("scp:out/wav.scp")["u"]) >= 32766).sum() == 1


def test_a_data_directory_keeps_its_speakers_and_words(kaldi):
    Path("data").mkdir()
    write_waves({"ann1": clean_speech()}, name="data/wav.scp")
    Path("data/utt2spk").write_text("ann1 ann\n")
    Path("data/text").write_text("ann1 one two\n")
    frontend("mix", "--noise=noises/rain.wav", "--all", "data", "out")
    assert Path("out/text").read_text() == "rain-10-ann1 one two\n"
    assert Path("out/spk2utt").read_text() == "rain-10-ann rain-10-ann1\n"
    assert (
        kaldi("wav-to-duration", "scp:out/wav.scp", "ark,t:-").stdout.split()
        == Path("out/utt2dur").read_bytes().split()
    )
    assert (
        "both read and written" in frontend("mix", "--snr=clean", "out", "out", status=255).stderr
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--noise=none.wav", "none.wav"),
        ("--snr=5", "--noise"),
        ("--snr=loud", "--snr"),
    ],
)
def test_mix_refusals_leave_no_list(options, cause):
    waves = write_waves({"u": clean_speech(), "z": np.zeros(999, np.int16)})
    assert cause in frontend("mix", options, waves, "out", status=255).stderr
    assert not Path("out/wav.scp").exists()


def test_a_silent_utterance_fails_alone():
    waves = write_waves({"u": clean_speech(), "z": np.zeros(999, np.int16)})
    assert (
        "z: the audio is silent" in frontend("mix", "--noise=noises", waves, "out", status=1).stderr
    )
    assert (list(audio("scp:out/wav.scp")), Path("out/failed.txt").read_text()[:2]) == (["u"], "z ")


def test_each_condition_has_its_own_speakers_and_the_audio_of_a_table():
    Path("data").mkdir()
    write_waves(
        {k: clean_speech(seed=i) for i, k in enumerate(("ann1", "ann2", "bob1"))},
        name="data/wav.scp",
    )
    Path("data/utt2spk").write_text("ann1 ann\nann2 ann\nbob1 bob\n")
    Path("data/spk2gender").write_text("ann f\nbob m\n")
    for target in ("out", "ark:table.ark"):
        frontend("mix", "--noise=noises", "--snr=clean,5,-5", "--all", "data", target)
    folder, table = audio("ark:out/wav.ark"), audio("ark:table.ark")
    assert (len(folder), len(table)) == (15, 15)
    for key, samples in table.items():
        assert_array_equal(folder[f"{key[5:]}-{key[:4]}"], samples)
    pairs = [line.split() for line in Path("out/utt2spk").read_text().splitlines()]
    assert all(key[:-1] == speaker for key, speaker in pairs)
    assert pairs == sorted(pairs) == sorted(pairs, key=lambda pair: pair[::-1])  # As Kaldi demands.
    assert "hiss--5-bob m\n" in Path("out/spk2gender").read_text()


def test_score_has_the_known_answer_in_any_order():
    write_features("ark:a.ark", {"u": [[1, 2]], "v": [[3, 2]]})
    write_features("ark:b.ark", {"v": [[3, 4]], "u": [[2, 2]]})
    result = json.loads(frontend("score", "--json", "ark:a.ark", "ark:b.ark").stdout)
    assert result == {"utterances": 2, "frames": 2, "overall": 0.3, "per_coefficient": [0.1, 0.5]}
    assert frontend("score", "ark:a.ark", "ark:b.ark").stdout.split()[-2:] == [b"overall", b"0.3"]


@pytest.mark.parametrize(
    ("estimate", "cause"),
    [({"u": [[1, 2]]}, "only a.ark has v"), ({"u": [[1, 2]], "v": [[1]]}, "v: the shapes differ")],
)
def test_score_refusals(estimate, cause):
    write_features("ark:a.ark", {"u": [[1, 2]], "v": [[3, 2]]})
    write_features("ark:b.ark", estimate)
    assert cause in frontend("score", "ark:a.ark", "ark:b.ark", status=255).stderr


@pytest.mark.parametrize(
    ("options", "panels"),
    [
        (["--preset=yu2008"], 5),
        (["--suppress=lsa", "--compression=power"], 5),
        (["--suppress=mse"], 4),
        ([], 2),
    ],
)
def test_plot_draws_each_panel(options, panels):
    waves = write_waves({"first": noisy_speech(rate=8000)}, 8000)
    Path("wav.scp").write_text("first first.wav\n$\\odd$ first.wav\n")
    frontend("plot", *options, r"--key=$\odd$", waves, "p.svg")
    assert Path("p.svg").read_text().count('<g id="axes_') == 2 * panels  # Each has a colour bar.


def test_plot_refusals():
    waves = write_waves({"u": noisy_speech()})
    assert "no utterance v" in frontend("plot", "--key=v", waves, "p.png", status=255).stderr
    assert ".png" in frontend("plot", "u.wav", "p.doc", status=255).stderr


def test_the_noises_in_a_folder():
    Path("noises/below").mkdir()
    Path("noises/._hiss.wav").write_text("what macOS leaves")
    Path("noises/below/hum.wav").write_bytes(wav_bytes(white_noise()))
    Path("noises/hiss.opus").write_bytes(wav_bytes(white_noise(), subtype="OPUS", format="OGG"))
    waves = write_waves({f"u{i}": clean_speech(0.5) for i in range(12)})
    log = frontend("mix", "--noise=noises", waves, "out").stderr
    assert repr(str(Path("below/hum.wav"))) in log
    assert {Path(row["noise"]).name for row in record()} == {"hiss.opus", "hiss.wav", "rain.wav"}
    frontend("mix", "--noise=noises", "--all", "--overwrite", waves, "out")
    keys = [row["key"] for row in record()]
    assert (len(keys), keys[:3]) == (36, ["hiss.opus-10-u0", "hiss.wav-10-u0", "rain-10-u0"])


def test_two_noises_of_one_name():
    Path("more").mkdir()
    Path("more/hiss.wav").write_bytes(wav_bytes(white_noise()))
    waves = write_waves({"u": clean_speech(0.5)})
    frontend("mix", "--all", "--noise=noises/hiss.wav,more/hiss.wav", waves, "out")
    assert set(audio("scp:out/wav.scp")) == {"noises-hiss-10-u", "more-hiss-10-u"}


def test_silence_can_be_copied_clean():
    frontend("mix", "--snr=clean", write_waves({"u": np.zeros(900, np.int16)}), "out")
    assert_array_equal(audio("scp:out/wav.scp")["u"], np.zeros(900))


def test_the_speech_level_does_not_depend_on_its_blocks(monkeypatch):
    whole = active_power(clean_speech(), 16000)
    monkeypatch.setattr("frontend._evaluate.speech_level.BLOCK", 1001)
    assert active_power(clean_speech(), 16000) == whole
