"""Pitch against Kaldi's programs, its stored output, and known answers."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, _core, read_audio, read_features, write_features
from frontend._options import as_flags

from support import (
    DATA,
    clean_speech,
    frontend,
    load,
    noisy_speech,
    stream_in_pieces,
    white_noise,
    write_waves,
)

STORED = DATA / "kaldi"
CHUNKS = "--frames-per-chunk=10"
FIRST_PASS = f"{CHUNKS} --simulate-first-pass-online"


def assert_agrees(ours, theirs):
    """Where nothing is voiced, rounding can tip the search to another path."""
    assert [(key, len(m)) for key, m in ours.items()] == [(k, len(m)) for k, m in theirs.items()]
    ours, theirs = (np.vstack([m for m in table.values() if len(m)]) for table in (ours, theirs))
    is_close = (np.abs(ours[:, 0] - theirs[:, 0]) < 0.01) & (
        np.abs(ours[:, 1] / theirs[:, 1] - 1) < 0.01
    )
    assert is_close.mean() >= 0.99


def test_stored_output(instruction_set):
    samples, _ = read_audio(STORED / "speech.wav")
    assert_agrees({"speech": Extractor("pitch")(samples)}, load(STORED / "pitch.ark"))
    processed = Extractor("pitch", process_pitch=True, delta_pitch_noise_stddev=0)(samples)
    assert_allclose(processed, load(STORED / "processed_pitch.ark")["speech"], atol=2e-3)


@pytest.mark.parametrize(
    ("rate", "options"),
    [
        (16000, ""),
        (8000, ""),
        (8000, "--snip-edges=false"),
        (44100, "--frame-length=30 --frame-shift=7.5 --lowpass-filter-width=3"),
        (
            16000,
            "--min-f0=30 --max-f0=600 --delta-pitch=0.003 --soft-min-f0=5 --penalty-factor=0.2",
        ),
        (16000, "--resample-frequency=2600 --lowpass-cutoff=800 --upsample-filter-width=3"),
        (16000, "--preemphasis-coefficient=0.6 --nccf-ballast=100 --delta-pitch=0.05"),
        (16000, "--nccf-ballast-online"),
        (16000, CHUNKS),
        (16000, f"{CHUNKS} --recompute-frame=77"),
        (8000, FIRST_PASS),
        (8000, f"{FIRST_PASS} --nccf-ballast-online"),
    ],
)
def test_tracking_against_kaldi(kaldi, rate, options):
    long = noisy_speech(7.0, rate)
    waves = {"noisy": long, "clean": clean_speech(3.0, rate, 4)}
    waves |= {f"n{ms}": long[rate:][: rate * ms // 1000] for ms in (1, 24, 25, 47, 100, 333)}
    arguments = "compute-kaldi-pitch-feats", f"--sample-frequency={rate}", *options.split()
    rspecifier = write_waves(waves, rate)
    kaldi(*arguments, rspecifier, "ark:theirs.ark")
    frontend(*arguments, rspecifier, "ark:ours.ark")
    assert_agrees(load("ours.ark"), load("theirs.ark"))


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--add-raw-log-pitch --delay=5 --normalization-left-context=100 --delta-window=4",
        "--add-pov-feature=false --normalization-right-context=0 --pitch-scale=3 --srand=5",
        "--add-normalized-log-pitch=false --pov-scale=1 --pov-offset=0.5 --delta-pitch-scale=2",
    ],
)
def test_processing_against_kaldi(kaldi, options):
    rows = Extractor("pitch")(noisy_speech(4.0))
    write_features("ark:raw.ark", {"long": rows, "one": rows[:1], "few": rows[50:53]})
    arguments = "process-kaldi-pitch-feats", "--delta-pitch-noise-stddev=0", *options.split()
    kaldi(*arguments, "ark:raw.ark", "ark:theirs.ark")
    frontend(*arguments, "ark:raw.ark", "ark:ours.ark")
    for key, theirs in load("theirs.ark").items():
        assert_allclose(load("ours.ark")[key], theirs, atol=5e-5)


@pytest.mark.parametrize("hertz", [60, 123, 380])
def test_a_known_pitch(hertz):
    times = np.arange(8000) / 16000
    vowel = sum(0.1 / h * np.sin(2 * np.pi * hertz * h * times) for h in range(1, 11))
    nccf, pitch = Extractor("pitch")(vowel)[:-3].T
    assert_allclose(pitch, hertz, rtol=0.01)
    assert nccf.min() > 0.97


def test_the_noise_on_the_slope_has_kaldis_size_and_follows_the_key_and_srand():
    def slope(key="u", **options):
        return Extractor("pitch", process_pitch=True, **options)(noisy_speech(20.0), key=key)[:, 2]

    noise = slope() - slope(delta_pitch_noise_stddev=0)
    assert noise.std() == pytest.approx(10 * 0.005, rel=0.05)
    assert_array_equal(slope(), slope())
    assert (slope("v") != slope()).all()
    assert (slope(srand=1) != slope()).all()


def test_every_instruction_set_and_chunking_gives_the_same_bits(monkeypatch):
    silence = np.zeros(6 * 16000, np.int16)  # In which no paths meet.
    samples = np.r_[noisy_speech(3.0), silence, clean_speech(3.0)]
    whole = Extractor("pitch")(samples)
    assert np.isfinite(whole).all()
    for name in _core.instruction_sets():
        monkeypatch.setenv("FRONTEND_ISA", name)
        assert_array_equal(stream_in_pieces(Extractor("pitch"), samples, 0, 9000), whole)


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "plp"])
@pytest.mark.parametrize("snip_edges", [True, False])
def test_features_and_pitch_side_by_side(kind, snip_edges):
    shared = {"snip_edges": snip_edges, "frame_shift": 15}
    own = {"min_f0": 70, "add_raw_log_pitch": True}
    both = Extractor(kind, add_pitch=True, preset="robust2", **shared, **own)
    assert both.delay is None
    for samples in (noisy_speech()[:count] for count in (0, 130, 399, 400, 4397, 24000)):
        features = Extractor(kind, preset="robust2", **shared)(samples, key="u")
        pitch = Extractor("pitch", process_pitch=True, preset="robust2", **shared, **own)(
            samples, key="u"
        )
        result, rows = both(samples, key="u"), min(len(features), len(pitch))
        assert result.shape == (len(features), both.dimension)
        assert_array_equal(result[:, :-4], features)
        assert_array_equal(result[:rows, -4:], pitch[:rows])
    assert_array_equal(stream_in_pieces(both, samples, 0, key="u"), result)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("pitch", {"preset": "robust"}, "pitch has no bands"),
        ("pitch", {"min_f0": 500}, "min_f0 exceeds max_f0"),
        ("pitch", {"max_f0": 3000}, "max_f0 or upsample_filter_width is too high"),
        ("pitch", {"min_f0": 1, "delta_pitch": 1e-4}, "too large"),
        ("pitch", {"lowpass_cutoff": 2500}, "lowpass_cutoff exceeds"),
        ("pitch", {"simulate_first_pass_online": True}, "needs frames_per_chunk"),
        (
            "pitch",
            {"simulate_first_pass_online": True, "frames_per_chunk": 9, "max_frames_latency": 5},
            "max_frames_latency is not supported",
        ),
        ("mfcc", {"min_f0": 70}, "unknown option min_f0"),
        ("mfcc", {"add_pitch": True, "subtract_mean": True}, "would change the pitch too"),
    ],
)
def test_refusals(kind, options, message):
    with pytest.raises(FrontendError, match=message):
        Extractor(kind, **options)


def test_bad_input():
    for bad in (np.nan, np.inf, 1e30):
        with pytest.raises(FrontendError, match="NaN, infinity or a sample far too large"):
            Extractor("pitch")(np.r_[white_noise() / 32768, bad, np.zeros(99)], scale="unit")
    waves = write_waves({"u": white_noise()}, 8000)
    assert (
        "u: the audio is sampled at 8000"
        in frontend("compute-kaldi-pitch-feats", waves, "ark:f.ark", status=255).stderr
    )
    for rows, message in ((np.ones((4, 3)), "3 columns"), (np.zeros((4, 2)), "not a pitch")):
        write_features("ark:f.ark", {"u": rows})
        assert (
            message
            in frontend("process-kaldi-pitch-feats", "ark:f.ark", "ark:g.ark", status=255).stderr
        )
    Path("empty.ark").touch()
    frontend("process-kaldi-pitch-feats", "ark:empty.ark", "ark:g.ark", status=1)


@pytest.mark.parametrize(
    "options",
    [{"kind": "pitch"}, {"kind": "plp", "add_pitch": True, "min_f0": 60}, {"kind": "spectrogram"}],
)
def test_extract(options):

    frontend("extract", *as_flags(options), write_waves({"u": noisy_speech()}), "out")
    expected = Extractor(**options)(noisy_speech(), key="u")
    assert_array_equal(dict(read_features("scp:out/feats.scp"))["u"], expected)
    assert (
        "without --add-pitch"
        in frontend("extract", "--min-f0=60", "wav.scp", "b", status=255).stderr
    )


@pytest.mark.parametrize("kind", ["pitch", "plp", "spectrogram"])
def test_kaldi_reads_the_config_that_extract_writes(kaldi, kind):
    frontend(
        "extract", f"--kind={kind}", "--preset=live", write_waves({"u": noisy_speech()}), "out"
    )
    program = f"compute-{'kaldi-' * (kind == 'pitch')}{kind}-feats"
    for run in (kaldi, frontend):
        run(program, f"--config=out/{kind}.conf", "scp:out/wav.scp", "ark:again.ark")
    assert_array_equal(load("again.ark")["u"], dict(read_features("scp:out/feats.scp"))["u"])
