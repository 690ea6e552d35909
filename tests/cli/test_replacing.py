"""Each command that writes is given a file of each kind as its output, and replaces only its own.

The native programs have the same test in tests/native.
"""

import gzip
import os
import random
import shlex
from pathlib import Path

import numpy as np
import pytest

from frontend import FrontendError, write_features, write_htk
from frontend._cli import main
from frontend._models.subband_rnn.model_file import built_in

from platforms import EXE
from support import DATA, clean_speech, noisy_speech, wav_bytes, write_waves

SPEECH = np.pad(clean_speech(3.0), 8000)
ONES = np.ones((3, 2))
TUNE = "tune --suppress=lsa --tune=strength --iterations=1 --steps=1 --clean=scp:wav.scp"
# Each line, with {} for its output; the name of that; and the kind of file that it writes.
WRITERS = [
    ("denoise --suppress=none in.wav {}", "x.wav", "audio"),
    ("denoise --suppress=none in.wav {}", "x.mp3", "audio"),
    ("denoise --suppress=none --raw --sample-frequency=16000 in.raw {}", "x.raw", "bare audio"),
    ("denoise --suppress=none scp:wav.scp ark:{}", "x", "archive of audio"),
    ("beamform --suppress=none --dereverb=false in.wav {}", "x.flac", "audio"),
    ("beamform --suppress=none --dereverb=false in.wav in.wav {}", "x.wav", None),
    ("beamform --dereverb-only in.wav in.wav other.wav {}", "x.wav", None),
    ("BeamformIt -s x -c channels -o .", "x.wav", "audio"),
    ("mix --snr=clean scp:wav.scp ark:{}", "x", "archive of audio"),
    (f"mix --snr=clean --write-record={{}} scp:wav.scp ark:{os.devnull}", "x", "record"),
    ("extract-segments scp:wav.scp cuts ark:{}", "x", "archive of audio"),
    ("segment in.wav {}", "x", "segments"),
    ("segment in.wav {}", "x.txt", "segments"),
    ("segment in.wav {}", "x.rttm", "segments"),
    ("segment in.wav {}", "x.json", "segments"),
    ("compute-mfcc-feats scp:wav.scp ark:{}", "x", "features"),
    ("compute-fbank-feats --compress scp:wav.scp ark:{}", "x", "features"),
    ("compute-plp-feats scp:wav.scp ark,t:{}", "x", "features"),
    ("compute-mfcc-feats scp:wav.scp ark,scp:f.ark,{}", "x", "list"),
    ("compute-mfcc-feats scp:wav.scp scp:destinations", "x", "matrix"),
    ("compute-mfcc-feats --output-format=htk scp:wav.scp ark:{}", "x", "archive of htk"),
    (
        f"compute-mfcc-feats --write-utt2dur=ark,t:{{}} scp:wav.scp ark:{os.devnull}",
        "x",
        "durations",
    ),
    (f"compute-mfcc-feats --write-utt2dur=ark:{{}} scp:wav.scp ark:{os.devnull}", "x", "durations"),
    ("compute-kaldi-pitch-feats scp:wav.scp ark:{}", "x", "features"),
    ("process-kaldi-pitch-feats ark:in.ark ark:{}", "x", "features"),
    ("enhance-feats ark:in.ark ark:{}", "x", "features"),
    ("vad scp:wav.scp ark:{}", "x", "decisions"),
    ("vad scp:wav.scp ark,t:{}", "x", "decisions"),
    ("HCopy -C mfcc.cfg in.wav {}", "x", "htk features"),
    ("HCopy -F WAV in.wav {}", "x", "htk audio"),
    ("HCopy -F WAV -O NOHEAD in.wav {}", "x", "bare audio"),
    ("FrontEnd -F WAV in.wav {}", "x", "htk features"),
    ("FrontEnd -F WAV -noh in.wav {}", "x", "htk features"),
    ("AdvFrontEnd -F WAV in.wav {}", "x", "htk features"),
    ("AdvFrontEnd -F WAV -noh in.wav {}", "x", "htk features"),
    ("AdvFrontEnd -F WAV in.wav other.mfc {}", "x", "flags"),
    ("derivCalc -COMB in.mfc {}", "x", "htk features"),
    ("export {}", "x", "plan"),
    ("train-map --kind=vts --components=1 --use-energy=false scp:wav.scp {}", "x", "mapping"),
    (f"{TUNE} --noisy=scp:noisy.scp {{}}", "x", "options"),
    ("plot in.wav {}", "x.png", "picture"),
    ("plot in.wav {}", "x.svg", "picture"),
    ("shims .", f"HCopy{EXE}", "shim"),
]
OTHERS = [
    *(("audio", wav_bytes(SPEECH, format=form)) for form in ("FLAC", "NIST", "AIFF", "AU")),
    ("audio", (DATA / "inputs" / "memo.m4a").read_bytes()),
    ("bare audio", noisy_speech().astype(">i2").tobytes()),
    ("network", Path(built_in("voice")).read_bytes()),
    ("other", b"u ONE TWO\n"),
    ("other", "Grüße, sagte er.\r\n".encode("utf-16")),
    ("other", b"u audio/u.wav\n"),
    ("other", b"ann-1 talk 0.50 1.25\n"),
    ("other", b"SPEAKER talk 1 0.50 0.75 <NA> <NA> ann <NA> <NA>\n"),
    ("other", b"0.500000\t1.250000\tspeech, corrected\n"),
    ("other", b'[{"start": 0.5, "text": "one"}]\n'),
    ("other", gzip.compress(random.Random(0).randbytes(4000))),
]


def lay_out():
    write_waves({"in": SPEECH})
    write_waves({"noisy": np.pad(noisy_speech(3.0), 8000)}, name="noisy.scp")
    write_features("ark:in.ark", {"u": 100 * ONES})
    write_htk("in.mfc", np.ones((20, 14)), "MFCC_E_0")
    Path("in.raw").write_bytes(SPEECH.tobytes())
    for name, text in {
        "noisy.scp": "in noisy.wav\n",
        "cuts": "u in 0 1\n",
        "channels": "x in.wav in.wav\n",
        "destinations": "in x\n",
        "mfcc.cfg": "SOURCEFORMAT = WAV\nTARGETKIND = MFCC\nTARGETRATE = 100000\n",
    }.items():
        Path(name).write_text(text)


def status_of(line, name):
    try:
        return main(shlex.split(line.format(name)))
    except SystemExit as exit:
        return exit.code


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """What each writer makes, and other files that users have."""
    made = []
    for line, name, kind in WRITERS:
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(tmp_path_factory.mktemp("sample"))
            lay_out()
            assert status_of(line, name) == 0
            made.append((kind or "audio", Path(name).read_bytes()))
    return [*made, *OTHERS]


@pytest.mark.parametrize(("line", "name", "kind"), WRITERS)
def test_only_its_own_kind_is_replaced(samples, line, name, kind, capfd):
    lay_out()
    for held, data in random.Random(line).sample(samples, len(samples)):
        if held != kind:
            Path(name).write_bytes(data)
            assert status_of(line, name) != 0, held
            assert Path(name).read_bytes() == data, held
            assert f"{name} holds " in capfd.readouterr().err
    for data in (data for held, data in samples if held == kind):
        Path(name).write_bytes(data)
        os.utime(name, (1, 1))
        assert status_of(line, name) == 0
        assert os.path.getmtime(name) > 1


def test_python_follows_the_same_rule(samples):
    for write, kind in (
        (lambda: write_features("ark:x", {"u": ONES}), "features"),
        (lambda: write_htk("x", ONES), "htk features"),
    ):
        for held, data in samples:
            Path("x").write_bytes(data)
            if held == kind:
                write()
            else:
                with pytest.raises(FrontendError, match="x holds "):
                    write()
            assert (Path("x").read_bytes() == data) == (held != kind)


def test_training_spares_other_files(samples, command):
    os.mkdir("audio")
    for data in (data for held, data in samples if held != "network"):
        Path("x").write_bytes(data)
        assert "x holds " in command("train-gain audio audio x", 255)
        assert Path("x").read_bytes() == data


@pytest.mark.parametrize("line", [line for line, _, _ in WRITERS[:7]] + ["segment in.wav x.txt"])
def test_overwrite_gives_up_any_file_but_an_input(line, command):
    lay_out()
    name = "x.txt" if "segment" in line else "x.raw" if "--raw" in line else "x.wav"
    Path(name).write_text("a transcript\n")
    command(f"{line.format(name)} --overwrite")
    assert Path(name).read_bytes() != b"a transcript\n"
    assert "both read and written" in command("denoise --overwrite in.wav in.wav", 255)
