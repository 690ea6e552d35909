"""Batches, and tensors in and out."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, Extractor, FrontendError

from support import noisy_speech, run

LENGTHS = [9000, 24000, 0, 12345]
WAVES = [(noisy_speech()[:count] / 32768).astype(np.float32) for count in LENGTHS]
PADDED = np.array([np.pad(w, (0, 24000 - len(w)), constant_values=np.nan) for w in WAVES])


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("kind", "options"), [("mfcc", {"suppress": "lsa", "post": "mvn,deltas"}), ("whisper", {})]
)
def test_each_row_has_the_bits_of_a_call(kind, options, threads):
    extractor, keys = Extractor(kind, **options), list("abcd")
    for arguments in ((WAVES, None), (PADDED, LENGTHS), (PADDED[:, None], np.array(LENGTHS))):
        features, frames = extractor.batch(*arguments, threads, keys=keys)
        assert features.shape == (4, max(frames), extractor.dimension)
        for row, count, wave, key in zip(features, frames, WAVES, keys, strict=True):
            assert_array_equal(row[:count], extractor(wave, key=key), strict=True)
            assert not row[count:].any()


def test_scales_rates_and_no_waves():
    extractor, stated = Extractor(allow_upsample=True), {"scale": "int16", "sample_frequency": 8000}
    assert_array_equal(extractor.batch(WAVES[:1], **stated)[0][0], extractor(WAVES[0], **stated))
    assert [part.shape for part in extractor.batch([], [])] == [(0, 0, 13), (0,)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"waves": PADDED, "threads": 2}, r"waves\[0\]: .*NaN"),
        ({"waves": WAVES[0]}, "utterances x samples"),
        ({"waves": ["a.wav"]}, r"waves\[0\]: .*not a path"),
        ({"lengths": [1, 2]}, "there are 4 waves"),
        ({"lengths": [1.0, 0.5, 0.0, 0.5]}, "whole numbers"),
        ({"lengths": [1, 1, 1, 1]}, r"waves\[2\]: its length is given as 1"),
        ({"lengths": [0, -1, 0, 0]}, r"waves\[1\]: its length is given as -1"),
        ({"keys": "abcd"}, "keys must be a list"),
        ({"threads": 0}, "^threads is 0"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(FrontendError, match=cause):
        Extractor().batch(**{"waves": WAVES} | arguments)


def test_tensors_give_tensors(torch):
    extractor = Extractor("fbank")
    expected = [torch.from_numpy(part) for part in extractor.batch(WAVES)]
    as_loaded = [torch.from_numpy(wave)[None] for wave in WAVES]
    for arguments in ((as_loaded,), (torch.from_numpy(PADDED), torch.tensor(LENGTHS))):
        torch.testing.assert_close(list(extractor.batch(*arguments)), expected, rtol=0, atol=0)


@pytest.mark.parametrize("name", ["float32", "bfloat16", "int16"])
def test_the_denoiser_gives_tensors_of_the_same_type(torch, name):
    denoiser, dtype = Denoiser(suppress="lsa", scale="int16"), getattr(torch, name)
    samples = torch.from_numpy(noisy_speech()).to(dtype)
    expected = torch.from_numpy(
        denoiser((samples.float() if name == "bfloat16" else samples).numpy())
    )
    stream = denoiser.stream()
    streamed = torch.cat([*map(stream.push, samples.split(5000)), stream.flush()])
    for result in (denoiser(samples), streamed):
        torch.testing.assert_close(result, expected.to(dtype), rtol=0, atol=0)


def test_a_gradient_is_not_dropped_in_silence(torch):
    wave = torch.from_numpy(WAVES[0]).requires_grad_()
    batch = Extractor().batch
    for call in (lambda: batch([wave])[0], lambda: batch(wave[None])[0], lambda: Denoiser()(wave)):
        with pytest.raises(FrontendError, match="requires a gradient"):
            call()
        with torch.no_grad():
            assert call().any()


def test_arrays_do_not_load_torch():
    calls = "f.Extractor('whisper').batch([[0.0] * 800] * 2, threads=2); f.Denoiser()([0.0] * 800)"
    loaded = run([sys.executable, "-c", f"import sys, frontend as f; {calls}; print(*sys.modules)"])
    assert {b"torch", b"frontend._tensors"} & set(loaded.stdout.split()) == {b"frontend._tensors"}
