"""Each kernel against its float64 twin, to 1e-3 in log mel energy."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, _core
from frontend._options.methods import DETECTORS, METHODS, TRACKERS

from reference import enhancement
from reference.analysis import analyse
from support import clean_speech, noisy_speech, wav_bytes, white_noise

IN_THE_ANALYSIS = [name for name, row in METHODS.items() if not row.is_ahead]


def ours(samples, suppress, analysis=None, **options):
    if "power_exponent" in options:
        options["compression"] = "power"
    settings = {
        "dither": 0,
        "use_energy": True,
        "suppress": suppress,
        **(analysis or {}),
        **options,
    }
    return Extractor("fbank", **settings)(samples)


def check(suppress, samples=None, analysis=None, twin_options=None, **options):
    if samples is None:
        samples = noisy_speech(2.5, (analysis or {}).get("sample_frequency", 16000))
    actual = ours(samples, suppress, analysis, **options)
    expected = enhancement.fbank(
        samples, suppress, analysis=analysis, **options, **(twin_options or {})
    )
    if beta := options.get("power_exponent"):
        actual[:, 1:], expected[:, 1:] = (
            np.log(actual[:, 1:]) / beta,
            np.log(expected[:, 1:]) / beta,
        )
    assert_allclose(actual, expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("method", IN_THE_ANALYSIS)
def test_defaults(method, instruction_set):
    check(method)


@pytest.mark.parametrize("method", [name for name, row in METHODS.items() if row.takes_tracker])
@pytest.mark.parametrize("noise", TRACKERS)
def test_any_tracker(method, noise):
    check(method, analysis={"sample_frequency": 8000}, noise=noise)


@pytest.mark.parametrize("method", IN_THE_ANALYSIS)
def test_magnitudes_power_compression_strength_and_floor(method):
    analysis = {"sample_frequency": 8000, "use_power": False, "num_mel_bins": 31}
    check(method, analysis=analysis, power_exponent=1 / 15, strength=0.8, gain_floor_db=-12)


@pytest.mark.parametrize("method", IN_THE_ANALYSIS)
def test_digital_silence_is_passed_over(method):
    speech = noisy_speech(2.5, 8000)
    samples = np.r_[
        np.zeros(950, np.int16), speech[:9000], np.full(3000, 7, np.int16), speech[9000:]
    ]
    check(method, samples, {"sample_frequency": 8000})


def moved(option):
    """A value other than the default, so that an option which goes unread is noticed."""
    if option.type is bool:
        return not option.default
    return option.type(option.default * 0.8 or 0.2)


def numeric_constants(table):
    return {
        name: {o.name: moved(o) for o in row.options if o.type is not str and o.default is not None}
        for name, row in table.items()
        if not getattr(row, "is_ahead", False)
    }


@pytest.mark.parametrize(("method", "constants"), numeric_constants(METHODS).items())
def test_every_constant_of_a_method(method, constants):
    check(method, analysis={"sample_frequency": 8000}, **constants)


@pytest.mark.parametrize(("noise", "constants"), numeric_constants(TRACKERS).items())
def test_every_constant_of_a_tracker(noise, constants):
    check("lsa", noise=noise, **constants)


@pytest.mark.parametrize("method", ["lsa", "mel-lsa", "wiener", "tsnr", "hrnr"])
def test_feeding_back_the_amplitude_lowers_pauses_further(method, instruction_set):
    check(method, prior_feedback="amplitude")
    usual, published = (
        ours(white_noise(), method, prior_feedback=form)[50:].mean()
        for form in ("power", "amplitude")
    )
    assert published < usual - 0.25


def test_a_settled_filter_does_not_ring_into_speech():
    def kept(**options):
        """Which of the opening frames, all noise, are taken for speech."""
        samples = np.r_[white_noise(4000) // 30, clean_speech() + white_noise(24000) // 30]
        change = ours(samples, "mse", **options) - ours(samples, "none")
        return np.flatnonzero(change[:20, 0] > -9).tolist()

    assert kept()[:2] == [0, 2]
    assert kept(mse_settled_filter=True) == []


def test_level_dependence():
    check("mfcc-mmse", mmse_level_low_db=62, mmse_level_high_db=72, mmse_gain_weight=0.6)


@pytest.mark.parametrize("method", ["lsa", "mfcc-mmse"])
def test_start_values(method):
    check(method, noise_start="quietest")
    check(method, noise_lead_in=0, twin_options={"lead_in_frames": 1})
    check(method, noise_lead_in=0.2, twin_options={"lead_in_frames": 18})
    with open("noise.wav", "wb") as file:
        file.write(wav_bytes(white_noise()))
    spectra = analyse(white_noise())
    start = (spectra.power if method == "lsa" else spectra.band_power**2).mean(axis=0)
    check(method, noise_sample="noise.wav", twin_options={"start_value": start})


@pytest.mark.parametrize("method", ["none", *METHODS])
def test_every_instruction_set_gives_the_same_bits(method, monkeypatch):
    results = []
    for name in _core.instruction_sets():
        monkeypatch.setenv("FRONTEND_ISA", name)
        results.append(Extractor(suppress=method)(noisy_speech(), key="u"))
    for result in results:
        assert_array_equal(result, results[-1])


@cache
def posterior_mean(beta):
    options = {"power_exponent": beta} if beta else {}
    return enhancement.fbank(noisy_speech(1.0), "gp-exact", **options)[:, 1:], options


@pytest.mark.parametrize("beta", [0, 1 / 15])
def test_gp_draw_is_unbiased_and_converges_as_the_root_of_the_draws(beta):
    exact, options = posterior_mean(beta)
    scaled_errors = []
    for draws in (1, 10, 100, 1000, 10000):
        error = ours(noisy_speech(1.0), "gp-draw", draws=draws, **options)[:, 1:] - exact
        per_frame = error.mean(axis=1)  # Bands overlap, but frames are independent.
        assert abs(per_frame.mean()) < 4 * per_frame.std() / np.sqrt(len(per_frame))
        scaled_errors.append(error.std() * np.sqrt(draws))
    assert_allclose(scaled_errors, np.mean(scaled_errors), rtol=0.12)


@pytest.mark.parametrize("bands", [23, 80])
@pytest.mark.parametrize("options", [{}, {"power_exponent": 1 / 15}, {"power_exponent": 0.5}])
def test_gp_exact_is_within_1e_4_of_dense_integration(bands, options):
    # As gains, so that the rounding of the analysis itself cancels.
    samples, analysis = noisy_speech(1.0), {"num_mel_bins": bands}
    gains = []
    for compute in (ours, enhancement.fbank):
        enhanced, plain = (
            compute(samples, "gp-exact", analysis=analysis, strength=s, **options)[:, 1:]
            for s in (1, 0)
        )
        beta = options.get("power_exponent")
        gains.append(np.log(enhanced / plain) / beta if beta else enhanced - plain)
    assert_allclose(*gains, rtol=0, atol=1e-4)


@pytest.mark.parametrize("shape", [0.1, 4])
def test_the_ends_of_the_priors_range(shape):
    check("super-gaussian", analysis={"sample_frequency": 8000}, prior_shape=shape)


@pytest.mark.parametrize("detector", DETECTORS)
def test_mse_detectors(detector):
    check("mse", mse_vad=detector)


@pytest.mark.parametrize("decisions", [np.arange(148) % 7 < 4, np.ones(148, bool)])
def test_mse_with_an_oracle(decisions):
    Path("vad.txt").write_text(f"u [ {' '.join(map(str, decisions.astype(int)))} ]\n")
    extractor = Extractor("fbank", dither=0, use_energy=True, suppress="mse", mse_vad="ark:vad.txt")
    expected = enhancement.fbank(noisy_speech(), "mse", mse_vad=decisions, key="u")
    assert_allclose(extractor(noisy_speech(), key="u"), expected, rtol=0, atol=1e-3)
    with pytest.raises(FrontendError, match="no decisions for the key 'v'"):
        extractor(noisy_speech(), key="v")
    with pytest.raises(FrontendError, match="148 speech decisions for 48 frames"):
        extractor(noisy_speech()[:8000], key="u")
