"""The steps of --post, against their definitions and against Kaldi's programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

from frontend import Extractor, write_features
from frontend._plan.post.running import Steps

from reference import post
from support import load, noisy_speech, stream_in_pieces

# Without dither, the zeros give tied rows.
SAMPLES = np.r_[noisy_speech(), np.zeros(2000, np.int16), noisy_speech()[:5000]]
PLAIN = Extractor(dither=0)(SAMPLES).astype(np.float64)
NORMALISERS = {"cms": post.cms, "mvn": post.mvn, "heq": post.heq, "agn": post.agn}


@pytest.mark.parametrize(
    ("steps", "twin"),
    [
        *NORMALISERS.items(),
        ("arma", post.arma),
        ("mvn,arma:3", lambda x: post.arma(post.mvn(x), 3)),
        ("arma:3,mvn", lambda x: post.mvn(post.arma(x, 3))),
    ],
)
@pytest.mark.parametrize("frames", [1, 4, len(PLAIN)])
def test_definitions(steps, twin, frames):
    features = Extractor(dither=0, post=steps)(SAMPLES[: 240 + 160 * frames])
    assert_allclose(features, twin(PLAIN[:frames]), atol=2e-5)


@pytest.mark.parametrize("step", NORMALISERS)
def test_sliding_windows(step):
    extractor = Extractor(dither=0, post=step, post_window=0.5, post_min_window=0.2)
    assert_allclose(extractor(SAMPLES), post.sliding(NORMALISERS[step], PLAIN, 50, 20), atol=2e-5)
    assert extractor.delay == 19


@pytest.mark.parametrize("options", [{}, {"post_window": 0.1}])
@pytest.mark.parametrize("step", ["mvn", "heq"])
def test_a_constant_column_gives_zero(step, options):
    assert not Extractor(dither=0, post=step, **options)(np.zeros(8000, np.int16)).any()


@pytest.mark.parametrize("window", [None, 0.03, 0.4])
@pytest.mark.parametrize("steps", ["cms,arma:3,deltas", "deltas:3,heq", "mvn,agn,arma:1"])
def test_streams_give_the_same_bits_within_the_reported_delay(steps, window):
    extractor = Extractor(post=steps, post_window=window)
    for count, longest in (
        (0, 9),
        (700, 99),
        (1500, 99),
        (len(SAMPLES), 300),
        (len(SAMPLES), 9000),
    ):
        streamed = stream_in_pieces(extractor, SAMPLES[:count], count, longest)
        assert_array_equal(streamed, extractor(SAMPLES[:count]), strict=True)
        assert streamed.shape[1] == extractor.dimension
    rows = len(extractor.stream().push(SAMPLES))
    assert rows == 0 if window is None else rows >= len(PLAIN) - extractor.delay


@pytest.mark.parametrize(
    ("options", "command"),
    [
        ({"post": "deltas"}, ["add-deltas"]),
        ({"post": "deltas:3"}, ["add-deltas", "--delta-order=3"]),
        ({"post": "cms"}, ["apply-cmvn", "ark:stats.ark"]),
        ({"post": "mvn"}, ["apply-cmvn", "--norm-vars", "ark:stats.ark"]),
        (
            {"post": "mvn", "post_window": 1.2},
            ["apply-cmvn-sliding", "--norm-vars", "--cmn-window=120"],
        ),
    ],
)
def test_against_kaldi(kaldi, options, command):
    write_features("ark:plain.ark", {"u": np.float32(PLAIN)})
    kaldi("compute-cmvn-stats", "ark:plain.ark", "ark:stats.ark")
    kaldi(*command, "ark:plain.ark", "ark:theirs.ark")
    assert_allclose(Extractor(dither=0, **options)(SAMPLES), load("theirs.ark")["u"], atol=2e-5)


@pytest.mark.parametrize("step", ["cms", "mvn"])
def test_a_window_forgets_vast_values(step):
    """Running sums would keep the rounding of the loud part."""
    samples = np.r_[noisy_speech(), np.zeros(16000, np.int16)]
    options = {"use_log_fbank": False, "dither": 0.01}
    plain = Extractor("fbank", **options)(samples).astype(np.float64)
    slid = Extractor("fbank", post=step, post_window=0.3, post_min_window=0.1, **options)(samples)
    assert_allclose(slid[-50:], post.sliding(NORMALISERS[step], plain, 30, 10)[-50:], rtol=1e-6)


def test_heq_gives_the_released_quantiles_and_ties_the_two_zeros():
    for count in (*range(1, 200), 1000, 360001):
        rows = np.float32(np.random.default_rng(count).permutation(count))[:, None]
        expected = np.float32(ndtri((rows.astype(float) + 0.5) / count))
        assert_array_equal(Steps([{"name": "heq"}]).run(rows - count // 2), expected)
    assert not Steps([{"name": "heq"}]).run(np.float32([[0.0], [-0.0]])).any()
