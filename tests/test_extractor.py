"""The Python interface."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import frontend
from frontend import Extractor, FrontendError, FrontendWarning

from support import noisy_speech, stream_in_pieces

SPEECH = noisy_speech()


def test_every_public_name_exists():
    assert all(getattr(frontend, name).__name__ == name for name in frontend.__all__)


@pytest.mark.parametrize(
    ("samples", "scale"),
    [
        (SPEECH / 32768, None),
        (np.float32(SPEECH / 32768), None),
        (SPEECH.astype(np.int32) << 16, None),
        ((SPEECH.astype(np.int32) + 32768).astype(np.uint16), None),
        (SPEECH.astype(">i2"), None),
        (np.c_[SPEECH, SPEECH][:, 1], None),
        (SPEECH.astype(np.float64), "int16"),
        (SPEECH.tolist(), "int16"),
    ],
)
def test_any_sample_type_gives_the_features_of_the_16_bit_file(samples, scale):
    expected = Extractor()(SPEECH)
    assert_array_equal(Extractor()(samples, scale=scale), expected)
    assert_array_equal(Extractor(scale=scale)(samples), expected)


@pytest.mark.parametrize("samples", [SPEECH.astype(np.float32), SPEECH.astype(np.int64)])
def test_a_likely_wrong_scale_warns(samples):
    with pytest.warns(FrontendWarning, match="scale='int16'"):
        assert np.isfinite(Extractor(suppress="mfcc-mmse")(samples)).all()


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros((2, 999)), r"\(2, 999\)"),
        (np.zeros((999, 2)), r"\(999, 2\)"),
        (np.r_[np.zeros(999), np.nan], "NaN"),
        (np.zeros(999, complex), "complex"),
    ],
)
def test_bad_samples(samples, cause):
    with pytest.raises(FrontendError, match=cause):
        Extractor()(samples)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "rasta"}, "mfcc, fbank"),
        ({"num_mel_bin": 40}, "did you mean num_mel_bins"),
        ({"num_ceps": 4.5}, "whole number"),
        ({"dither": True}, "a number"),
        ({"use_energy": "false"}, "true or false"),
        ({"scale": "float"}, "int16"),
        ({"frame_length": 25.1, "round_to_power_of_two": False}, "even"),
        ({"kind": "fbank", "use_log_fbank": False, "compression": "power"}, "logarithm"),
        ({"kind": "fbank", "post": "agn"}, "energy or C0"),
        ({"post": "cms,whiten"}, "the steps are cms, mvn"),
        ({"post": "arma:0"}, "from 1 to"),
        ({"post": "deltas", "post_window": 3}, "no effect"),
        ({"strength": 0.5}, "needs a method"),
        ({"power_exponent": 0.1}, "needs compression='power'"),
        ({"suppress": "gp-draw", "mcra_threshold": 3}, "noise='mcra'"),
        ({"suppress": "gp-draw", "noise_start": "quietest"}, "noise='mcra' or spp"),
        ({"suppress": "lsa", "noise": "quietest", "noise_lead_in": 0}, "no effect"),
        ({"suppress": "lsa", "noise_sample": "missing.wav"}, "missing.wav"),
        ({"suppress": "mfcc-mmse", "mmse_level_low_db": 30}, "go together"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(FrontendError, match=cause):
        Extractor(**options)


def test_an_unknown_instruction_set_lists_the_choices(monkeypatch):
    monkeypatch.setenv("FRONTEND_ISA", "mmx")
    with pytest.raises(FrontendError, match="baseline"):
        Extractor()


def test_an_explicit_option_beats_the_preset():
    preset = Extractor(preset="yu2008", suppress="lsa")
    assert_array_equal(preset(SPEECH), Extractor(suppress="lsa", post="cms,agn,deltas")(SPEECH))
    assert (preset.dimension, preset.frame_shift, preset.delay) == (39, 0.01, None)


def test_random_numbers_follow_the_seed_and_the_key():
    runs = [Extractor(seed=seed)(SPEECH, key=key) for seed, key in ((0, "a"), (0, "b"), (1, "a"))]
    assert len({features.tobytes() for features in runs}) == 3
    assert_array_equal(Extractor()(SPEECH[:8000], key="a"), runs[0][:48])


def test_pickles_and_settings_rebuild_it():
    extractor = Extractor("fbank", num_mel_bins=30, suppress="lsa", post="mvn", post_window=1)
    assert_array_equal(pickle.loads(pickle.dumps(extractor))(SPEECH), extractor(SPEECH))
    assert_array_equal(Extractor("fbank", **extractor.settings)(SPEECH), extractor(SPEECH))


def test_threads_share_an_extractor():
    extractor = Extractor(suppress="lsa")
    pieces = [SPEECH[start:] for start in range(0, 6400, 100)]
    with ThreadPoolExecutor(4) as pool:
        for piece, features in zip(pieces, pool.map(extractor, pieces), strict=True):
            assert_array_equal(features, extractor(piece))


def test_a_stream_outlives_its_extractor_but_not_its_flush():
    stream = Extractor().stream()
    assert stream.push(SPEECH[:399]).shape == (0, 13)
    assert stream.push(SPEECH[399:400]).shape == (1, 13)
    assert stream.flush().shape == (0, 13)
    with pytest.raises(FrontendError, match="ended"):
        stream.push(SPEECH)


@pytest.mark.parametrize("snip_edges", [True, False])
@pytest.mark.parametrize(("length", "shift"), [(25, 10), (25.07, 3.07), (5, 400), (300, 0.2)])
def test_any_framing_streams(instruction_set, snip_edges, length, shift):
    extractor = Extractor(
        snip_edges=snip_edges, frame_length=length, frame_shift=shift, num_mel_bins=13
    )
    for count, longest in ((0, 9), (150, 3), (6000, 90), (24000, 9000)):
        streamed = stream_in_pieces(extractor, SPEECH[:count], count, longest)
        assert_array_equal(streamed, extractor(SPEECH[:count]), strict=True)
