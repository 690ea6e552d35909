"""No command writes over what it reads, however the paths are spelled."""

import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import FrontendError, read_features, read_htk, write_features, write_htk

from platforms import IS_WINDOWS
from support import FRONTEND, frontend, load, noisy_speech, run, wav_bytes, write_waves

SPEECH = noisy_speech(0.5)
MATRICES = {"a": np.ones((9, 4), np.float32), "b": np.zeros((7, 4), np.float32)}
CODING = "TARGETKIND = MFCC TARGETRATE = 100000\n"


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    write_waves({"a": SPEECH, "b": SPEECH[::-1]})
    for key, matrix in MATRICES.items():
        write_features(f"ark:{key}.ark", {key: matrix})
        Path(f"{key}.raw").write_bytes(SPEECH.tobytes())
    Path("old").mkdir()
    for name, text in {
        "feats.scp": "a a.ark:2\nb b.ark:2[0:3]\n",
        "piped.scp": 'a cat <"./a.wav"|\n',
        "dd.scp": "u dd if=a.wav |\n",
        "shell.scp": "u sh -c 'cat a.wav' |\n",
        "unseen.scp": "u cat a.w* |\n",
        "to_b.scp": "a b.wav\n",
        "column": "a.wav\nb.wav\n",
        "raw_column": "a.raw\nb.raw\n",
        "conf": f"SOURCEFORMAT = WAV {CODING}",
        "mfcc.conf": "--dither=0\n",
        "old/wav.scp": "x elsewhere.wav\n",
        "old/text": "x words\n",
    }.items():
        Path(name).write_text(text)
    os.link("b.ark", "hard.ark")
    link = os.link if IS_WINDOWS else os.symlink  # Wine can make only hard ones.
    link("b.ark", "link.ark")
    link("a.wav", "a.png")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "enhance-feats scp:feats.scp ark:b.ark",
        "enhance-feats scp:feats.scp ark:old/../link.ark",
        "enhance-feats scp:feats.scp ark,scp:new.ark,hard.ark",
        "enhance-feats scp:- ark:b.ark <feats.scp",
        "enhance-feats 'scp:cat feats.scp |' ark:b.ark",
        "enhance-feats 'ark:copy-feats scp:feats.scp ark:- |' ark:b.ark",
        "enhance-feats ark:- ark:b.ark <b.ark",
        "enhance-feats ark:b.ark ark:- >>b.ark",
        "enhance-feats ark:b.ark 'ark:| cat >b.ark'",
        "compute-mfcc-feats scp:wav.scp scp:wav.scp",
        "compute-mfcc-feats scp:piped.scp ark:a.wav",
        "compute-mfcc-feats scp:dd.scp ark:a.wav",
        "compute-mfcc-feats scp:shell.scp ark:a.wav",
        "compute-mfcc-feats --write-utt2dur=ark,t:a.wav scp:unseen.scp ark:a.ark",
        "denoise scp:unseen.scp ark:a.wav",
        "compute-mfcc-feats --write-utt2dur=ark,t:wav.scp scp:wav.scp ark:new.ark",
        "compute-mfcc-feats --write-utt2dur=ark,t:./x scp:wav.scp ark:x",
        "compute-mfcc-feats scp:wav.scp ark,scp:x,old/../x",
        "compute-mfcc-feats --config=mfcc.conf scp:wav.scp ark:mfcc.conf",
        "compute-mfcc-feats --suppress=lsa --noise-sample=b.wav scp:piped.scp ark:b.wav",
        "mix --snr=clean scp:wav.scp scp:wav.scp",
        "mix --snr=clean --write-record=wav.scp scp:wav.scp new",
        "mix --noise=b.wav scp:piped.scp ark:b.wav",
        "mix --snr=clean --write-clean=new/ scp:wav.scp ./new",
        "mix --snr=clean scp:wav.scp old",
        "train-map --kind=vts scp:wav.scp wav.scp",
        "tune --suppress=lsa --tune=strength --clean=scp:wav.scp --noisy=scp:wav.scp b.wav",
        "train-gain --steps=1 . . b.wav",
        "plot a.wav a.png",
        "extract old/wav.scp old",
        "to-wav a.wav >>a.wav",
        "HCopy -C conf a.wav a.wav",
        "HCopy -C conf a.wav new.mfc b.wav ./a.wav",
        "HCopy -C conf -S column",
        "HCopy -F WAV -S column",
        "HCopy -C conf a.wav conf",
        "FrontEnd -F WAV a.wav a.png",
        "FrontEnd -F RAW a.raw a.raw",
        "FrontEnd -F RAW -S raw_column",
    ],
)
def test_it_is_refused_before_any_harm(line):
    before = contents()
    status = {"HCopy": 1019 % 256, "FrontEnd": 1}.get(line.split()[0], 255)
    is_redirected = line.split()[-1].startswith(("<", ">"))
    words = (
        ["sh", "-c", f'"$@" {line}', "sh", *FRONTEND]
        if is_redirected
        else [*FRONTEND, *shlex.split(line)]
    )
    log = run(words, status=status).stderr
    causes = ("both read and written", "are one file", "holds audio", "another data directory")
    assert any(cause in log for cause in causes), log
    assert contents() == before


@pytest.mark.parametrize(
    "output",
    [
        *(f"ark:{name}" for name in ("a.wav", "a.png", "a.raw", "flac", "wav.ark", "a.htk")),
        "ark,scp:a.ark,a.wav",
        "scp:to_b.scp",
        "ark:| cat >a.wav",
        "ark:| copy-feats ark:- ark,scp:new.ark,a.wav",
    ],
)
def test_features_never_replace_audio_in_python(output):
    Path("flac").write_bytes(wav_bytes(SPEECH, format="FLAC"))
    Path("a.htk").write_bytes(wav_bytes(SPEECH, format="HTK"))
    Path("wav.ark").write_bytes(b"u " + wav_bytes(SPEECH))
    before = contents()
    with pytest.raises(FrontendError, match="holds audio"):
        write_features(output, MATRICES)
    with pytest.raises(FrontendError, match="holds audio"):
        write_htk("a.wav", MATRICES["a"])
    assert contents() == before


@pytest.mark.parametrize("flags", ["ark", "ark,t"])
def test_features_replace_features_whatever_their_name(flags):
    for key, matrix in MATRICES.items():
        write_features(f"{flags}:f.raw", {key: matrix})
    assert list(load("f.raw")) == ["b"]


def test_what_harms_nothing_stays_legal():
    for _ in range(2):
        listed = Path("wav.scp").read_bytes()
        options = (f"--write-utt2dur=ark:{os.devnull}", "scp:-", f"ark,scp:f.ark,{os.devnull}")
        frontend("compute-mfcc-feats", *options, input=listed)
        assert list(load("f.ark")) == ["a", "b"]
        frontend("HCopy", "-C", "conf", "a.wav", "a.mfc", "b.wav", "a.mfc")
        frontend("FrontEnd", "-F", "RAW", "-noh", "a.raw", "a.cep")
    features = read_htk("a.mfc").features
    frontend("HCopy", "a.mfc", "a.mfc")
    assert_array_equal(read_htk("a.mfc").features, features)
    frontend("HCopy", "-F", "WAV", "a.wav", "a.wav")
    assert_array_equal(np.fromfile("a.wav", ">i2")[6:], SPEECH)


def test_mix_replaces_its_own_folder_and_leaves_nothing_stale():
    Path("text").write_text("a words\n")
    frontend("mix", "--snr=clean", ".", "out")
    Path("out/feats.scp").write_text("a b.ark:2\n")
    assert (
        "feats.scp.old"
        in frontend("mix", "--snr=clean", "--overwrite", "--prune", "scp:piped.scp", "out").stderr
    )
    assert Path("out/text.old").read_text() == "a words\n"
    assert not {"text", "feats.scp"} & set(os.listdir("out"))


def test_a_table_can_be_rewritten_from_itself_in_python():
    write_features("ark,scp:f.ark,f.scp", MATRICES)
    write_features("ark:f.ark", read_features("ark:f.ark"))
    write_features("ark,scp:f.ark,f.scp", ((k, m + 1) for k, m in read_features("scp:f.scp")))
    with pytest.raises(ZeroDivisionError):
        write_features("ark:f.ark", ((k, 1 / 0) for k, _ in read_features("ark:f.ark")))
    with pytest.raises(FrontendError, match="are one file"):
        write_features("ark,scp:f.ark,./f.ark", MATRICES)
    result = dict(read_features("scp:f.scp"))
    for key, matrix in MATRICES.items():
        assert_array_equal(result[key], matrix + 1)


def test_an_equals_sign_in_a_name():
    Path("old/snr=5.wav").write_bytes(wav_bytes(SPEECH))
    frontend("HCopy", "-C", "conf", "old/snr=5.wav", "old/snr=10.mfc")
    assert (Path("old/snr=10.mfc").exists(), Path("10.mfc").exists()) == (True, False)
    said = frontend("HCopy", "-C", "conf", "x=a.wav", "y=10.mfc").stdout
    assert b"extended name for 10.mfc" in said
    assert Path("10.mfc").read_bytes() == Path("old/snr=10.mfc").read_bytes()
