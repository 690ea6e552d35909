"""Inputs that break other front ends, under every command that can meet them.

What only Python meets is in test_extractor.py, and each method's rules in test_method_rules.py.
"""

import codecs
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import read_features, read_htk, write_htk

from platforms import needs_shell
from support import frontend, load, wav_bytes, white_noise, write_waves

X = white_noise()
COMMANDS = ("compute-mfcc-feats", "compute-fbank-feats", "extract", "HCopy", "FrontEnd")
HTK_CONFIG = "SOURCEFORMAT = WAV\nTARGETKIND = FBANK\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"
FAILED = {"extract": 1, "HCopy": 1014 % 256, "FrontEnd": 1}


@pytest.fixture(params=COMMANDS)
def command(request):
    return request.param


def invoke(command, files, *options, status=0):
    """Runs the command on WAV files, given as bytes by key. Returns its log."""
    for key, data in files.items():
        Path(f"{key}.wav").write_bytes(data)
    Path("wav.scp").write_text("".join(f"{key} {key}.wav\n" for key in files))
    Path("pairs").write_text("".join(f"{key}.wav {key}.htk\n" for key in files))
    Path("htk.conf").write_text(HTK_CONFIG)
    shutil.rmtree("out", ignore_errors=True)
    arguments = {
        "extract": ("--dither=0", "wav.scp", "out"),
        "HCopy": ("-C", "htk.conf", "-S", "pairs"),
        "FrontEnd": ("-F", "WAV", "-S", "pairs"),
    }.get(command, ("--dither=0", "scp:wav.scp", "ark:f.ark"))
    return frontend(command, *options, *arguments, status=status).stderr


def compute(command, files, *options, status=0):
    invoke(command, files, *options, status=status)
    if command in ("HCopy", "FrontEnd"):
        return {key: read_htk(f"{key}.htk").features for key in files}
    return dict(read_features("scp:out/feats.scp" if command == "extract" else "ark:f.ark"))


@pytest.mark.parametrize("option", ["--suppress=mfcc-mmse", "--preset=robust"])
def test_zeros_teach_nothing(command, option):
    zeros = np.zeros(8000, np.int16)
    files = {"x": wav_bytes(X), "late": wav_bytes(np.r_[zeros, X]), "zeros": wav_bytes(zeros)}
    plain, enhanced = compute(command, files), compute(command, files, option)
    assert all(np.isfinite(matrix).all() for matrix in enhanced.values())
    level = -1 if command == "FrontEnd" else 0
    gain, late_gain = ((enhanced[key] - plain[key])[-98:, level].mean() for key in ("x", "late"))
    assert gain < -0.3
    assert_allclose(late_gain, gain, rtol=0.1)


@pytest.mark.parametrize("option", ["--suppress=lsa", "--preset=robust"])
def test_short_audio_has_the_plain_frame_count(command, option):
    counts = {400: 1, 1600: 8} | ({} if command in ("HCopy", "extract") else {1: 0, 399: 0})
    features = compute(command, {f"n{n}": wav_bytes(X[:n]) for n in counts}, option)
    assert {n: len(features[f"n{n}"]) for n in counts} == counts


@pytest.mark.parametrize("count", [0, 399])
def test_audio_with_no_frame_is_named(command, count):
    status = FAILED.get(command, 0 if count else 255) * (command != "FrontEnd")
    assert "brief" in invoke(
        command, {"brief": wav_bytes(X[:count])}, "--preset=robust", status=status
    )


def test_strength_zero_is_plain(command):
    files = {"x": wav_bytes(X)}
    plain = compute(command, files)["x"]
    assert_array_equal(compute(command, files, "--preset=robust", "--strength=0")["x"], plain)


def test_float_and_wider_files_give_the_16_bit_features(command):
    forms = {"PCM_16": X, "PCM_24": X, "PCM_32": X, "FLOAT": X / 32768, "DOUBLE": X / 32768}
    features = compute(command, {form: wav_bytes(x, subtype=form) for form, x in forms.items()})
    for form in forms:
        assert_array_equal(features[form], features["PCM_16"])


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_samples_that_are_not_numbers_are_refused_by_name(command, value):
    files = {"spoilt": wav_bytes(np.r_[X / 32768, value], subtype="FLOAT")}
    status = FAILED.get(command, 1 if value == 1e30 else 255)
    if command == "HCopy":
        status = (6371 if value == 1e30 else 1050) % 256
    log = invoke(command, files, status=status)
    assert "spoilt" in log
    assert "NaN" in log


# Each command that reads a list of audio, with `{}` for it.
LIST_READERS = {
    "compute-mfcc-feats": ("{}", "ark:f.ark"),
    "compute-fbank-feats": ("{}", "ark:f.ark"),
    "mix": ("--noise=u1.wav", "{}", "mixed"),
    "train-map": ("--kind=vts", "--components=1", "--use-energy=false", "{}", "m.npz"),
}


@pytest.mark.parametrize("name", LIST_READERS)
@pytest.mark.parametrize(
    ("entry", "cause"),
    [("cat missing.wav |", "'cat missing.wav' exited with status 1"), ("nan.wav", "NaN")],
)
def test_a_bad_entry_is_named_or_counted(name, entry, cause):
    write_waves({"u1": white_noise(80000)})
    Path("nan.wav").write_bytes(wav_bytes(np.r_[X / 32768, np.nan], subtype="FLOAT"))
    with open("wav.scp", "a") as script:
        script.write(f"u2 {entry}\n")
    failed = 1 if name == "mix" else 255
    counted = "u2: skipped" if name == "train-map" else "skipped 1 "
    for flags, status, expected in (("scp", failed, ("u2: ", cause)), ("scp,p", 0, (counted,))):
        arguments = (word.format(f"{flags}:wav.scp") for word in LIST_READERS[name])
        log = frontend(name, *arguments, status=status).stderr
        assert all(text in log for text in expected), log


def test_features_that_are_not_numbers_are_refused_by_name():
    Path("f.txt").write_text("good [ 1 2\n 3 4 ]\nspoilt [ 1 nan\n 3 4 ]\n")
    for arguments in (("enhance-feats", "ark:f.txt", "ark:g.ark"), ("score", *["ark:f.txt"] * 2)):
        assert "spoilt: the matrix holds NaN" in frontend(*arguments, status=255).stderr
    write_htk("spoilt.htk", np.full((3, 2), 7, np.float32), "USER")
    Path("spoilt.htk").write_bytes(Path("spoilt.htk").read_bytes()[:-4] + b"\x7f\xc0\0\0")
    assert "NaN" in frontend("HCopy", "spoilt.htk", "copy.htk", status=1050 % 256).stderr


def test_a_little_endian_htk_file_names_the_setting():
    compute("FrontEnd", {"x": wav_bytes(X)})
    assert "NATURALREADORDER" in frontend("HCopy", "x.htk", "y.htk", status=1050 % 256).stderr


@pytest.mark.parametrize("name", ["compute-fbank-feats", "enhance-feats"])
@needs_shell
def test_an_output_command_is_waited_for(name):
    expected = compute("compute-fbank-feats", {"x": wav_bytes(X)})["x"]
    source = ("--dither=0", "scp:wav.scp") if name != "enhance-feats" else ("ark:f.ark",)
    frontend(name, *source, "ark:| exec 2>&- >o.ark; sleep 0.5; cat")
    assert_array_equal(load("o.ark")["x"], expected)
    assert "status 3" in frontend(name, *source, "ark:| cat >o.ark; exit 3", status=134).stderr


SAVED = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "CR LF, none at the end": lambda text: text.rstrip().replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" = ", "\t=\t").replace("é ", "é\t").encode(),
}
TEXTS = {
    "data/wav.scp": "clé my café.wav\n",
    "data/utt2spk": "clé zoë\n",
    "data/text": "clé déjà vu\nautre chose\n\n",
    "kaldi.conf": "--num-mel-bins=30\n--suppress=lsa\n--post=cms\n--post-utt2spk=data/utt2spk\n",
    "htk.conf": f"{HTK_CONFIG}SUPPRESS = lsa\n",
    "pairs": '"my café.wav" "é.htk"\n',
}


def outputs(save, **options):
    Path("data").mkdir(exist_ok=True)
    Path("my café.wav").write_bytes(wav_bytes(X))
    for name, text in TEXTS.items():
        Path(name).write_bytes(save(text))
    shutil.rmtree("out", ignore_errors=True)
    results = []
    for *arguments, made in (
        ("compute-mfcc-feats", "--config=kaldi.conf", "scp:data/wav.scp", "ark:f.ark", "f.ark"),
        ("HCopy", "-C", "htk.conf", "-S", "pairs", "é.htk"),
        ("FrontEnd", "-F", "WAV", "-S", "pairs", "é.htk"),
        ("extract", "--config=kaldi.conf", "data", "out", "out/text"),
    ):
        frontend(*arguments, **options)
        results.append(Path(made).read_bytes())
        Path(made).unlink()
    return results, dict(read_features("scp:out/feats.scp"))["clé"].tobytes()


@pytest.mark.parametrize("form", SAVED)
def test_lists_and_configs_as_people_save_them(form):
    assert outputs(SAVED[form]) == outputs(str.encode)


def test_a_locale_without_utf_8():
    plain_c = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert outputs(str.encode, env=plain_c) == outputs(str.encode)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--num-mel-bins=1001",), "1000"),
        (("--frame-length=5000",), "65536"),
        (("--suppress=gp-draw", "--draws=1000001"), "1000000"),
        (("--sample-frequency=1000001",), "1000000"),
        (("--frame-shift=12,5",), "must be a number"),
        (("--config=vast.conf",), "1048576"),
    ],
)
@pytest.mark.parametrize("name", ["compute-mfcc-feats", "extract"])
def test_limits_on_options(name, arguments, cause):
    Path("vast.conf").write_text("# padding\n" * 200000)
    assert cause in invoke(name, {"x": wav_bytes(X)}, *arguments, status=255)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("k" * 4097 + " x.wav", "4096"), ("k " + "x" * 2**20, "1048576"), ("k wide.wav", "256")],
    ids=["key", "line", "channels"],
)
def test_limits_on_lists(line, cause):
    Path("wide.wav").write_bytes(wav_bytes(np.zeros((500, 257), np.int16)))
    Path("wav.scp").write_text(line)
    assert cause in frontend("compute-mfcc-feats", "scp:wav.scp", "ark:f.ark", status=255).stderr
    assert (
        cause in frontend("extract", "wav.scp", "out", status=1 if "wide" in line else 255).stderr
    )


def test_ways_of_typing_options():
    write_waves({"u": white_noise(80000)})
    frontend("extract", "--jobs", "2", "wav.scp", "--high-freq", "-400", "out")
    assert "--high-freq=-400\n" in Path("out/mfcc.conf").read_text()
    assert b"Usage: frontend extract" in frontend("extract", "-h").stdout

    for name, lines in {
        "a": "PRESET = ROBUST POST = CMS",
        "b": "PRESET = robust POST = cms",
    }.items():
        Path("htk.conf").write_text(HTK_CONFIG + lines)
        frontend("HCopy", "-C", "htk.conf", "u.wav", name)
    assert Path("a").read_bytes() == Path("b").read_bytes()

    training = ("--kind=splice", "--components=1", "scp:wav.scp", "scp:wav.scp", "m.npz")
    frontend("train-map", "--preset=robust", *training)
    applying = ("--post=deltas,map:m.npz", "scp:wav.scp", "ark:f.ark")
    frontend("compute-mfcc-feats", "--preset=robust", *applying)
    assert "--suppress=learned" in frontend("compute-mfcc-feats", *applying, status=255).stderr


def test_info_describes_a_recording():
    Path("a.wav").write_bytes(wav_bytes(np.c_[X, X], subtype="PCM_24"))
    words = frontend("info", "a.wav").stdout.decode().split()
    assert " ".join(words[1:]) == (
        "format audio, PCM_24 rate 16000 Hz channels 2 samples 16000 (1.000 s) "
        "for denoise no channel is treated apart for beamform no channel is shifted or left out"
    )
