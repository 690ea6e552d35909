"""HCopy and FrontEnd as programs, and HTK's files and configs from Python."""

import gzip
import os
import pickle
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_toeplitz

from frontend import Extractor, FrontendError, read_audio, read_htk, write_features, write_htk
from frontend._options.methods import METHODS

from platforms import limiting_files, needs_shell, symlink
from support import frontend, load, noisy_speech, run, stream_in_pieces, wav_bytes

SPEECH = noisy_speech(1.0, 8000)
BASE = "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"


@pytest.fixture(autouse=True)
def source(in_scratch_folder):
    Path("in.wav").write_bytes(wav_bytes(SPEECH, 8000))


def hcopy(*arguments, config="", **options):
    Path("h.conf").write_text(BASE + config)
    return frontend("HCopy", "-C", "h.conf", *arguments, **options)


def expected(samples=SPEECH, key="in", **options):
    settings = {"targetkind": "MFCC_0", "sourcerate": 1250, "targetrate": 1e5, "windowsize": 2.5e5}
    return Extractor("htk", **settings | options)(samples, key=key)


def features(path="out"):
    return read_htk(path).features


def test_enhancement_from_the_config_a_flag_or_a_shim():
    hcopy("in.wav", "a", config="SUPPRESS = gp-draw\nNOISELEADIN = 0.2\nHPARM:DRAWS = 5")
    hcopy("in.wav", "b", "--suppress=gp-draw", "--draws=5", config="noise_lead_in = 0.2 DRAWS = 9")
    frontend("shims", "bin", "--suppress=gp-draw", "--draws=5")
    Path("h.conf").write_text(BASE + "NOISELEADIN = 0.2")
    assert "--suppress=gp-draw" in run(["bin/HCopy", "-C", "h.conf", "in.wav", "c"]).stderr
    for path in "abc":
        assert_array_equal(features(path), expected(suppress="gp-draw", draws=5, noise_lead_in=0.2))


def test_a_shim_still_makes_plain_copies_but_an_explicit_option_is_refused():
    frontend("shims", "bin", "--suppress=lsa")
    assert (
        b"WARNING [-1019]"
        in run(["bin/HCopy", "-F", "WAV", "-O", "NOHEAD", "in.wav", "out"]).stdout
    )
    assert Path("out").read_bytes() == SPEECH.astype(">i2").tobytes()
    assert (
        "coded"
        in frontend("HCopy", "--suppress=lsa", "-F", "WAV", "in.wav", "new", status=251).stderr
    )


@pytest.mark.parametrize("kind", ["MFCC_E", "MFCC_E_D_A"])
def test_a_presets_deltas_are_taken_once_and_named_in_the_header(kind):
    hcopy("in.wav", "out", config=f"TARGETKIND = {kind}\nPRESET = yu2008")
    assert (read_htk("out").kind, features().shape[1]) == ("MFCC_E_D_A", 39)
    assert features()[:, 12].max() == 0


def test_statistics_pooled_by_speaker():
    Path("other.wav").write_bytes(wav_bytes(SPEECH[3000:] // 4, 8000))
    Path("utt2spk").write_text("in ann\nother ann\n")
    hcopy("in.wav", "a", "other.wav", "b", config="POST = cms\nPOSTUTT2SPK = utt2spk")
    plain = np.r_[expected(), expected(SPEECH[3000:] // 4)]
    assert_allclose(np.r_[features("a"), features("b")], plain - plain.mean(axis=0), atol=1e-4)


def test_a_config_reaches_python_and_streams():
    hcopy(
        "in.wav",
        "out",
        config="TARGETKIND = PLP_0_D_A_T\nUSEPOWER = T\nADDDITHER = 2\nSUPPRESS = lsa",
    )
    extractor = pickle.loads(
        pickle.dumps(Extractor.from_htk_config("h.conf", sample_frequency=8000))
    )
    assert (extractor.dimension, extractor.delay) == (52, 7 + 6)
    assert_array_equal(stream_in_pieces(extractor, SPEECH, 0), features())
    with pytest.raises(FrontendError, match="sample_frequency"):
        Extractor.from_htk_config("h.conf")


def test_scripts_traces_and_listings():
    Path("list").write_text('in.wav +\n in.wav "two words"\r\nname=in.wav[80,4079] part leftover')
    Path("first.conf").write_text("NUMCHANS = 026 NUMCEPS = 3 UNREAD = x")
    environment = {**os.environ, "HCONFIG": "first.conf"}
    output = hcopy(
        "-T", "1", "-A", "-S", "list", "-D", config="NUMCEPS = 9", env=environment
    ).stdout.decode()
    assert output.startswith("HCopy -C h.conf -T 1 -A -S list -D \n")
    assert "\nin.wav + in.wav -> two words \nname -> part \n WARNING [-1019]  leftover" in output
    assert re.findall(r"^# +(\w+)", output.rpartition("Parameters[7]")[2], re.M) == ["UNREAD"]
    assert_array_equal(features("two words"), np.tile(expected(numchans=22, numceps=9), (2, 1)))
    assert_array_equal(features("part"), expected(SPEECH[80:4080], numchans=22, numceps=9))
    assert b"USAGE" in frontend("HCopy").stdout


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        ("SOURCEKIND = WAV", ""),
        ("SOURCEKIND = WAVE", ""),
        ("CMEANDIR = cmn CMEANMASK = %%% VQTABLE = codes NSTREAMS = 3", ""),
        ("DELTAWINDOW = 3 LOPASS = 4000 HNET:TRACE = 1", ""),
        ("HCOPY: TARGETKIND = FBANK", "TARGETKIND = MFCC_0 beats HCOPY:TARGETKIND"),
        ("HPARM: SOURCEFORMAT = NIST", "SOURCEFORMAT = WAV beats HPARM:SOURCEFORMAT"),
        ("SUPRESS = lsa", "did you mean SUPPRESS?"),
        ("PRESETT = robust", "did you mean PRESET?"),
        ("PERSET = robust", "did you mean PRESET?"),
        ("HCOPY: PRESET = robust", "drop the prefix"),
        ("FRONTEND: DENOISE = T", "DENOISE is no setting"),
    ],
)
def test_settings_that_leave_the_features_plain(config, warning):
    output = hcopy("in.wav", "out", config=config).stdout.decode()
    assert_array_equal(features(), expected())
    assert warning in output
    assert output.count("WARNING") == bool(warning)


def test_our_settings_are_never_listed_as_unread():
    listing = hcopy("-D", config="PRESET = robust").stdout.decode()
    assert re.findall(r"^(.) +(PRESET|TARGETRATE)", listing, re.M) == [
        (" ", "PRESET"),
        ("#", "TARGETRATE"),
    ]


def test_the_width_of_the_trace():
    output = hcopy("-T", "1", "-t", "10", "in.wav", "+", "in.wav", "out").stdout
    assert output == b"in.wav + in.wav \n    -> out \n"


def test_timit_as_the_prototype_and_as_published():
    Path("in.adc").write_bytes(struct.pack("<4hi", 6, 1, 1, 500, len(SPEECH)) + SPEECH.tobytes())
    Path("in.sph").write_bytes(wav_bytes(SPEECH, 8000, format="NIST"))
    hcopy("in.adc", "a", "in.sph", "b", config="SOURCEFORMAT = TIMIT")
    for path in "ab":
        assert_array_equal(features(path), expected())


def test_interleaved_sphere_without_a_channel_count():
    stereo = wav_bytes(np.c_[SPEECH // 2, SPEECH], 8000, format="NIST")
    header = stereo[:1024].replace(b"channel_count -i 2", b"channels_interleaved -s4 TRUE")
    Path("in.sph").write_bytes(header[:1024] + stereo[1024:])
    hcopy("in.sph", "out", config="SOURCEFORMAT = NIST STEREOMODE = RIGHT")
    assert_array_equal(features(), expected())
    with pytest.raises(FrontendError, match="no channel_count"):
        read_audio("in.sph")


def test_linear_prediction_solves_the_normal_equations(instruction_set):
    frames = sliding_window_view(SPEECH.astype(float), 200)[::80] * np.hamming(200)
    lags = [np.correlate(frame, frame, "full")[199:][:15] for frame in frames]
    exact = [-solve_toeplitz(r[:-1], r[1:]) for r in lags]
    assert_allclose(expected(targetkind="LPC", lpcorder=14, preemcoef=0), exact, atol=2e-5)
    assert not expected(0 * SPEECH, targetkind="LPCEPSTRA").any()


@pytest.mark.parametrize("method", METHODS)
def test_suppression_reaches_linear_prediction(method):
    plain, enhanced = (
        expected(targetkind="LPCEPSTRA_E", enormalise=False, suppress=name)[12:20]
        for name in ("none", method)
    )
    assert np.isfinite(enhanced).all()
    assert enhanced[:, -1].mean() < plain[:, -1].mean() - 0.2


def test_includes_are_found_beside_the_including_file():
    os.mkdir("sub")
    Path("sub/one.conf").write_text("#include two.conf\n# include is only a word here\n")
    Path("sub/two.conf").write_text("NUMCEPS = 5 TARGETRATE = 2e5")
    hcopy("in.wav", "out", config='#include "sub/one.conf"')
    assert_array_equal(features(), expected(numceps=5, targetrate=2e5))


@pytest.mark.parametrize(
    ("form", "data"),
    [
        ("AIFF", wav_bytes(SPEECH, 8000, format="AIFF")),
        ("NIST", wav_bytes(np.c_[SPEECH, SPEECH], 8000, format="NIST", endian="BIG")),
        ("WAV", wav_bytes(SPEECH, 8000, "PCM_24")),
        ("WAV", wav_bytes(SPEECH / 32768, 8000, "FLOAT")),
    ],
    ids=["aiff", "nist", "24", "float"],
)
def test_formats_that_htk_refuses(form, data):
    Path("in.any").write_bytes(data)
    hcopy("-F", form, "in.any", "out")
    assert_array_equal(features(), expected())


@pytest.mark.parametrize("subtype", ["ULAW", "ALAW", "PCM_U8"])
def test_every_byte_decodes_as_libsndfile_does(subtype):
    wav = wav_bytes(np.zeros(256), 8000, subtype)
    Path("codes.wav").write_bytes(wav[:-256] + bytes(range(256)))
    frontend("HCopy", "-F", "WAV", "-O", "NOHEAD", "codes.wav", "out")
    assert_array_equal(np.fromfile("out", ">i2"), soundfile.read("codes.wav", dtype="int16")[0])


@pytest.mark.parametrize("reference", ["$", "'$'", '\\"$\\"'])
@needs_shell
def test_names_stay_names_in_filters(reference):
    name = "a b;'$(touch hacked)`touch hacked`\"*"
    Path(name + ".gz").write_bytes(gzip.compress(wav_bytes(SPEECH, 8000)))
    filters = f'HWAVEFILTER = "gzip -dc {reference}.gz"\nHPARMOFILTER = "cat > {reference}"'
    hcopy(name, name + ".htk", config=filters)
    assert_array_equal(features(name + ".htk"), expected())
    assert not Path("hacked").exists()


@pytest.mark.parametrize(
    ("config", "arguments", "numbers", "cause"),
    [
        ("USESILDET = T", "in.wav out", "1019", "USESILDET"),
        ("HPARM:CMEANDIR = cmn TARGETKIND = MFCC_Z", "in.wav out", "1019", "CMEANDIR"),
        ("TARGETKIND = IREFC", "in.wav out", "6322", "IREFC"),
        ("TARGETKIND = LPC_0", "in.wav out", "6321", "C0"),
        ("TARGETKIND = mfcc", "in.wav out", "6370", "mfcc"),
        ("TARGETKIND = FBANK_0", "in.wav out", "6322", "C0"),
        ("TARGETKIND = MFCC_D POST = deltas", "in.wav out", "6371", "TARGETKIND"),
        ("SOURCEFORMAT = OGI", "in.wav out", "6270", "OGI"),
        ("SOURCEFORMAT = TIMIT", "in.wav out", "6251 6213 6313 6316 1050", "TIMIT"),
        ("SOURCEFORMAT = HTK", "in.wav out", "6313 6313 6316 1050", "SOURCEFORMAT"),
        ("SOURCEFORMAT = HTK", "little.htk out", "6313 6313 6316 1050", "NATURALREADORDER = T"),
        ("NUMCHANS = 1", "in.wav out", "6371", "NUMCHANS"),
        ("LOFREQ = 64", "in.wav out", "6371", "HIFREQ"),
        ("SUPPRESS = magic", "in.wav out", "5072", "SUPPRESS.*mfcc-mmse"),
        ("DRAWS = 5", "in.wav out", "1019", "no effect"),
        ("#include h.conf", "in.wav out", "5050 5020 1000", "nested"),
        ("HWAVEFILTER = 'exit 1'", "in.wav out", "6210 6251 6213 6313 6316 1050", "status 1"),
        ("HPARMOFILTER = 'exit 1'", "in.wav out", "6311 1014", "status 1"),
        ("", "-i labels.mlf in.wav out", "1019", "-i"),
        ("", "in.wav", "1019", "target"),
        ("", "in.wav 12", "1019", "12"),
        ("", "in.wav[0,8000] out", "6210", "in.wav"),
        ("", "cut.wav out", "6253 6213 6313 6316 1050", "cut.wav"),
        ("", "in.wav missing/out", "6311 1014", "missing/out"),
    ],
)
def test_refusals(config, arguments, numbers, cause):
    Path("cut.wav").write_bytes(wav_bytes(SPEECH, 8000)[:-10])
    write_htk("little.htk", expected(), "MFCC_0", little_endian=True)
    result = hcopy(*arguments.split(), config=config, status=int(numbers[-4:]) % 256)
    assert re.findall(r"ERROR \[\+(\d+)\]", result.stderr) == numbers.split()
    assert re.search(cause, result.stderr)
    assert not Path("out").exists()


def test_a_target_is_whole_or_untouched():
    hcopy("in.wav[0,1999]", "out")
    earlier = Path("out").read_bytes()
    hcopy("in.wav[0,999]", "small", "in.wav", "out", preexec_fn=limiting_files(3000), status=246)
    assert (len(features("small")), Path("out").read_bytes()) == (11, earlier)
    assert sorted(os.listdir()) == ["h.conf", "in.wav", "out", "small"]


@needs_shell
def test_pipes_devices_and_links():
    symlink("real", "link")
    result = hcopy(
        "in.wav",
        "link",
        "in.wav",
        "/dev/null",
        "/dev/stdin",
        "/dev/stdout",
        input=wav_bytes(SPEECH, 8000),
    )
    assert result.stdout == Path("real").read_bytes()
    assert Path("link").is_symlink()
    assert Path("/dev/null").is_char_device()


@pytest.mark.parametrize("little_endian", [False, True])
@pytest.mark.parametrize("compress", [False, True])
def test_files_from_python(little_endian, compress):
    matrix = np.c_[expected(), np.full(98, 3.0)]
    write_htk(
        "f",
        matrix,
        "MFCC_0_E",
        80000,
        compress=compress,
        checksum=True,
        little_endian=little_endian,
    )
    assert read_htk("f")[1:] == ("MFCC_E_0", 80000)
    assert_allclose(features("f"), matrix, atol=1e-3 if compress else 0)
    damaged = bytearray(Path("f").read_bytes())
    damaged[500] ^= 1
    Path("f").write_bytes(damaged)
    with pytest.raises(FrontendError, match="checksum"):
        read_htk("f")


def test_both_ways_with_kaldi(kaldi):
    hcopy("in.wav", "out", config="SAVEWITHCRC = F")
    kaldi("copy-feats", "--htk-in=true", "scp:echo u out |", "ark:f.ark")
    assert_array_equal(load("f.ark")["u"], expected())
    write_features("ark:f.ark", {"u": expected()})
    kaldi("copy-feats-to-htk", "--output-dir=.", "--output-ext=htk", "ark:f.ark")
    frontend("HCopy", "u.htk", "copy")
    assert_array_equal(features("copy"), expected())


def test_front_end_codes_a_list():
    for name, samples in (("a", SPEECH), ("short", SPEECH[:199])):
        Path(f"{name}.08").write_bytes(samples.astype(">i2").tobytes())
    Path("list").write_text("a.08 a.mfc\nshort.08 short.mfc\n")
    raw = ["-F", "RAW", "-fs", "8", "-swap"]
    result = frontend("FrontEnd", "-S", "list", *raw, "-q", "-odd", "--suppress=gp-draw")
    assert re.findall(r"WARNING: .*(-odd|short.08)", result.stderr) == ["-odd", "short.08"]
    extractor = Extractor("etsi", sample_frequency=8000, suppress="gp-draw")
    assert_array_equal(features("a.mfc"), extractor(SPEECH, key="a"))
    assert features("short.mfc").shape == (0, 14)

    frontend("FrontEnd", "a.08", "bare", *raw, "-noh", "--suppress=gp-draw")
    assert Path("bare").read_bytes() == Path("a.mfc").read_bytes()[12:]


def test_front_end_sums_powers_on_request():
    Path("loud.wav").write_bytes(wav_bytes(SPEECH // 4 * 2, 8000))
    Path("soft.wav").write_bytes(wav_bytes(SPEECH // 4, 8000))
    for flags, exponent in (([], 1), (["--use-power"], 2)):
        Path("list").write_text("loud.wav a soft.wav b")
        frontend("FrontEnd", "-F", "WAV", "-S", "list", *flags)
        rise_in_c0 = (features("a") - features("b"))[:, 12]
        assert_allclose(rise_in_c0, 23 * exponent * np.log(2), atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("none out", "none"),
        ("in.wav out", "in.wav: not a NIST"),
        ("in.wav", "no output"),
        ("cd.sph out", "44100"),
    ],
)
def test_front_end_failures(arguments, cause):
    Path("cd.sph").write_bytes(wav_bytes(SPEECH, 44100, format="NIST"))
    assert cause in frontend("FrontEnd", *arguments.split(), status=1).stderr
    assert not Path("out").exists()


def test_the_manuals_kaldi_equivalent():
    kaldi = Extractor(
        use_energy=False,
        htk_compat=True,
        window_type="hamming",
        low_freq=0,
        sample_frequency=8000,
        num_mel_bins=26,
        remove_dc_offset=False,
        dither=0,
    )
    assert_allclose(expected(usepower=True, numchans=26), kaldi(SPEECH), atol=1e-3)
