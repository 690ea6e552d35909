"""The kernels against their float64 twins, and against each other's bits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, FrontendError, Separator, _core
from frontend._plan import to_bytes
from frontend._plan.separation import plans

from gatherings import gathering
from reference import talkers
from scenery import snr_db

PLAN = to_bytes(plans(Separator().settings, 16000).kernels)


@pytest.fixture(scope="module")
def excerpt():
    heard = gathering((("a", 0, 0.1, 1.0), ("b", 1, 0.7, 1.8)), 2, 3)[0].astype(np.float32)
    return np.c_[heard, Denoiser(scale="int16", keep_noise=0)(heard.mean(axis=1))]


@pytest.fixture(scope="module")
def labels():
    times = np.arange(128) * 0.016
    return np.array([(times > 0.1) & (times < 1), (times > 0.7) & (times < 1.8)], np.float32)


def test_the_mixture_and_the_beams_follow_their_twin(excerpt, labels):
    tracks, shares = _core.separate(PLAN, excerpt, labels)
    wanted_tracks, wanted_shares = talkers.separate(excerpt, labels)
    assert snr_db(tracks, wanted_tracks) > 50
    assert_allclose(shares, wanted_shares, atol=2e-3)


def test_signatures_have_the_products_of_their_twin(excerpt):
    ours = _core.Locator(PLAN, excerpt[:24000]).signatures(excerpt).astype(float)
    twin = talkers.signatures(excerpt, excerpt[:24000])
    wanted = np.einsum("afij,bfij->ab", twin, twin.conj()).real / 2
    assert_allclose(np.einsum("afi,bfi->ab", ours, ours), wanted, atol=1e-4 * wanted.max())


def test_every_instruction_set_gives_the_same_bits(excerpt, labels, monkeypatch):
    results = []
    for name in _core.instruction_sets():
        monkeypatch.setenv("FRONTEND_ISA", name)
        signatures = _core.Locator(PLAN, excerpt).signatures(excerpt)
        results.append([signatures, *_core.separate(PLAN, excerpt, labels)])
    for result in results:
        for ours, first in zip(result, results[0], strict=True):
            assert_array_equal(ours, first)


def test_clusters_are_found_again_among_many_windows():
    rng = np.random.default_rng(0)
    seats, order = rng.standard_normal((3, 24, 16)), rng.integers(3, size=1000)
    places = _core.Places()
    for window, seat in enumerate(order):
        places.add(seats[seat] + rng.standard_normal((24, 16)), window)
    assert sorted(places.talkers(0)) == sorted(list(np.flatnonzero(order == n)) for n in range(3))


def test_wrong_shapes_are_refused(excerpt, labels):
    with pytest.raises(FrontendError, match="each frame needs its labels"):
        _core.separate(PLAN, excerpt, labels[:, 1:])
    with pytest.raises(FrontendError, match="the channels changed"):
        _core.Locator(PLAN, excerpt).signatures(excerpt[:, 1:])
