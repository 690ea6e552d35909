"""Whisper's features, against those of transformers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, read_features
from frontend._options.methods import METHODS

from support import (
    clean_speech,
    frontend,
    noisy_speech,
    optional,
    stream_in_pieces,
    white_noise,
    write_waves,
)

SPEECH = (clean_speech() / 32768).astype(np.float32)


def theirs(samples, bands=80, **options):
    extractor = optional("transformers").WhisperFeatureExtractor(bands)
    return extractor(samples, sampling_rate=16000, **options).input_features[0].T


@pytest.mark.parametrize("bands", [80, 128])
def test_values_are_those_of_transformers(bands, instruction_set):
    extractor = Extractor("whisper", num_mel_bins=bands)
    cuts = [SPEECH[5000 : 5000 + count] for count in (201, 319, 320, 8000, 8039, 8159)]
    for samples in (*cuts, SPEECH, SPEECH / 3000, np.pad(SPEECH, 900), 0 * SPEECH):
        expected = theirs(samples, bands, padding="longest")
        assert_allclose(extractor(samples), expected, atol=2e-4, rtol=0, strict=True)


@pytest.mark.parametrize("level", [1, 1e-3])
def test_padded_as_the_manual_says_they_are_what_transformers_gives_a_model(level):
    samples = level * SPEECH[:-100]
    feats = Extractor("whisper")(np.pad(samples, (0, 640)))
    padded = np.full((3000, 80), max(feats.max() - 2, -1.5), np.float32)
    padded[: len(feats)] = feats
    assert_allclose(padded, theirs(samples), atol=2e-4, rtol=0)


@pytest.mark.parametrize("count", [0, 1, 159, 160, 199, 200, 201, 360, 8039])
def test_any_chunking_gives_the_same_bits(count):
    extractor, samples = Extractor("whisper"), white_noise(count)
    assert extractor(samples).shape == (count // 160, 80)
    assert_array_equal(stream_in_pieces(extractor, samples, 0, 2), extractor(samples), strict=True)


@pytest.mark.parametrize("bands", [80, 128])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_lowers_the_noise(method, bands):
    plain = Extractor("whisper", num_mel_bins=bands)(noisy_speech())
    enhanced = Extractor("whisper", num_mel_bins=bands, suppress=method)(noisy_speech())
    pause = slice(12, 22)
    assert enhanced[pause].mean() < plain[pause].mean() - 0.025  # 1 dB.
    assert np.ptp(enhanced) <= 2 + 1e-6


def test_extract_gives_the_same_bits_and_a_config_that_rebuilds_it():
    write_waves({"a": noisy_speech()})
    frontend("extract", "--kind=whisper", "--num-mel-bins=128", "--suppress=lsa", "wav.scp", "out")
    stored = dict(read_features("scp:out/feats.scp"))["a"]
    assert_array_equal(
        stored, Extractor("whisper", num_mel_bins=128, suppress="lsa")(noisy_speech())
    )
    assert_array_equal(
        stored, Extractor.from_kaldi_config("out/whisper.conf", "whisper")(noisy_speech())
    )
    refused = frontend("extract", "--kind=whisper", "--add-pitch", "wav.scp", "other", status=255)
    assert "--add-pitch has no effect with --kind=whisper" in refused.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"num_mel_bins": 40}, "80 or 128"),
        ({"sample_frequency": 44100}, "allow_downsample=True"),
        ({"compression": "power"}, "logarithm"),
        ({"frame_shift": 20}, "unknown option frame_shift"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(FrontendError, match=cause):
        Extractor("whisper", **options)
