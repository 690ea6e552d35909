"""--learned-model takes a name or a file, and the two released flags still work."""

import pickle
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, Extractor, FrontendError
from frontend._models.subband_rnn import model_file

from support import frontend, load, noisy_speech, run, write_waves

SPEECH = noisy_speech(1.0)


def with_weights_of(preset):
    return Denoiser(preset=preset, keep_noise=0)(SPEECH)


@pytest.mark.parametrize("name", model_file.BUILT_IN)
def test_a_name_or_a_file_brings_its_own_timing(name):
    for model in (name, model_file.built_in(name)):
        denoiser = Denoiser(preset="robust2", learned_model=model)
        assert_array_equal(denoiser(SPEECH), with_weights_of(name))
        assert denoiser.delay == Denoiser(preset=name).delay


def test_a_file_beats_a_name_but_never_a_preset_or_stored_settings():
    expected = with_weights_of("gentle")
    named = Denoiser(suppress="learned2", learned_model="gentle")
    shutil.copy(model_file.built_in("live"), "gentle")
    own = Denoiser(suppress="learned2", learned_model="gentle")
    assert_array_equal(own(SPEECH), with_weights_of("live"))
    assert_array_equal(with_weights_of("gentle"), expected)
    assert_array_equal(pickle.loads(pickle.dumps(named))(SPEECH), expected)


def test_a_name_in_a_shim():
    frontend("shims", "--suppress=learned2", "--learned-model=live", "bin")
    Path("live").write_text("not a model")
    run(["bin/compute-mfcc-feats", write_waves({"a": SPEECH}), "ark:a.ark"])
    assert_array_equal(load("a.ark")["a"], Extractor(preset="live")(SPEECH, key="a"))


def test_the_mel_cnn_has_a_name_too():
    expected = Extractor(preset="robust")(SPEECH)
    assert_array_equal(Extractor(suppress="learned", learned_model="robust")(SPEECH), expected)
    # Another method does not inherit a preset's model.
    assert_array_equal(Extractor(preset="live", suppress="learned")(SPEECH), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "robust", "learned_model": "live"}, "use preset='live'"),
        ({"preset": "live", "learned_model": "robust"}, "use preset='robust'"),
    ],
)
def test_a_model_of_another_method_is_refused(options, message):
    with pytest.raises(FrontendError, match=message):
        Extractor(**options)


def test_the_old_flags_are_known_only_in_stored_configs():
    waves = write_waves({"a": SPEECH})
    log = frontend("compute-mfcc-feats", "--learned-live", waves, "ark:a.ark", status=255).stderr
    assert "unknown option --learned-live" in log
    Path("old.conf").write_text("--preset=robust2\n#frontend --learned-live=true\n")
    frontend("compute-mfcc-feats", "--config=old.conf", waves, "ark:a.ark")
    assert_array_equal(load("a.ark")["a"], Extractor(preset="live")(SPEECH, key="a"))
    Path("old.cfg").write_text(
        "TARGETKIND = MFCC TARGETRATE = 100000 PRESET = robust2 LEARNEDGENTLE = T"
    )
    stored = Extractor.from_htk_config("old.cfg", sample_frequency=16000)
    assert stored.settings["learned_model"] == "built-in:gentle"
