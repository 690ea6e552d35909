"""Denoiser: its agreement with a float64 twin, and what it keeps of the audio."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, Extractor, FrontendError, FrontendWarning, _core
from frontend._options.methods import METHODS

from reference import synthesis
from support import clean_speech, noisy_speech, stream_in_pieces, white_noise

SPEECH = noisy_speech(1.5)
ZEROS = np.zeros(4000, np.int16)
RATES = (8000, 11025, 16000, 22050, 44100, 48000)
every_method = pytest.mark.parametrize("method", METHODS)


def decibels(error, signal):
    return 10 * np.log10(np.square(error, dtype=float).sum() / np.square(signal, dtype=float).sum())


@pytest.mark.parametrize("method", [name for name, row in METHODS.items() if not row.is_ahead])
@pytest.mark.parametrize("rate", [8000, 44100])
def test_the_twin(method, rate):
    samples = noisy_speech(1.0, rate).astype(float)
    ours = Denoiser(rate, suppress=method, scale="int16")(samples)
    assert decibels(ours - synthesis.denoise(samples, rate, method), ours) < -60


def test_the_twin_with_strength_floor_and_kept_noise():
    options = {"suppress": "lsa", "strength": 1.5, "gain_floor_db": -12, "keep_noise": 0.2}
    ours = Denoiser(**options, scale="int16")(SPEECH.astype(float))
    assert_allclose(ours, synthesis.denoise(SPEECH, 16000, **options), atol=0.05)


@every_method
def test_any_chunking_and_instruction_set_give_the_same_bits(method, monkeypatch):
    samples = np.r_[ZEROS[:900], SPEECH[:450], ZEROS, SPEECH, ZEROS[:700]] / np.float32(32768)
    whole = Denoiser(suppress=method)(samples, key="u")
    for name in _core.instruction_sets():
        monkeypatch.setenv("FRONTEND_ISA", name)
        for longest in (100, 9000):
            streamed = stream_in_pieces(Denoiser(suppress=method), samples, 1, longest, "u")
            assert_array_equal(streamed, whole, strict=True)


@every_method
def test_any_length_is_kept_and_streams_sample_by_sample(method):
    denoiser = Denoiser(8000, suppress=method, scale="int16")
    for count in (0, 1, 2, 79, 80, 81, 119, 120, 121, 128, 199, 200, 201, 256, 801):
        samples = SPEECH[5000:][:count].astype(np.float32)
        whole = denoiser(samples)
        assert whole.shape == (count,)
        assert np.isfinite(whole).all()
        stream = denoiser.stream()
        pieces = [stream.push(samples[i : i + 1]) for i in range(count)]
        assert_array_equal(np.concatenate([*pieces, stream.flush()]), whole)


@every_method
def test_the_reported_delay_is_the_real_one(method):
    denoiser = Denoiser(8000, suppress=method)
    stream, samples = denoiser.stream(), np.r_[ZEROS[:400], noisy_speech(1.2, 8000)]
    lags = np.cumsum([1 - len(stream.push(samples[i : i + 1])) for i in range(len(samples))])
    assert lags.max() == (len(samples) if denoiser.delay is None else denoiser.delay)


@every_method
@pytest.mark.parametrize("off", [{"strength": 0}, {"strength": 0, "keep_noise": 0.3}])
def test_strength_zero_returns_the_samples_exactly(method, off):
    samples = np.random.default_rng(0).integers(-32768, 32768, 6000).astype(np.int16)
    for given in (samples, samples / np.float32(33333)):
        assert_array_equal(Denoiser(suppress=method, **off)(given), given, strict=True)


@every_method
def test_digital_silence_is_left_alone(method):
    samples = np.r_[ZEROS, SPEECH[:8000], ZEROS + 7, SPEECH[8000:]].astype(np.float32)
    denoised = Denoiser(suppress=method, scale="int16")(samples)
    assert not denoised[:3840].any()
    assert (denoised[12256:15744] == 7).all()


@pytest.mark.parametrize(("preset", "most_lost_db"), [(None, 1.3), ("gentle", 1)])
@pytest.mark.parametrize("rate", RATES)
def test_it_keeps_timing_and_level_and_removes_noise(rate, preset, most_lost_db):
    clean, noisy = clean_speech(2.0, rate).astype(float), noisy_speech(2.0, rate)
    denoised = Denoiser(rate, preset=preset)(noisy)
    assert decibels(denoised - clean, clean) < decibels(noisy - clean, clean) - 2
    assert np.argmax([np.roll(denoised, lag) @ clean for lag in range(-3, 4)]) == 3
    # Speech that lies under the noise goes with it.
    assert -most_lost_db < 20 * np.log10(denoised @ clean / (clean @ clean)) < 0
    assert abs(decibels(Denoiser(rate, scale="int16", preset=preset)(clean), clean)) < 0.3


def test_features_of_the_audio_are_near_the_enhanced_features():
    clean = clean_speech(4.0)
    noisy = clean + white_noise(len(clean)) * (clean.std() / 1000 * 10 ** (-5 / 20))
    plain, robust = (Extractor("fbank", scale="int16", preset=p) for p in (None, "robust"))
    error = plain(Denoiser(preset="robust", scale="int16")(noisy)) - robust(noisy)
    assert 10 / np.log(10) * np.sqrt(np.square(error).mean()) < 2


def test_kept_noise_is_a_share_of_the_amplitude_in_features_too():
    fbank = {"kind": "fbank", "dither": 0}
    plain, full = (Extractor(**fbank, preset=p)(SPEECH) for p in (None, "robust"))
    kept = Extractor(**fbank, preset="robust", keep_noise=0.3)(SPEECH)
    assert_allclose(np.exp(kept / 2), 0.3 * np.exp(plain / 2) + 0.7 * np.exp(full / 2), rtol=1e-4)


@pytest.mark.parametrize(
    ("dtype", "offset", "factor", "step"),
    [
        ("u1", 128, 1 / 256, 256),
        (">i2", 0, 1, 1),
        ("i4", 0, 65536, 0.01),
        ("i8", 0, 2.0**48, 0.01),
        ("f4", 0, 1 / 32768, 0.01),
        ("f8", 0, 1 / 32768, 0.01),
    ],
)
def test_the_type_and_scale_are_kept(dtype, offset, factor, step):
    samples = SPEECH // 256 * 256.0
    denoised = Denoiser()((samples * factor + offset).astype(dtype))
    assert denoised.dtype == dtype
    expected = Denoiser(scale="int16")(samples)
    assert_allclose((denoised.astype(float) - offset) / factor, expected, atol=step / 2)


def test_the_default_is_voice():
    assert_array_equal(Denoiser()(SPEECH), Denoiser(preset="voice")(SPEECH))


def test_each_channel_is_denoised_on_its_own():
    stereo = np.c_[SPEECH, white_noise(len(SPEECH))]
    denoiser = Denoiser(link_channels=False)
    expected = np.c_[denoiser(stereo[:, 0]), denoiser(stereo[:, 1])]
    assert_array_equal(denoiser(stereo), expected, strict=True)
    assert_array_equal(stream_in_pieces(denoiser, stereo, 0), expected, strict=True)
    assert denoiser(stereo[:, :1]).shape == (len(SPEECH), 1)
    assert denoiser(stereo[:0]).shape == (0, 2)


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.int64])
def test_integers_are_clipped_with_one_warning(dtype):
    denoiser = Denoiser(suppress="mse", strength=1.5)  # It amplifies speech.
    factor = 2.0 ** (np.iinfo(dtype).bits - 16)
    unclipped = denoiser(SPEECH.astype(float), scale="int16")
    assert unclipped.max() > 40000
    with pytest.warns(FrontendWarning, match="clipped") as warnings:
        clipped = denoiser((SPEECH * factor).astype(dtype))
    assert len(warnings) == 1
    assert_allclose(clipped / factor, unclipped.clip(-32768, 32767), atol=1)


def test_it_pickles_and_is_shared_between_threads():
    denoiser = Denoiser(22050, suppress="lsa", keep_noise=0.1, scale="int16")
    samples = SPEECH.astype(float)
    copies = [pickle.loads(pickle.dumps(denoiser)), Denoiser(**denoiser.settings, scale="int16")]
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda d: d(samples), [*copies, *[denoiser] * 6]):
            assert_array_equal(result, denoiser(samples))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_frequency": 4000}, "8000 Hz or more, not 4000"),
        ({"sample_frequency": float("inf")}, "sample.frequency"),
        ({"preset": "yu2008"}, "must be one of voice, .*robust"),
        ({"post": "cms"}, "unknown option"),
        ({"keep_noise": 1.5}, "from 0 to 1"),
        ({"suppress": "mse", "mse_vad": "ark:vad.ark"}, "cannot be a table"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(FrontendError, match=message):
        Denoiser(**options)


def test_bad_samples():
    with pytest.raises(FrontendError, match=r"shape \(2, 24000\); do they need transposing"):
        Denoiser()(np.stack([SPEECH, SPEECH]))
    with pytest.raises(FrontendError, match="NaN"):
        Denoiser()(np.r_[SPEECH / 32768, np.nan])
    stream = Denoiser().stream()
    stream.push(SPEECH)
    with pytest.raises(FrontendError, match="began with int16"):
        stream.push(SPEECH / 32768)
    stream.flush()
    with pytest.raises(FrontendError, match="has ended"):
        stream.push(SPEECH)
