"""One stream fills several named outputs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend._options.methods import TRACKERS
from frontend._plan import Frames, Plan, make_engine
from frontend._plan import suppression as plan
from frontend._plan.pipeline import Pipeline

from reference import trackers
from reference.analysis import analyse
from support import noisy_speech

SPEECH = noisy_speech()
WITH_SILENCE = np.insert(SPEECH, [0] * 900 + [9000] * 1500, 0)


def engine(names, tracker="spp", tracks="bins", stored=False, **options):
    pipeline = Pipeline("fbank", options)
    analysis = pipeline.analysis._replace(is_stored=stored)
    noise = plan.for_noise_output({"noise": tracker}, tracks, analysis)
    outputs = [noise if name == "noise" else {"name": name} for name in names]
    frames = Frames(analysis, plan.for_method(pipeline.enhancement, analysis), outputs)
    return make_engine(Plan(frames=frames, takes_rows=stored))


@pytest.mark.parametrize("tracks", ["bins", "squared-bands"])
@pytest.mark.parametrize("method", ["none", "mfcc-mmse", "learned", "mse"])
def test_outputs_keep_in_step_and_do_not_affect_each_other(method, tracks, instruction_set):
    names = ["features", "noise", *["speech"] * (method == "mse")]
    stream = engine(names, tracks=tracks, suppress=method, use_energy=True).open(b"k")
    pieces = np.array_split(WITH_SILENCE, 37)
    pushes = [stream.push(piece, 1.0, piece is pieces[-1]) for piece in pieces]
    assert all(len({len(push[name]) for name in names}) == 1 for push in pushes)
    for name in names:
        own_method = "none" if name == "noise" else method
        alone = engine([name], tracks=tracks, suppress=own_method, use_energy=True).open(b"k")
        expected = alone.push(WITH_SILENCE, 1.0, True)[name]
        assert_array_equal(np.concatenate([push[name] for push in pushes]), expected, strict=True)


@pytest.mark.parametrize("tracker", TRACKERS)
def test_the_noise_agrees_with_the_twin(tracker):
    spectra = analyse(SPEECH, 16000)
    expected = np.log(trackers.track(spectra.power, tracker) @ spectra.weights.T)
    stream = engine(["noise"], tracker, dither=0).open(b"")
    assert_allclose(stream.push(SPEECH, 1.0, True)["noise"], expected, atol=5e-3)


@pytest.mark.parametrize(("name", "method"), [("features", "lsa"), ("noise", "mel-lsa")])
def test_stored_bands_do_not_stand_in_for_audio(name, method):
    with pytest.raises(ValueError, match="needs the audio"):
        engine([name], suppress=method, stored=True)


def test_decisions_need_a_method_that_uses_them():
    with pytest.raises(ValueError, match="takes no decisions"):
        engine(["features"], suppress="lsa").open(b"", 1, [1.0])
