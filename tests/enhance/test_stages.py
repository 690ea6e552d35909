"""Every row of the table of audio stages, against its twin and the rules of streams."""

from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend._options import audio
from frontend._plan import Plan, make_engine
from frontend._plan.stages import STAGES, Request

from scenery import talker, with_noise
from support import to_int16

RATE = 8000
SAMPLES = to_int16(with_noise(talker(3.5, 3, RATE)) + 300 * np.arange(3))
WITH_SILENCE = np.insert(SAMPLES, [0] * 500 + [4000] * 900, 7, axis=0)


@pytest.fixture(params=STAGES)
def name(request):
    return request.param


def twin_of(name):
    return import_module(f"reference.stages.{name.replace('-', '_')}")


def for_stage(name, samples):
    return getattr(twin_of(name), "spoil", np.asarray)(samples)


def engine(name):
    settings = audio.resolve(twin_of(name).SETTINGS)
    own = STAGES[name](Request(settings, RATE, beamforms=name in ("align", "beamform")))
    return make_engine(Plan([{"name": name, **own}]))


def whole(name, samples):
    return engine(name).open(b"", samples.shape[1]).push(samples, 1.0, True)["audio"]


def test_the_twin(name):
    twin = twin_of(name)
    samples = for_stage(name, SAMPLES)
    expected = twin.run(samples.astype(float), RATE, twin.SETTINGS)
    assert np.linalg.norm(whole(name, samples) - expected) < 1e-3 * np.linalg.norm(expected)
    assert expected.shape != samples.shape or np.abs(expected - samples).mean() > 50


def test_any_chunking_and_instruction_set_give_the_same_bits(name, instruction_set, monkeypatch):
    samples = for_stage(name, WITH_SILENCE)
    stream, delay = engine(name).open(b"", samples.shape[1]), engine(name).delay
    pieces = np.split(samples, np.sort(np.random.default_rng(0).integers(29000, size=60)))
    given = [stream.push(piece, 1.0, piece is pieces[-1])["audio"] for piece in pieces]
    monkeypatch.setenv("FRONTEND_ISA", "baseline")
    assert_array_equal(np.concatenate(given), whole(name, samples), strict=True)
    assert np.cumsum([len(a) - len(b) for a, b in zip(pieces, given, strict=True)]).max() <= delay


def test_removing_the_offset_leaves_digital_silence_as_zeros():
    ours = whole("remove-offset", WITH_SILENCE)
    assert not ours[:500].any()
    assert not ours[4580:5400].any()
    expected = twin_of("remove-offset").run(WITH_SILENCE.astype(float), RATE, {})
    assert np.abs(ours - expected).max() < 0.01
