"""ETSI's advanced front end, against its twin and against the output of ETSI's software."""

import csv
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, Extractor, FrontendError, read_features, read_htk

from reference import afe
from support import (
    ROOT,
    frontend,
    noisy_speech,
    stream_in_pieces,
    to_int16,
    white_noise,
    write_waves,
)

GOLDEN = ROOT.parent / "shared" / "golden" / "afe"
SERVER = {"derivatives": True, "drop_frames": True}


def golden_cases():
    if not GOLDEN.is_dir():
        return []
    rows = csv.DictReader((GOLDEN / "cases.tsv").read_text().splitlines(), delimiter="\t")
    return [pytest.param(row, id=row["name"]) for row in rows]


def utterance(rate):
    """Digital silence, and then speech with a long pause on each side."""
    pause = white_noise(rate) // 8
    speech = noisy_speech(1.0, rate) // 2
    return np.concatenate([np.zeros(rate // 30, np.int16), pause, speech + pause, pause[::-1]])


def assert_as_twin(samples, rate):
    statics, flags = afe.terminal(samples, rate)
    ours = Extractor("afe", sample_frequency=rate, speech_flag=True)(samples)
    assert_allclose(ours[:, :14], statics, atol=5e-3)
    assert_array_equal(ours[:, 14], flags)
    return statics, flags


@pytest.mark.parametrize("case", golden_cases())
def test_the_commands_and_the_twin_match_etsis_software(case, command):
    names = {
        "INPUT": GOLDEN / case["input"],
        "STATIC": "static",
        "FLAGS": "flags",
        "FINAL": "final",
    }
    for line in (case["front_end_command"], case["server_command"]):
        command(" ".join(f"'{names.get(word, word)}'" for word in line.split()))
    assert Path("flags").read_bytes() == (GOLDEN / case["flags"]).read_bytes()
    for name, tolerance in (("static", 1e-2), ("final", 2e-2)):
        assert Path(name).read_bytes()[:12] == (GOLDEN / case[name]).read_bytes()[:12]
        assert_allclose(read_htk(name)[0], read_htk(GOLDEN / case[name])[0], atol=tolerance, rtol=0)

    samples = np.fromfile(names["INPUT"], ">i2" if "-swap" in case["front_end_command"] else "<i2")
    statics, flags = afe.terminal(samples, int(case["rate"]))
    assert_allclose(statics, read_htk(GOLDEN / case["static"]).features, atol=1e-2, rtol=0)
    assert_array_equal(flags, np.loadtxt(GOLDEN / case["flags"]))


@pytest.mark.parametrize("rate", [8000, 16000])
def test_it_matches_its_twin(rate):
    statics, flags = assert_as_twin(utterance(rate), rate)
    assert 0.3 < flags.mean() < 0.8
    for drops, kept in ((False, slice(None)), (True, flags[4:-4])):
        extractor = Extractor("afe", sample_frequency=rate, derivatives=True, drop_frames=drops)
        assert_allclose(extractor(utterance(rate)), afe.server(statics)[kept], atol=1e-2)


@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize("options", [{}, {"speech_flag": True}, SERVER], ids=str)
def test_any_chunking_and_instruction_set_give_the_same_bits(
    rate, options, monkeypatch, instruction_set
):
    extractor = Extractor("afe", sample_frequency=rate, **options)
    monkeypatch.setenv("FRONTEND_ISA", "baseline")
    whole = Extractor("afe", sample_frequency=rate, **options)(utterance(rate))
    for longest in (50, 700, 5000):
        assert_array_equal(stream_in_pieces(extractor, utterance(rate), 0, longest), whole)


@pytest.mark.parametrize(("options", "delay"), [({}, 5), ({"speech_flag": True}, 11)])
def test_the_stated_delay_is_the_real_one(options, delay):
    extractor, samples = Extractor("afe", **options), white_noise(8080)
    plain = len(Extractor("etsi")(samples))
    assert plain - len(extractor.stream().push(samples)) == extractor.delay == delay


@pytest.mark.parametrize("blocks", [0, 1, 6, 7, 9, 12, 13, 14, 15])
def test_short_audio_gets_no_stale_frames(blocks):
    samples = utterance(8000)[11000:][: 80 * blocks + 79]
    assert len(assert_as_twin(samples, 8000)[0]) == max(0, blocks - 6)
    server = Extractor("afe", sample_frequency=8000, derivatives=True)
    assert server(samples).shape == (max(0, blocks - 14), 39)


def test_digital_silence_gives_zeros_that_are_not_speech():
    assert_array_equal(Extractor("afe", speech_flag=True)(np.zeros(1700)), np.zeros((10, 15)))
    assert Extractor("afe", **SERVER)(np.zeros(16000)).shape == (0, 39)


def test_no_count_wraps_in_a_long_recording():
    """ETSI's software goes wrong after 327 s. Once settled, a loop of audio must give a loop."""
    extractor = Extractor("afe", sample_frequency=8000, speech_flag=True)
    loops = extractor(np.tile(utterance(8000)[-24000:], 230))[:-294].reshape(-1, 300, 15)
    assert np.abs(loops[50:] - loops[50]).max() < 0.05


def test_a_full_scale_tone_does_not_overflow():
    swelling = np.linspace(0.8, 1, 4000) * np.sin(2 * np.pi * 1973 / 8000 * np.arange(4000))
    assert_as_twin(np.concatenate([white_noise(2000) // 100, to_int16(32767 * swelling)]), 8000)


def test_the_room_for_a_push_does_not_grow_with_the_frames_dropped():
    stream, noise = Extractor("afe", **SERVER).stream(), white_noise(16000)
    assert sum(len(stream.push(noise)) for _ in range(60)) < 200
    tracemalloc.start()
    stream.push(noise[:160])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20000


def test_a_column_left_out_changes_no_other():
    samples = utterance(16000)
    whole = Extractor("afe")(samples)
    assert_array_equal(Extractor("afe", c0=False)(samples), np.delete(whole, 12, axis=1))
    assert_array_equal(
        pickle.loads(pickle.dumps(Extractor("afe", log_energy=False)))(samples), whole[:, :13]
    )


def test_a_preset_denoises_the_audio_ahead_of_it():
    samples = utterance(16000) / np.float32(32768)
    denoised = Denoiser(preset="live")(samples)
    assert_allclose(Extractor("afe", preset="live")(samples), Extractor("afe")(denoised), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sample_frequency": 11000}, "8000 or 16000 Hz, not 11000"),
        ({"suppress": "lsa"}, "no bands to suppress"),
        ({"compression": "power"}, "no bands to suppress"),
        ({"drop_frames": True}, "needs derivatives=True"),
        ({"derivatives": True, "c0": False}, "needs both"),
        ({"speech_flag": True, "post": "cms"}, "goes with neither"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(FrontendError, match=cause):
        Extractor("afe", **options)


def test_extract_pools_a_speakers_frames_after_dropping():
    waves = {"a": utterance(16000), "b": utterance(16000)[9000:]}
    Path("utt2spk").write_text("a s\nb s\n")
    flags = "--kind=afe --derivatives --drop-frames --post=cms --post-utt2spk=utt2spk"
    frontend("extract", *flags.split(), write_waves(waves), "out")
    plain = {key: Extractor("afe", **SERVER)(samples) for key, samples in waves.items()}
    mean, stored = (
        np.concatenate(list(plain.values())).mean(axis=0),
        dict(read_features("scp:out/feats.scp")),
    )
    for key, features in plain.items():
        assert_allclose(stored[key], features - mean, atol=1e-4)


def test_long_raw_audio_is_not_held(command):
    samples = np.tile(utterance(16000), 600)
    samples.tofile("long.raw")
    tracemalloc.start()
    command("AdvFrontEnd -F RAW long.raw out flags")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 2
    stored = np.c_[read_htk("out").features, np.loadtxt("flags")]
    assert_array_equal(stored, Extractor("afe", speech_flag=True)(samples))


def test_lists_take_flags_line_by_line(command):
    utterance(8000).tofile("a b.raw")
    Path("short.raw").write_bytes(white_noise(900).tobytes())
    Path("first").write_text('"a b.raw" a.mfc a.vad\n\n"a b.raw" b.mfc\r\nshort.raw s.mfc s.vad')
    Path("second").write_text("a.mfc a.out a.vad\nb.mfc b.out\ns.mfc s.out s.vad\n")
    command("AdvFrontEnd -F RAW -fs 8 -S first")
    assert "s.out has no frame" in command("derivCalc -COMB -S second")
    for name, drops in (("a.out", True), ("b.out", False)):
        extractor = Extractor("afe", sample_frequency=8000, derivatives=True, drop_frames=drops)
        assert_array_equal(read_htk(name).features, extractor(utterance(8000)))
    assert read_htk("s.out").features.shape == (0, 39)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("AdvFrontEnd -F RAW -fs 11 a.raw out", "-fs takes one of 8, 16"),
        ("AdvFrontEnd -F RAW a.raw", "1 name(s) from a.raw on"),
        ("AdvFrontEnd -F RAW a.raw out --preset=robust", "no bands to suppress"),
        ("AdvFrontEnd -F RAW missing out", "missing"),
        ("derivCalc a.mfc out", "only the form with -COMB"),
        ("derivCalc -COMB a.raw out", "not an HTK parameter file"),
        ("derivCalc -COMB bare.mfc out", "bare.mfc is MFCC_E with 13 values"),
        ("derivCalc -COMB a.mfc out missing", "missing"),
    ],
)
def test_a_bad_command_line_writes_nothing(line, cause, command):
    white_noise().tofile("a.raw")
    command("AdvFrontEnd -F RAW a.raw a.mfc")
    command("AdvFrontEnd -F RAW -noc0 a.raw bare.mfc")
    assert cause in command(line, 1)
    assert not Path("out").exists()
