"""Extractor.from_kaldi_config, against the programs that read the same file."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, read_features

from support import assert_close_to_kaldi, frontend, load, noisy_speech, write_waves

SPEECH = noisy_speech(rate=8000)


def config(*lines):
    Path("my.conf").write_text("\n".join(["--sample-frequency=8000  # A telephone.", *lines]))
    return Path("my.conf")


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "plp", "spectrogram"])
def test_against_kaldi(kaldi, kind):
    path = config("--dither=0", "", "--snip_edges=false", "--verbose=1", "--channel=-1")
    waves = write_waves({"a": SPEECH}, 8000)
    kaldi(f"compute-{kind}-feats", f"--config={path}", waves, "ark:theirs")
    ours = Extractor.from_kaldi_config(path, kind)(SPEECH)
    assert_close_to_kaldi(kind, {"a": ours}, load("theirs"))


def test_a_config_of_both_pitch_programs_against_kaldi(kaldi):
    path = config("--max-f0=300", "--add-raw-log-pitch=true", "--delta-pitch-noise-stddev=0")
    waves = write_waves({"a": SPEECH}, 8000)
    kaldi("compute-and-process-kaldi-pitch-feats", f"--config={path}", waves, "ark:theirs")
    ours = Extractor.from_kaldi_config(path, "pitch")(SPEECH)
    assert_allclose(ours, load("theirs")["a"], atol=1e-2)
    assert Extractor.from_kaldi_config(path, "pitch", process_pitch=False).dimension == 2
    assert Extractor.from_kaldi_config(config("--max-f0=300"), "pitch").dimension == 2


def test_the_config_that_extract_writes():
    write_waves({"a": SPEECH}, 8000)
    frontend("extract", f"--config={config()}", "--add-pitch", "--preset=robust", "wav.scp", "out")
    ours = Extractor.from_kaldi_config("out/mfcc.conf")(SPEECH, key="a")
    assert_array_equal(ours, dict(read_features("scp:out/feats.scp"))["a"])


def test_keywords_beat_the_file():
    path = config("--num-ceps=20", "--channel=1")
    assert Extractor.from_kaldi_config(path, num_ceps=5, channel=None).dimension == 5


@pytest.mark.parametrize(
    ("line", "kind", "cause"),
    [
        ("--channel=1", "mfcc", "my.conf: --channel is only for the commands"),
        ("--vtln-map=ark:warps", "plp", "my.conf: --vtln-map is only for the commands"),
        ("--num-ceps=20", "fbank", "my.conf, line 2: unknown option --num-ceps"),
        ("", "htk", "no config in Kaldi's syntax"),
        ("", "mel", "kind is 'mel'"),
    ],
)
def test_refusals(line, kind, cause):
    with pytest.raises(FrontendError, match=cause):
        Extractor.from_kaldi_config(config(line), kind)
