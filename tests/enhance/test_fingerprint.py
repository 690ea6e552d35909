"""A mapping knows the features that it was trained on."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Extractor, FrontendError, read_features, write_features
from frontend._models.mapping import model_file
from frontend._models.mel_cnn import model_file as gain_file

from support import DATA, clean_speech, frontend, load, noisy_speech, run, wav_bytes, write_waves

POST = "deltas,map:map.npz"
SPEECH = noisy_speech(7.0)


@pytest.fixture(autouse=True)
def audio_and_weights(in_scratch_folder):
    write_waves({"u": SPEECH})
    Path("clean.wav").write_bytes(wav_bytes(clean_speech(7.0)))
    Path("clean.scp").write_text("u clean.wav\n")
    weights = gain_file.load(gain_file.BUILT_IN)
    for name, factor in (("mine", 0.9), ("other", 0.8)):
        gain_file.FORMAT.save(f"{name}.npz", {}, weights | {"output": factor * weights["output"]})


def train(*flags):
    tables = "scp:clean.scp", "scp:wav.scp"
    frontend("train-map", "--kind=splice", "--components=2", *flags, *tables, "map.npz")


def assert_refused(cause, **options):
    with pytest.raises(FrontendError, match=cause):
        Extractor(**{"post": POST, **options})


def test_a_file_is_known_by_its_content():
    train("--suppress=learned", "--learned-model=mine.npz")
    shutil.copy("mine.npz", "renamed.npz")
    expected = Extractor(preset="robust", learned_model="renamed.npz", post=POST)(SPEECH, key="u")

    flags = "--preset=robust", "--learned-model=mine.npz", f"--post={POST}"
    frontend("extract", *flags, "wav.scp", "out")
    assert_array_equal(dict(read_features("scp:out/feats.scp"))["u"], expected)
    frontend("shims", *flags, "bin")
    run(["./compute-mfcc-feats", "scp:echo u ../u.wav |", "ark:../f.ark"], cwd="bin")
    assert_array_equal(load("f.ark")["u"], expected)

    assert_refused("with learned_model='sha256:.* there is no learned_model", preset="robust")
    os.replace("other.npz", "mine.npz")
    refusal = frontend("compute-mfcc-feats", *flags, "scp:wav.scp", "ark:-", status=255).stderr
    assert re.search(r"map.npz was trained with --learned-model=sha256:.*, from mine.npz", refusal)


def test_an_unset_option_must_stay_unset():
    train("--suppress=learned")
    assert Extractor(preset="robust", post=POST).dimension == 39
    assert_refused("trained with no learned_model", preset="robust", learned_model="mine.npz")
    assert_refused(
        "with no gain_floor_db, but here there is gain_floor_db=-3$",
        preset="robust",
        gain_floor_db=-3,
    )


def test_an_option_that_is_newer_than_the_model_must_have_its_default():
    train("--suppress=learned")
    model = model_file.load("map.npz")
    del model.features["strength"]
    model_file.save("map.npz", model)
    assert Extractor(preset="robust", post=POST).dimension == 39
    assert_refused("strength=0.5", preset="robust", strength=0.5)


def test_new_audio_may_bring_its_own_speech_decisions():
    for name, period in (("train", 2), ("test", 3)):
        write_features(f"ark:{name}.ark", {"u": np.float32(np.arange(698)[:, None] % period)})
    train("--suppress=mse", "--mse-vad=ark:train.ark")
    assert len(Extractor(suppress="mse", mse_vad="ark:test.ark", post=POST)(SPEECH, key="u")) == 698
    assert_refused("with mse_vad='table', but here there is mse_vad='log'", suppress="mse")


def test_stored_features_are_held_to_what_is_done_to_them():
    train("--analysis=fbank", "--suppress=mel-lsa", "--gain-floor-db=-9")
    frontend("compute-fbank-feats", "scp:wav.scp", "ark:f.ark")
    command = "enhance-feats", f"--post={POST}"
    frontend(*command, "ark:f.ark", "ark:-")  # They may have been suppressed already.
    frontend(*command, "--suppress=mel-lsa", "--gain-floor-db=-9", "ark:f.ark", "ark:-")
    refusal = frontend(*command, "--suppress=mel-lsa", "ark:f.ark", "ark:-", status=255).stderr
    assert "but here there is no --gain-floor-db" in refusal


def test_version_1_keeps_its_rule():
    robust, own = (f"deltas,map:{DATA}/release/map-{name}.npz" for name in ("robust", "own-gain"))
    options = {"preset": "robust", "num_ceps": 2}
    assert Extractor(**options, post=robust, gain_floor_db=-3).dimension == 6
    assert_refused("with strength=1", **options, post=robust, strength=0.5)
    assert_refused("with learned_model='gain.npz'", **options, post=own, learned_model="mine.npz")
