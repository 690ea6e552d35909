"""What must hold for every method, tracker and analysis."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor
from frontend._options.methods import METHODS, TRACKERS

from support import clean_speech, noisy_speech, stream_in_pieces, white_noise

RATE = 8000
HTK = {"targetkind": "MFCC_E", "sourcerate": 1250, "targetrate": 1e5, "windowsize": 2.5e5}
ANALYSES = {
    "htk": {"kind": "htk", **HTK, "enormalise": False, "adddither": 1},
    "etsi": {"kind": "etsi", "sample_frequency": RATE},
    "kaldi": {"kind": "mfcc", "sample_frequency": RATE},
    "kaldi-centred": {"kind": "fbank", "sample_frequency": RATE, "snip_edges": False, "dither": 0},
}
SPEECH = noisy_speech(1.2, RATE)
ZEROS = np.zeros(RATE // 2, np.int16)


@pytest.fixture(params=ANALYSES)
def analysis(request):
    return ANALYSES[request.param]


@pytest.fixture(
    params=[
        (method, noise)
        for method, row in METHODS.items()
        for noise in dict.fromkeys((row.tracker, *(TRACKERS if row.takes_tracker else ())))
    ],
    ids=lambda pair: f"{pair[0]}+{pair[1]}",
)
def enhancement(request):
    return dict(zip(("suppress", "noise"), request.param, strict=True))


def test_the_plain_frame_count_at_any_length(analysis, enhancement):
    plain, enhanced = Extractor(**analysis), Extractor(**analysis, **enhancement)
    for count in (0, 1, 199, 200, 280, 800, 1601):
        features = enhanced(SPEECH[:count])
        assert features.shape == plain(SPEECH[:count]).shape
        assert np.isfinite(features).all()


def test_output_is_finite_at_any_level(analysis, enhancement):
    extractor = Extractor(**analysis, **enhancement, scale="int16")
    square = 32767.0 * np.sign(np.sin(np.arange(3000)))
    click = np.r_[np.zeros(1000), 1.0, np.zeros(2000)]
    faint, vast = 1e-20 * SPEECH[:3000], 1e7 * SPEECH[:3000]
    for parts in ((square,), (click, square), (faint, vast, faint), (vast, click), (ZEROS,)):
        assert np.isfinite(extractor(np.concatenate(parts))).all()


def test_any_chunking_gives_the_same_bits(analysis, enhancement):
    extractor = Extractor(**analysis, **enhancement)
    samples = np.r_[ZEROS[:900], SPEECH[:450], ZEROS[:1200], SPEECH, ZEROS[:500], SPEECH[:700]]
    whole = extractor(samples, key="u")
    for longest in (100, 3000):
        assert_array_equal(
            stream_in_pieces(extractor, samples, 1, longest, "u"), whole, strict=True
        )


def test_the_reported_delay_is_the_real_one(analysis, enhancement):
    extractor = Extractor(**analysis, **enhancement)
    streams = Extractor(**analysis).stream(), extractor.stream()
    pieces = np.split(np.r_[SPEECH[:240], ZEROS, SPEECH], range(80, 13000, 80))
    plain, enhanced = np.cumsum(
        [[len(s.push(piece)) for s in streams] for piece in pieces], axis=0
    ).T
    expected = plain[-1] if extractor.delay is None else extractor.delay
    # A denoiser has frames of its own, and is at its latest only for one sample in each.
    slack = METHODS[enhancement["suppress"]].is_ahead
    assert expected - slack <= (plain - enhanced).max() <= expected


def test_strength_zero_is_plain(analysis, enhancement):
    plain = Extractor(**analysis)(SPEECH)
    assert Extractor(**analysis, **enhancement, strength=0)(SPEECH).tobytes() == plain.tobytes()
    assert np.abs(Extractor(**analysis, **enhancement)(SPEECH) - plain).max() > 0.2


def test_utterances_do_not_affect_each_other(analysis, enhancement):
    extractor = Extractor(**analysis, **enhancement)
    first = extractor(SPEECH, key="u")
    extractor(white_noise(3000), key="other")
    assert_array_equal(extractor(SPEECH, key="u"), first)


def test_digital_silence_is_left_alone(analysis, enhancement):
    samples = np.r_[ZEROS, SPEECH]
    enhanced = Extractor(**analysis, **enhancement)(samples)
    assert_array_equal(enhanced[:47], Extractor(**analysis)(samples)[:47])


def test_digital_silence_teaches_nothing(enhancement):
    plain = Extractor("fbank", sample_frequency=RATE)
    enhanced = Extractor("fbank", sample_frequency=RATE, **enhancement)
    samples = noisy_speech(3.0, RATE)
    padded = np.r_[ZEROS, samples, ZEROS]
    gain = enhanced(samples) - plain(samples)
    gain_when_padded = (enhanced(padded) - plain(padded))[50 : 50 + len(gain)]
    assert_allclose(np.median(gain_when_padded), np.median(gain), rtol=0.1, atol=0.1)


# Plain subtraction leaves pauses at the right level but ragged, which can raise the cepstral error.
RAGGED = ("wiener", "tsnr", "hrnr", "boll", "berouti", "kamath")


# mse is left out because it moves clean features too, by design.
@pytest.mark.parametrize("method", [method for method in METHODS if method != "mse"])
def test_suppression_brings_features_nearer_the_clean_ones(analysis, method):
    columns = slice(None)
    if analysis["kind"] == "mfcc":
        analysis = {**analysis, "use_energy": False, "htk_compat": True}
    if method in RAGGED:
        columns = slice(-1, None)  # The energy, C0 or top band.
    plain, enhanced = Extractor(**analysis), Extractor(**analysis, suppress=method)
    clean, noisy = plain(clean_speech(3.0, RATE)), noisy_speech(3.0, RATE)
    before, after = (np.square(e(noisy) - clean)[:, columns].mean() for e in (plain, enhanced))
    assert after < 0.95 * before
