import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, Extractor, FrontendError, SpeechDetector
from frontend._models.subband_rnn import model_file
from frontend._options import with_defaults
from frontend._segmenting import OPTIONS, find_segments

from reference.methods import subband_rnn as twin
from reference.stages import remove_offset
from support import load, noisy_speech, white_noise, write_waves

SAMPLES = np.r_[white_noise(12000) // 3, np.zeros(2000, np.int16), noisy_speech(1.5)]


@pytest.fixture(params=["voice", "voice-live"])
def detector(request):
    return SpeechDetector(preset=request.param)


def by_the_twin(model, weights, ahead):
    centred = remove_offset.run(SAMPLES[:, None].astype(float), 16000, {})[:, 0]
    raw = twin.voice(centred, 16000, model)
    padded = np.pad(raw, (len(weights) - 1 - ahead, ahead), "edge")
    smooth = np.convolve(padded, weights / weights.sum(), "valid")
    return np.interp(80 + 160 * np.arange(len(SAMPLES) // 160), 256 * np.arange(len(raw)), smooth)


def two_windows(reach, wide_share):
    narrow, wide = (np.sin(np.pi * np.arange(1, n) / n) ** 2 for n in (2 * reach + 2, 130))
    narrow = np.pad(narrow / narrow.sum(), 64 - reach)
    return (1 - wide_share) * narrow + wide_share * wide / wide.sum()


@pytest.mark.parametrize(
    ("preset", "twin_options"),
    [
        ("voice", ("detector", two_windows(6, 0.15), 64)),
        ("voice-live", ("detector-live", np.ones(1), 0)),
    ],
)
def test_the_twin(preset, twin_options, instruction_set):
    found = SpeechDetector(preset=preset)(SAMPLES)
    assert_allclose(found, by_the_twin(*twin_options), atol=0.01)
    assert found[20:60].mean() < 0.2
    assert np.median(found[120:]) > 0.6


@pytest.mark.parametrize(
    ("preset", "smoothing"),
    [("voice", (two_windows(6, 0.45), 64)), ("voice-live", (0.8 ** np.arange(24), 0))],
)
def test_the_twin_of_a_denoisers_own_layers(preset, smoothing, instruction_set):
    stream = Denoiser(preset=preset).stream(with_voice=True)
    stream.push(SAMPLES)
    stream.flush()
    found = stream.read_voice()
    assert_allclose(found, by_the_twin(preset, *smoothing), atol=0.01)
    detector = SpeechDetector(preset=preset, learned_model=model_file.built_in(preset))
    assert_array_equal(detector(SAMPLES), found)


def test_a_detector_cannot_denoise():
    with pytest.raises(FrontendError, match=r"detector\.npz is a speech detector"):
        Denoiser(preset="voice", learned_model=model_file.built_in("detector"))


def test_streams_and_pickles(detector):
    whole = detector(SAMPLES)
    assert whole.dtype == np.float32
    assert_array_equal(pickle.loads(pickle.dumps(detector))(SAMPLES), whole)
    assert_array_equal(SpeechDetector(**detector.settings)(SAMPLES / 32768), whole)
    stream, given = detector.stream(), []
    for number, piece in enumerate(np.split(SAMPLES, range(160, len(SAMPLES), 160))):
        given += stream.push(piece).tolist()
        assert len(given) >= number - detector.delay
    assert [*given, *stream.flush()] == whole.tolist()


def test_the_live_form_answers_within_70_ms():
    assert SpeechDetector(preset="voice-live").delay <= 7


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
@pytest.mark.parametrize("seconds", [0, 0.009, 0.011, 1.2])
def test_there_is_one_for_each_10_ms(rate, seconds):
    samples = noisy_speech(1.2, rate)[: round(seconds * rate)]
    assert SpeechDetector(rate)(samples).shape == (int(seconds * 100),)


def test_it_hears_any_channel_and_no_voice_in_digital_silence():
    assert np.median(SpeechDetector()(np.c_[0 * SAMPLES, SAMPLES, 0 * SAMPLES])[120:]) > 0.6
    assert not SpeechDetector()(np.zeros(16000)).any()


def segments(pattern, **options):
    """A digit stands for 0.1 s at that many tenths."""
    probabilities = np.repeat([int(digit) / 10 for digit in pattern], 10)
    quick = {"padding": 0, "min_pause": 0.2, "min_speech": 0.2}
    return find_segments(probabilities, with_defaults(OPTIONS, quick | options))


@pytest.mark.parametrize(
    ("pattern", "options", "expected"),
    [
        ("", {}, []),
        ("0000", {}, []),
        ("0990990099", {}, [(0.1, 0.6), (0.8, 1)]),
        ("0090009900", {}, [(0.6, 0.8)]),
        ("0066009900", {"threshold": 0.7}, [(0.6, 0.8)]),
        ("0990099000", {"padding": 0.2}, [(0, 0.4), (0.4, 0.9)]),
        ("9999699799", {"max_segment": 0.6}, [(0, 0.45), (0.45, 1)]),
        ("9999699799", {"max_segment": 0.5}, [(0, 0.45), (0.45, 0.75), (0.75, 1)]),
        ("9999999999", {"max_segment": 0.5}, [(0, 0.5), (0.5, 1)]),
    ],
)
def test_segments(pattern, options, expected):
    assert segments(pattern, **options) == expected


def test_no_segment_is_too_long_with_its_padding():
    pattern = "".join(map(str, np.random.default_rng(0).integers(3, 10, 3000)))
    spans = np.array(segments(pattern, max_segment=1.27, padding=0.3))
    assert 0 < np.diff(spans).min() <= np.diff(spans).max() <= 1.2701
    assert (spans[1:, 0] >= spans[:-1, 1]).all()


def test_bad_options():
    with pytest.raises(FrontendError, match="must be one of voice, voice-live"):
        SpeechDetector(preset="gentle")
    with pytest.raises(FrontendError, match="did you mean padding"):
        SpeechDetector().segments(SAMPLES, pading=1)


@pytest.mark.parametrize("shape", [(-1,), (-1, 2)])
def test_same_length_returns_as_many_samples_as_it_takes(shape):
    denoiser, samples = Denoiser(preset="voice-live"), SAMPLES.reshape(shape)
    stream = denoiser.stream(same_length=True)
    pieces = np.split(samples, [160, 160, 161, 1000, 9000])
    given = [stream.push(piece) for piece in pieces]
    assert [piece.shape for piece in given] == [piece.shape for piece in pieces]
    whole = np.concatenate([*given, stream.flush()])
    assert not whole[: denoiser.delay].any()
    assert_array_equal(whole[denoiser.delay :], denoiser(samples), strict=True)
    with pytest.raises(FrontendError, match="does not wait for the end"):
        Denoiser(suppress="mse").stream(same_length=True)


@pytest.mark.parametrize("post", ["", "cms,deltas"])
def test_an_extractors_stream_gives_the_voice_of_each_frame(command, post):
    samples = np.pad(noisy_speech(), 16000)
    writes = f"--write-vad=ark:p.ark {write_waves({'u': samples})} ark:f.ark"
    command(f"compute-mfcc-feats --preset=voice-live {writes}")
    extractor = Extractor(preset="voice-live", post=post)
    stream, rows, voice = extractor.stream(with_voice=True), [], []
    for piece in np.array_split(samples, 30):
        rows.append(stream.push(piece))
        voice.append(stream.read_voice())
    assert sum(map(len, voice)) > 300  # They do not wait for the end.
    assert_array_equal(np.concatenate([*rows, stream.flush()]), extractor(samples))
    assert_array_equal(np.concatenate([*voice, stream.read_voice()]) >= 0.5, load("p.ark")["u"])


def test_the_voice_needs_a_voice_preset_and_to_be_asked_for():
    for owner in (Extractor(preset="gentle"), Denoiser(preset="gentle")):
        with pytest.raises(FrontendError, match="with_voice needs a voice preset"):
            owner.stream(with_voice=True)
        with pytest.raises(FrontendError, match="with_voice=True"):
            owner.stream().read_voice()
