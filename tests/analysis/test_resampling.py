"""Streams at another rate. test_kaldi_parity.py compares a single call with Kaldi."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Extractor, FrontendError

from support import stream_in_pieces, white_noise

ALLOWED = {"allow_downsample": True, "allow_upsample": True}


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 16001, 44100, 48000])
@pytest.mark.parametrize("longest", [3, 5000])
def test_any_chunking_gives_the_bits_of_one_call(rate, longest):
    extractor = Extractor("fbank", snip_edges=False, **ALLOWED)
    for count in (0, 5, rate // 5 + 1):
        samples, arguments = white_noise(count), {"key": "a", "sample_frequency": rate}
        streamed = stream_in_pieces(extractor, samples, count, longest, **arguments)
        assert_array_equal(streamed, extractor(samples, **arguments), strict=True)
    assert len(streamed) == 20


@pytest.mark.parametrize(
    ("kind", "options"),
    [("mfcc", {"preset": "live"}), ("plp", {"add_pitch": True}), ("whisper", {"suppress": "lsa"})],
)
def test_it_comes_ahead_of_everything(kind, options):
    extractor, samples = Extractor(kind, **options, **ALLOWED), white_noise(24000) / 32768
    streamed = stream_in_pieces(extractor, samples, 0, sample_frequency=48000)
    assert_array_equal(streamed, extractor(samples, sample_frequency=48000), strict=True)


def test_rows_come_as_the_audio_does_whatever_its_type():
    extractor, samples = Extractor(**ALLOWED), white_noise(9600)
    stream = extractor.stream(sample_frequency=48000)
    rows = [stream.push(samples[:4800].tobytes()), stream.push(samples[4800:] / 32768)]
    assert [len(part) for part in rows] == [8, 10]
    whole = extractor(samples, sample_frequency=48000)
    assert_array_equal(np.concatenate([*rows, stream.flush()]), whole)
    with pytest.raises(FrontendError, match="has ended"):
        stream.push(samples)


def test_refusals():
    with pytest.raises(FrontendError, match=r"48000 Hz.*allow_downsample=True"):
        Extractor().stream(sample_frequency=48000)
    with pytest.raises(FrontendError, match="sample_frequency is 0"):
        Extractor(**ALLOWED).stream(sample_frequency=0)
    with pytest.raises(FrontendError, match="NaN"):
        Extractor(**ALLOWED).stream(sample_frequency=8000).push(np.full(800, np.nan))
