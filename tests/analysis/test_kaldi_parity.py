"""Plain features against Kaldi's: stored output always, and its programs where they are found."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from frontend import Extractor

from support import (
    DATA,
    assert_close_to_kaldi,
    frontend,
    load,
    noisy_speech,
    white_noise,
    write_waves,
)

STORED = DATA / "kaldi"
CASES = list(csv.DictReader((STORED / "cases.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_stored_output(case, instruction_set):
    Path("wav.scp").write_text(f"speech {STORED / 'speech.wav'}\n")
    frontend(f"compute-{case['kind']}-feats", *case["options"].split(), "scp:wav.scp", "ark:f.ark")
    assert_close_to_kaldi(case["kind"], load("f.ark"), load(STORED / f"{case['name']}.ark"))


@pytest.fixture
def compare(kaldi):
    def compare(kind, options, rspecifier):
        arguments = [f"compute-{kind}-feats", "--dither=0", *options]
        kaldi(*arguments, "--write-utt2dur=ark,t:theirs.dur", rspecifier, "ark:theirs.ark")
        frontend(*arguments, "--write-utt2dur=ark,t:ours.dur", rspecifier, "ark:ours.ark")
        assert Path("ours.dur").read_bytes() == Path("theirs.dur").read_bytes()
        ours, theirs = load("ours.ark"), load("theirs.ark")
        if "--use-log-fbank=false" in options:
            ours, theirs = ({key: np.log(m) for key, m in t.items()} for t in (ours, theirs))
        assert_close_to_kaldi(kind, ours, theirs)

    return compare


def waves(rate):
    speech = noisy_speech(rate=rate)
    lengths = (1, 90, rate // 40 - 1, rate // 40, rate // 7)
    return write_waves({"long": speech, **{f"n{n}": speech[-n:] for n in lengths if n > 1}}, rate)


@pytest.mark.parametrize(
    ("kind", "rate", "options"),
    [
        ("mfcc", 16000, ""),
        ("mfcc", 16000, "--num-ceps=1"),
        ("mfcc", 16000, "--num-ceps=1 --use-energy=false --htk-compat"),
        ("mfcc", 16000, "--energy-floor=1e8 --min-duration=0.1"),
        ("mfcc", 16000, "--frame-length=10 --frame-shift=40 --snip-edges=false"),
        ("mfcc", 44100, "--allow-downsample"),
        ("mfcc", 44100, "--sample-frequency=44100 --round-to-power-of-two=false"),
        ("mfcc", 8000, "--allow-upsample --high-freq=3800"),
        ("mfcc", 8200, "--sample-frequency=8200"),
        ("fbank", 10000, "--sample-frequency=10000 --frame-shift=12.7"),
        ("fbank", 16000, "--num-mel-bins=80 --snip-edges=false"),
        ("fbank", 16000, "--num-mel-bins=128"),
        ("fbank", 16000, "--use-log-fbank=false"),
    ],
)
def test_fixed_options(compare, kind, rate, options):
    compare(kind, options.split(), waves(rate))


@pytest.mark.parametrize("seed", range(24))
def test_random_options(compare, seed):
    rng = np.random.default_rng(seed)
    kind, rate = ("mfcc", "fbank")[seed % 2], int(rng.choice([8000, 16000]))
    switches = ["snip-edges", "remove-dc-offset", "round-to-power-of-two", "use-energy"]
    switches += ["raw-energy", "htk-compat", "subtract-mean", *["use-power"] * (kind == "fbank")]
    choices = {
        "sample-frequency": [rate],
        "frame-length": [16, 20, 25, 32, 41],
        "frame-shift": [5, 7.5, 10, 15],
        "preemphasis-coefficient": [0, 0.9, 0.97, 1],
        "window-type": ["povey", "hamming", "hanning", "sine", "rectangular", "blackman"],
        "blackman-coeff": [0.4, 0.42],
        "num-mel-bins": [20, 23, 31],
        "low-freq": [0, 20, 64],
        "high-freq": [0, -200, -333.3],
        "vtln-warp": [1, 0.85, 1.12],
        "vtln-high": [-500, 3200],
        **({"num-ceps": [5, 13, 20], "cepstral-lifter": [0, 22, 30.5]} if kind == "mfcc" else {}),
        **{name: ["true", "false"] for name in switches},
    }
    compare(
        kind, [f"--{name}={rng.choice(values)}" for name, values in choices.items()], waves(rate)
    )


def test_audio_shorter_than_the_mirror(compare):
    rspecifier = write_waves({f"n{n}": white_noise(n) for n in (1, 79, 80, 81, 150, 280)})
    compare("fbank", ["--snip-edges=false"], rspecifier)


def test_warps_by_speaker_and_channels(compare):
    stereo = np.c_[noisy_speech(), noisy_speech(seed=5)]
    rspecifier = write_waves({"a": stereo, "b": stereo, "unwarped": stereo, "mono": stereo[:, 0]})
    Path("utt2spk").write_text("a ann\nb bob\nunwarped cy\nmono ann\n")
    Path("spk2warp").write_text("ann 0.9\nbob 1.1\n")
    compare("mfcc", ["--vtln-map=ark:spk2warp", "--utt2spk=ark:utt2spk", "--channel=1"], rspecifier)
    assert list(load("ours.ark")) == ["a", "b"]


@pytest.mark.parametrize("kind", ["mfcc", "fbank"])
def test_htk_output_format(kaldi, kind):
    arguments = [f"compute-{kind}-feats", "--dither=0", "--output-format=htk"]
    arguments += [write_waves({"u": noisy_speech()}), "ark:-"]
    ours, theirs = frontend(*arguments).stdout, kaldi(*arguments).stdout
    assert ours[:14] == theirs[:14]
    values = [np.frombuffer(output[14:], ">f4") for output in (ours, theirs)]
    np.testing.assert_allclose(*values, atol=1e-2)


def test_dither_has_kaldis_distribution(kaldi):
    arguments = ["compute-fbank-feats", "--use-energy", "--dither=3"]
    rspecifier = write_waves({"u": np.zeros(60 * 16000, np.int16)})
    kaldi(*arguments, rspecifier, "ark:theirs.ark")
    frontend(*arguments, rspecifier, "ark:ours.ark")
    assert stats.ks_2samp(load("ours.ark")["u"], load("theirs.ark")["u"]).pvalue.min() > 1e-4


def test_dither_is_white_gaussian_and_fresh_in_each_frame():
    options = {"use_energy": True, "remove_dc_offset": False, "preemphasis_coefficient": 0}
    extractor = Extractor(
        "fbank", dither=2, use_log_fbank=False, window_type="rectangular", **options
    )
    features = extractor(np.zeros(200 * 16000, np.int16))
    energy = np.exp(features[:, 0].astype(np.float64)) / 4
    assert stats.kstest(energy, stats.chi2(400).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(energy[1:], energy[:-1])[0, 1]) < 0.03
    expected = 4 * 400 * extractor._pipeline.analysis.filterbank.sum(axis=1)
    np.testing.assert_allclose(features[:, 1:].mean(axis=0), expected, rtol=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_plp_and_spectrograms_with_random_options(compare, seed):
    rng = np.random.default_rng(seed)
    kind, rate = ("plp", "spectrogram")[seed % 2], int(rng.choice([8000, 16000]))
    switches = ["snip-edges", "remove-dc-offset", "round-to-power-of-two", "raw-energy"]
    choices = {
        "sample-frequency": [rate],
        "frame-length": [16, 25, 32],
        "frame-shift": [7.5, 10],
        "preemphasis-coefficient": [0, 0.97],
        "window-type": ["povey", "hamming", "rectangular"],
        "energy-floor": [0, 1e7],
        **{name: ["true", "false"] for name in (*switches, "subtract-mean")},
    }
    if kind == "plp":
        choices |= {
            "num-mel-bins": [20, 23, 31],
            "high-freq": [0, -200],
            "vtln-warp": [1, 0.85, 1.12],
            "lpc-order": [12, 16],
            "num-ceps": [5, 13],
            "compress-factor": [0.33333, 0.2],
            "cepstral-lifter": [0, 22],
            "cepstral-scale": [1, 2],
            **{name: ["true", "false"] for name in ("use-energy", "htk-compat")},
        }
    options = [f"--{name}={rng.choice(values)}" for name, values in choices.items()]
    compare(kind, options, waves(rate))


def test_plp_of_faint_audio_has_kaldis_floor_on_c0(compare):
    faint = (white_noise() > 2000).astype(np.int16)
    options = ["--use-energy=false", "--frame-length=10", "--window-type=rectangular"]
    compare("plp", options, write_waves({"u": faint | (np.arange(16000) % 97 == 0)}))
    assert (load("theirs.ark")["u"][:, 0] < 1e-30).any()


def test_plp_of_digital_silence_is_finite():
    assert np.isfinite(Extractor("plp", dither=0)(np.zeros(800))).all()


def test_the_raw_fft_and_htk_headers(kaldi):
    rspecifier = write_waves({"u": noisy_speech()})
    for run, name in ((kaldi, "theirs"), (frontend, "ours")):
        run(
            "compute-spectrogram-feats",
            "--dither=0",
            "--return-raw-fft",
            rspecifier,
            f"ark:{name}.ark",
        )
        for kind in ("plp", "spectrogram"):
            options = "--output-format=htk", "--frame-shift=12.7"
            run(f"compute-{kind}-feats", *options, rspecifier, f"ark:{name}.{kind}")
    theirs = load("theirs.ark")["u"]
    assert np.abs(load("ours.ark")["u"] - theirs).max() < 1e-6 * np.abs(theirs).max()
    for kind in ("plp", "spectrogram"):
        assert Path(f"ours.{kind}").read_bytes()[:14] == Path(f"theirs.{kind}").read_bytes()[:14]


def test_a_spectrogram_is_suppressed_as_its_raw_fft_is():
    options = {"dither": 0, "suppress": "lsa"}
    raw = Extractor("spectrogram", return_raw_fft=True, **options)(noisy_speech())
    power = np.log(np.square(raw[:, 2::2]) + np.square(raw[:, 3::2]))
    enhanced = Extractor("spectrogram", **options)(noisy_speech())
    assert np.abs(enhanced[:, 1:-1] - power).max() < 1e-3
    assert (Extractor("spectrogram", dither=0)(noisy_speech()) - enhanced).mean() > 1
