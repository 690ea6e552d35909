"""beamform, and the shim that answers to BeamformIt."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Beamformer, Denoiser

from scenery import talker, with_noise
from support import frontend, run, to_int16, wav_bytes, write_waves

ARRAY = to_int16(with_noise(talker(2.0, 3)) / 2)
MONO = ["in/a.CH1.wav", "in/a.CH2.wav", "in/a.CH3.wav"]


def read(path):
    return soundfile.read(path, dtype="int16")[0]


@pytest.fixture(scope="module")
def expected():
    return Beamformer()(ARRAY)


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    write_waves({"all": ARRAY})
    os.mkdir("in")
    for path, channel in zip(MONO, ARRAY.T, strict=True):
        Path(path).write_bytes(wav_bytes(channel))


def test_one_file_or_one_for_each_microphone(command, expected):
    soundfile.write("pair.flac", ARRAY[:, 1:], 16000)
    for sources in ("all.wav", " ".join(MONO), f"{MONO[0]} pair.flac"):
        command(f"beamform --overwrite {sources} out.wav")
        assert_array_equal(read("out.wav"), expected, strict=True)
        os.remove("out.wav")
    assert frontend("beamform", *MONO, "-").stdout[44:] == expected.tobytes()


def test_tables_folders_and_data_directories(command, expected):
    command("beamform scp:wav.scp ark:out.ark")
    assert Path("out.ark").read_bytes()[len("all ") + 44 :] == expected.tobytes()

    os.mkdir("arrays")
    os.link("all.wav", "arrays/all.wav")
    frontend("beamform", "--jobs=2", "arrays", "out")
    assert_array_equal(read("out/all.wav"), expected, strict=True)
    assert "of which 1 are finished" in command("beamform arrays out")
    assert "of an earlier run" in command("denoise --dereverb --suppress=none arrays out", 255)

    os.mkdir("data")
    os.link("wav.scp", "data/wav.scp")
    Path("data/segments").write_text("u all 0 1 2\n")
    assert "segment u is of channel 2" in command("beamform data beamformed", 255)
    assert "segment u is of channel 2" in command("denoise --mono data beamformed", 255)
    Path("data/segments").write_text("u all 0 1\n")
    command("beamform data beamformed")
    assert_array_equal(read(Path("beamformed/wav.scp").read_text().split()[1]), expected)
    assert Path("beamformed/segments").read_text() == "u all 0 1\n"


def test_a_short_file_ends_in_silence_with_a_warning(command):
    Path(MONO[0]).write_bytes(wav_bytes(ARRAY[:-3000, 0]))
    assert "in/a.CH1.wav ends 3000 samples before" in command(f"beamform {' '.join(MONO)} out.wav")
    padded = ARRAY.copy()
    padded[-3000:, 0] = 0
    assert_array_equal(read("out.wav"), Beamformer()(padded))

    command(f"beamform --dereverb-only {' '.join(MONO)} wpe/1.wav wpe/2.wav wpe/3.flac")
    dry = Denoiser(suppress="none", dereverb=True)(padded)
    assert_array_equal(read("wpe/1.wav"), dry[:-3000, 0], strict=True)
    assert_array_equal(np.c_[read("wpe/2.wav"), read("wpe/3.flac")], dry[:, 1:], strict=True)


def test_dereverb_only_is_what_denoise_does(command):
    command("beamform --dereverb-only all.wav new/a.wav")
    command("denoise --dereverb --suppress=none all.wav b.wav")
    assert Path("new/a.wav").read_bytes() == Path("b.wav").read_bytes()
    assert read("b.wav").shape == ARRAY.shape


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (f"{MONO[0]} slow.wav out.wav", "16000 Hz, but slow.wav at 8000 Hz"),
        (f"{MONO[0]} missing.wav out.wav", "missing.wav"),
        (f"{MONO[0]} {MONO[1]} {MONO[0]}", "both read and written"),
        (f"--jobs=2 {MONO[0]} {MONO[1]} out.wav", "--jobs has no effect"),
        (f"{'all.wav ' * 6} out.wav", "all.wav and 5 more: an array may have at most 16"),
        (f"--dereverb-only {MONO[0]} {MONO[1]} out.wav", "an output for each input"),
        (f"--dereverb-only {MONO[0]} {MONO[1]} out.wav out.wav", "two outputs are one file"),
        ("--dereverb-only --preset=voice all.wav out.wav", "--preset has no effect"),
    ],
)
def test_refusals(command, arguments, cause):
    Path("slow.wav").write_bytes(wav_bytes(ARRAY[:, 0], 8000))
    assert cause in command(f"beamform {arguments}", 255)
    assert not Path("out.wav").exists()


def test_a_forgotten_output_does_not_cost_a_microphones_file(command):
    before = Path(MONO[2]).read_bytes()
    assert "was the output left out?" in command(f"beamform {' '.join(MONO)}", 255)
    assert Path(MONO[2]).read_bytes() == before


@pytest.mark.parametrize(
    ("for_extractors", "own"), [("--post=cms", {}), ("--preset=live", {"suppress": "none"})]
)
def test_the_shim_serves_the_recipes_calls(for_extractors, own):
    expected = Beamformer(**own)(ARRAY)  # Nothing is denoised twice.
    assert b"BEAMFORMIT" not in frontend("shims", "bin").stdout
    assert not Path("bin/BeamformIt").exists()
    Path("path.sh").write_bytes(frontend("shims", "--beamform", for_extractors, "bin").stdout)
    names = " ".join(os.path.basename(path) for path in MONO)
    Path("channels").write_text(f"dt/a2 x.wav\ndt/a {names}\n")
    Path("cfg").write_text(
        "#BeamformIt sample configuration\nscroll_size = 250\ndo_compute_skew = 1\n"
    )
    call = "$BEAMFORMIT/BeamformIt -s dt/a -c channels --config_file cfg --source_dir in -o o"
    log = run(["sh", "-c", f". ./path.sh; {call}"]).stderr
    assert "not BeamformIt's" in log
    assert "do_compute_skew is ignored" in log
    assert_array_equal(read("o/dt/a.wav"), expected, strict=True)
    assert {"a.del", "a.del2", "a.info", "a.weat"} < set(os.listdir("o/dt"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-s b -c channels -o out", "channels lists no files for b"),
        ("-s a -c channels", "--result_dir is needed"),
        ("-s a -c channels -o", "expected an option and its value at '-o'"),
        ("-s a -c channels -o out -C missing", "missing"),
        ("-s a -c channels -o out --scrol_size 250", "no option 'scrol_size'"),
        ("-s a -c channels -o out --output_format 4", "output_format is '4'"),
    ],
)
def test_the_shims_refusals(command, arguments, cause):
    Path("channels").write_text(f"a {' '.join(MONO)}\n")
    assert cause in command(f"BeamformIt {arguments}", 255)


@pytest.mark.parametrize(
    ("code", "name", "source", "result"),
    [
        (0, "a.wav", "PCM_24", "PCM_24"),
        (1, "a.sph", "PCM_24", "PCM_16"),
        (2, "a.wav", "PCM_24", "PCM_16"),
        (3, "a.wav", "PCM_16", "FLOAT"),
    ],
)
def test_the_shims_output_formats(command, expected, code, name, source, result):
    Path("all.wav").write_bytes(wav_bytes(ARRAY, subtype=source))
    Path("channels").write_text("a all.wav\n")
    command(f"BeamformIt -s a -c channels -o out --output_format {code}")
    assert soundfile.info(f"out/{name}").subtype == result
    assert np.abs(32768 * soundfile.read(f"out/{name}")[0] - expected).max() <= 0.51


def test_the_shim_follows_later_options():
    def result(*options):
        frontend("shims", *options, "bin")
        run(["bin/BeamformIt", "-s", "a", "-c", "channels", "-o", "out"])
        return read("out/a.wav")

    Path("channels").write_text("a all.wav\n")
    assert_array_equal(result("--beamform", "--dereverb=false"), Beamformer(dereverb=False)(ARRAY))
    assert_array_equal(result("--preset=voice"), Beamformer(suppress="none")(ARRAY))
