"""The subband RNN as it is trained."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from frontend._models.subband_rnn import design, model_file
from frontend._train.subband_rnn.mixtures import spectra

from reference import synthesis
from reference.methods import subband_rnn as twin
from support import clean_speech, noisy_speech, optional

TIMINGS = {"lookahead": twin.LOOKAHEAD, "live": twin.LIVE}


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="training needs the train extra")


@pytest.mark.parametrize("ahead", [0, 16])
def test_training_is_shown_what_the_twin_is(torch, ahead):
    from frontend._train.subband_rnn.views import Views

    samples = noisy_speech(4.0)[: 240 * 256].astype(np.float32)
    window = np.sin(np.pi * (np.arange(512) + 0.5) / 512)
    power = np.abs(np.fft.rfft(synthesis.cut(samples, 512, 256) * window)) ** 2
    bands = np.add.reduceat(power[:, :256], np.cumsum([0, *twin.WIDTHS[:-1]]), 1) / twin.WIDTHS
    present = (torch.arange(128) < 104).float()[None]
    shown = Views(ahead)(torch.from_numpy(spectra(samples)).abs()[:, None] ** 2, present)[:, 0]
    # The first and last frames are mirror images, some of whose bins are nearly zero.
    expected = twin.views(bands[:, :104], np.arange(len(bands)), ahead)
    assert_allclose(shown[1:-1], expected[1:-1], atol=2e-3)


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize(("frames", "size"), [(5, 1), (60, 1), (20, 3000)])
def test_the_twin_is_the_network_that_is_trained(torch, timing, frames, size):
    """The largest views saturate its layers."""
    from frontend._train.subband_rnn.network import Network

    network = Network(design.TIMINGS[timing]).double()
    views = size * np.random.default_rng(0).standard_normal((frames, 3, 128))
    gains, voice = (x[:, 0].detach().numpy() for x in network(torch.from_numpy(views)[:, None]))
    actual = twin.network(network.weights(), views, np.arange(frames), TIMINGS[timing][1])
    assert_allclose(actual[0], gains, atol=1e-8)
    assert_allclose(actual[1]["voice"], voice[:, 0], atol=1e-5)


def test_the_gradients_that_are_written_by_hand(torch):
    from frontend._train.subband_rnn.network import Network

    torch.manual_seed(0)
    network = Network(design.TIMINGS["lookahead"]).double()
    views, step, weights = torch.randn(3, 12, 2, 3, 128, dtype=torch.float64)

    def total(views):
        return (network(views).gains * weights[:, :, 0]).sum()

    (gradient,) = torch.autograd.grad(total(views.requires_grad_()), views)
    slope = (total(views + 1e-7 * step) - total(views - 1e-7 * step)).item() / 2e-7
    assert (gradient * step).sum().item() == pytest.approx(slope, rel=1e-5)


def test_bfloat16_barely_changes_the_gains(torch):
    from frontend._train.subband_rnn.network import Network
    from frontend._train.subband_rnn.views import Views

    network = Network(design.TIMINGS["live"])
    network.load(model_file.load(model_file.built_in("live")).weights)
    power = torch.from_numpy(spectra(noisy_speech(2.0).astype(np.float32))).abs()[:, None] ** 2
    views = Views(0)(power, torch.ones(1, 128))
    with torch.autocast("cpu", torch.bfloat16):
        rounded = network(views).gains
    assert 0 < (rounded - network(views).gains).abs().mean() < 0.003


def test_the_loss_is_least_for_the_right_gain_and_caution_fears_too_little(torch):
    from frontend._train.subband_rnn import loss

    noisy = torch.from_numpy(spectra(noisy_speech()[:5120] / np.float32(2000)))[:, None]

    def error(gain, caution=0):
        of_gains = loss.Loss({"caution": caution}, torch.device("cpu"))
        return of_gains(torch.full((21, 1, 128), gain), noisy, noisy / 2).item()

    assert error(0.5) < min(error(0.45), error(0.55))
    assert error(0.4, 3) > error(0.4)
    assert error(0.6, 3) == pytest.approx(error(0.6), rel=1e-4)


@pytest.mark.parametrize("frames", [1, 2, 7, 20])
def test_the_scan_is_the_plain_recurrence(torch, frames):
    from frontend._train.subband_rnn.recurrence import recur

    kept, added = np.random.default_rng(frames).random((2, frames, 3))
    expected = added.copy()
    for t in range(1, frames):
        expected[t] += kept[t] * expected[t - 1]
    assert_allclose(recur(torch.tensor(kept), torch.tensor(added)), expected)


def test_the_audible_error_minds_added_noise_and_forgives_a_steady_gain(torch):
    from frontend._train.subband_rnn.disturbance import Disturbance

    clean = clean_speech()[: 80 * 256].astype(np.float32)
    clean /= clean.std()
    noise = np.random.default_rng(0).standard_normal(len(clean), np.float32)

    def error(samples):
        heard, wanted = (
            torch.tensor(spectra(x)).abs()[:, None] ** 2 / 256 for x in (samples, clean)
        )
        return Disturbance()(heard, wanted).item()

    assert error(clean / 2) < 0.1 < error(clean + 0.03 * noise) < error(clean + 0.3 * noise)


def test_the_teacher_hears_what_whispers_own_encoder_does(torch, small_whisper):
    from frontend._train.subband_rnn.teacher import Teacher

    transformers = optional("transformers")
    encoder = transformers.WhisperModel.from_pretrained(small_whisper).encoder
    speech, noise = np.random.default_rng(0).standard_normal((2, 480000), np.float32)

    def encode(samples):
        features = transformers.WhisperFeatureExtractor()(0.05 * samples, sampling_rate=16000)
        return encoder(torch.tensor(features.input_features)).last_hidden_state

    pair = speech, speech + noise
    centred = (torch.tensor(np.pad(x, (200, 40), "reflect"))[None] for x in pair)
    expected = (encode(pair[0]) - encode(pair[1])).abs().mean().item()
    actual = Teacher(small_whisper, torch.device("cpu"))(*centred).item()
    assert actual == pytest.approx(expected, rel=1e-3)


def test_a_lost_voice_counts_only_where_it_was_loud_and_clear(torch):
    from frontend._train.subband_rnn.loss import Loss

    voice = torch.tensor(spectra(np.random.default_rng(0).standard_normal(5120, np.float32)))
    voice, loss = voice[:, None], Loss({}, torch.device("cpu"))

    def lost(gain, heard=1.0, wanted=1.0, voiced=1.0):
        gains, flags = (torch.full((21, 1, n), x) for n, x in ((design.BANDS, gain), (1, voiced)))
        return loss.lost_voice(gains, heard * voice, wanted * voice, flags).item()

    assert lost(0.1) == pytest.approx(np.log(100) - 1, abs=0.02)
    assert lost(0.7) == lost(0.1, voiced=0.0) == 0
    assert lost(0.1, heard=2.0) == lost(0.1, heard=0.1, wanted=0.1) == 0


def test_the_teacher_may_hear_only_a_share_of_the_examples(torch, small_whisper):
    from frontend._train.subband_rnn.loss import Loss

    sounds = np.random.default_rng(0).standard_normal((2, 4, 5120), np.float32)
    noisy, target = (torch.tensor(spectra(x)).transpose(0, 1) for x in sounds)

    def gradient(weight):
        settings = {"teacher": small_whisper, "teacher_weight": weight, "teacher_share": 0.5}
        gains = torch.full((21, 4, design.BANDS), 0.5, requires_grad=True)
        Loss(settings | {"caution": 0}, torch.device("cpu"))(gains, noisy, target).backward()
        return gains.grad

    assert (gradient(1) != gradient(0)).any(2).any(0).tolist() == [True, False, True, False]


def test_a_leak_counts_only_in_pauses_and_beyond_the_target(torch):
    from frontend._train.subband_rnn.loss import Loss

    sound = torch.tensor(spectra(np.random.default_rng(0).standard_normal(5120, np.float32)))
    sound, loss = sound[:, None], Loss({}, torch.device("cpu"))

    def leak(gain, wanted=0.0, voiced=0.0):
        gains, flags = (torch.full((21, 1, n), x) for n, x in ((design.BANDS, gain), (1, voiced)))
        return loss.leak(gains, sound, wanted * sound, flags).item()

    assert leak(0.01) < 0.02 < leak(0.1) < leak(1.0)
    assert leak(1.0, voiced=1.0) == leak(0.5, wanted=0.6) == 0
