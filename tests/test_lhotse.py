"""Our extractors in a real CutSet."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, FrontendWarning

from support import noisy_speech, optional, write_waves

pytestmark = pytest.mark.filterwarnings("ignore")  # Those of lhotse and torch.
WAVES = {"a": noisy_speech(1.5), "b": noisy_speech(1.5)[:17685]}


@pytest.fixture
def lhotse():
    return optional("lhotse")


@pytest.fixture
def ours(lhotse):
    from frontend import lhotse as module

    return module


@pytest.fixture
def cuts(lhotse):
    write_waves(WAVES)
    recordings = (lhotse.Recording.from_file(Path(f"{key}.wav").resolve()) for key in WAVES)
    return lhotse.CutSet.from_cuts(recording.to_cut() for recording in recordings)


@pytest.mark.parametrize("jobs", [1, 2])
def test_stored_features_are_the_extractors(lhotse, ours, cuts, jobs):
    extractor = ours.FrontendFbank(ours.FrontendConfig(options={"preset": "robust"}))
    storage = {"storage_type": lhotse.NumpyFilesWriter, "num_jobs": jobs}
    cuts.compute_and_store_features(extractor, "feats", **storage).to_file("cuts.jsonl")
    analysis = {"num_mel_bins": 80, "dither": 0, "snip_edges": False, "high_freq": -400}
    expected = Extractor("fbank", preset="robust", **analysis)
    stored = {cut.id: cut for cut in lhotse.CutSet.from_file("cuts.jsonl")}
    for key, samples in WAVES.items():
        lhotse.validate(stored[key], read_data=True)
        assert_array_equal(stored[key].load_features(), expected(samples))
    padded = stored["b"].pad(duration=2).load_features()
    assert_allclose(padded[:111], expected(WAVES["b"]), atol=1e-4)


def test_on_its_scale_it_stands_in_for_lhotses_own(lhotse, ours, cuts):
    fbank = ours.FrontendFbank(ours.FrontendConfig(kaldi_scale=False))
    for cut in cuts:
        assert_allclose(
            cut.compute_features(fbank), cut.compute_features(lhotse.Fbank()), atol=5e-3
        )


def test_batches_of_tensors(lhotse, ours, cuts):
    batch, lengths = lhotse.dataset.OnTheFlyFeatures(ours.FrontendMfcc())(cuts)
    assert (batch.shape, lengths.tolist()) == ((2, 150, 13), [150, 111])
    assert_array_equal(batch[0], cuts["a"].compute_features(ours.FrontendMfcc()))


def test_yaml_both_ways(lhotse, ours):
    config = ours.FrontendConfig(sampling_rate=8000, options={"suppress": "lsa", "post": "deltas"})
    ours.FrontendMfcc(config).to_yaml("features.yml")
    loaded = lhotse.FeatureExtractor.from_yaml("features.yml")
    assert (type(loaded), loaded.config, loaded.feature_dim(8000)) == (
        ours.FrontendMfcc,
        config,
        39,
    )


def test_refusals(ours):
    with pytest.raises(FrontendError, match="8000 Hz"):
        ours.FrontendFbank().extract(np.zeros((1, 800), np.float32), 8000)
    with pytest.raises(FrontendError, match=r"shape \(800, 2\)"):
        ours.FrontendFbank().extract(np.zeros((800, 2), np.float32), 16000)
    with pytest.raises(FrontendError, match="snip_edges"):
        ours.FrontendFbank(ours.FrontendConfig(options={"snip_edges": True}))


@pytest.mark.parametrize("count", [1, 2])
def test_padding_stays_out_of_the_statistics(lhotse, ours, cuts, count):
    extractor = ours.FrontendMfcc(ours.FrontendConfig(options={"post": "cms"}))
    options = {"collate": True, "num_workers": 0, "storage_type": lhotse.NumpyFilesWriter}
    stored = cuts.subset(first=count).compute_and_store_features_batch(extractor, "f", **options)
    assert len(stored) == count
    for cut in stored:
        assert_array_equal(cut.load_features(), cut.compute_features(extractor))


def test_channels_devices_and_bfloat16(lhotse, ours):
    import torch

    stereo = torch.tensor(np.stack([WAVES["a"], WAVES["a"][::-1]]) / 32768).bfloat16()
    extractor = ours.FrontendFbank(ours.FrontendConfig(kaldi_scale=False)).to("cpu")
    with pytest.warns(FrontendWarning, match="first of 2 channels"):
        features = extractor.extract(stereo, 16000)
    assert features.dtype == torch.float32
    assert_allclose(features, lhotse.Fbank().extract(stereo.float(), 16000), atol=5e-3)


def test_a_path_among_the_options(lhotse, ours, cuts):
    options = {"suppress": "lsa", "noise_sample": Path("a.wav")}
    ours.FrontendMfcc(ours.FrontendConfig(options=options)).to_yaml("features.yml")
    assert (
        lhotse.FeatureExtractor.from_yaml("features.yml").config.options["noise_sample"] == "a.wav"
    )


def test_each_cut_has_its_own_dither(ours):
    extractor = ours.FrontendFbank(ours.FrontendConfig(options={"dither": 1.0}))
    first, again, other = (
        extractor.extract(np.r_[np.zeros(4000), WAVES[key] / 32768], 16000)[:10] for key in "aab"
    )
    assert_array_equal(first, again)
    assert np.abs(first - other).mean() > 0.3
