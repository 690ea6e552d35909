"""The core refuses a plan that it cannot run, and names the key."""

import numpy as np
import pytest

from frontend import Extractor, FrontendError, _core
from frontend._options.methods import METHODS, TRACKERS
from frontend._plan import FEATURES, Frames, Plan, make_engine, to_bytes
from frontend._plan import suppression as plan
from frontend._plan.analyses.resampling import resampler
from frontend._plan.pipeline import Pipeline

from support import noisy_speech


def build(analysis, enhancement, outputs=(FEATURES,)):
    return make_engine(Plan(frames=Frames(analysis, enhancement, outputs)))


def parts(**options):
    pipeline = Pipeline("mfcc", options)
    return pipeline.analysis, plan.for_method(pipeline.enhancement, pipeline.analysis)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"frame_length": 0}, "frame_length is 0"),
        ({"centre_on_shifts": True}, "centre_on_shifts excludes snip_edges"),
        ({"frame_shift": -1}, "frame_shift is -1"),
        ({"frame_shift": 1.5}, "frame_shift is 1.5, but must be whole"),
        ({"fft_size": 256}, "fft_size is 256, but must be from 400"),
        ({"fft_size": 513}, "fft_size must be even"),
        ({"window": np.ones(399)}, "window is 1 x 399, but must be 1 x 400"),
        ({"window": np.full(400, np.nan)}, "window holds NaN"),
        ({"filterbank": np.ones((23, 256))}, "filterbank is 23 x 256, but must be any x 257"),
        ({"filterbank": np.ones((0, 257))}, "filterbank has no bands"),
        ({"filterbank": "mel"}, "filterbank has the wrong type"),
        ({"transform": np.ones((12, 24))}, "transform is 12 x 24, but must be any x 23"),
        ({"transform": np.ones((0, 23)), "energy_column": -1}, "transform has no rows"),
        ({"energy_column": 13}, "energy_column is 13, but must be from -1 to 12"),
        ({"lpc_order": 12}, "equal_loudness is 1 x 0, but must be 1 x 23"),
        ({"lpc_order": 12, "equal_loudness": np.ones(23)}, "transform .* must be any x 13"),
        ({"snip_edges": False, "continuous_preemphasis": True}, "continuous_preemphasis needs"),
        ({"snip_edges": False, "offset_pole": 0.999}, "offset_pole needs snip_edges"),
    ],
)
def test_a_bad_analysis(changes, cause):
    analysis, enhancement = parts()
    with pytest.raises(FrontendError, match=f"the plan's {cause}"):
        build(analysis._replace(**changes), enhancement)


@pytest.mark.parametrize(
    ("method", "key", "value", "cause"),
    [
        ("lsa", "noise", "mrca", "is 'mrca', but must be one of mcra"),
        ("lsa", "noise_start", "end", "is 'end'"),
        ("lsa", "mcra_window", 0, "is 0, but must be from 1"),
        ("lsa", "noise_lead_in", 2.5, "is 2.5, but must be whole"),
        ("lsa", "prior_smoothing", np.nan, "is nan, but must be finite"),
        ("lsa", "prior_smoothing", "high", "has the wrong type"),
        ("kamath", "kamath_bands", 0, "is 0"),
        ("mse", "mse_vad", "loud", "is 'loud'"),
        ("learned", "time_in3", np.ones((49, 16)), "is 49 x 16, but must be 49 x 32"),
        ("learned", "shares", np.ones((22, 64)), "is 22 x 64, but must be 23 x 64"),
        ("learned", "own_bands", np.ones((65, 257)), "must have 1 to 64 rows"),
    ],
)
def test_a_bad_parameter(method, key, value, cause):
    analysis, enhancement = parts(suppress=method)
    assert key in enhancement.parameters
    enhancement.parameters[key] = value
    with pytest.raises(FrontendError, match=f"the plan's {key} {cause}"):
        build(analysis, enhancement)


@pytest.mark.parametrize(
    "options",
    [{"suppress": name} for name in METHODS] + [{"suppress": "lsa", "noise": n} for n in TRACKERS],
    ids=str,
)
def test_every_parameter_is_read_and_is_named_if_missing(options):
    analysis, enhancement = parts(**options)
    # Methods that lack the first share the kernel, and the others only choose the weights.
    for key in enhancement.parameters.keys() - {"prior_feedback", "learned_model"}:
        fewer = {name: value for name, value in enhancement.parameters.items() if name != key}
        with pytest.raises(FrontendError, match=f"the plan's {key} is missing"):
            build(analysis, enhancement._replace(parameters=fewer))


@pytest.mark.parametrize(
    ("changes", "outputs", "cause"),
    [
        ({"method": "magic"}, ["features"], "method is 'magic'"),
        ({"strength": -1}, ["features"], "strength is -1"),
        ({}, [], "outputs are empty"),
        ({}, ["colour"], "outputs have 'colour'"),
        ({}, ["speech"], "outputs have speech, but its method has no detector"),
        ({}, ["noise"], "tracks is missing"),
    ],
)
def test_a_bad_method_or_output(changes, outputs, cause):
    analysis, enhancement = parts(suppress="lsa")
    with pytest.raises(FrontendError, match=f"the plan's {cause}"):
        build(analysis, enhancement._replace(**changes), [{"name": name} for name in outputs])


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (Plan([{"name": "magic"}]), "stages have 'magic'"),
        (Plan([{"name": "resample"}]), "from_rate is missing"),
        (Plan(steps=[{"name": "magic"}]), "steps have 'magic'"),
        (Plan(steps=[{"name": "arma", "order": 0}]), "order is 0"),
        (Plan(steps=[{"name": "agn", "column": 1}]), "steps need more columns"),
    ],
)
def test_a_bad_stage_or_step(plan, cause):
    with pytest.raises(FrontendError, match=f"the plan's {cause}"):
        make_engine(plan).open()


def test_bytes_that_are_not_a_whole_plan():
    whole = to_bytes(Pipeline("mfcc", {"post": "cms,deltas", "num_mel_bins": 13}).whole_plan())
    damaged = {
        "not a plan": b"RIFF" + whole[4:],
        "format version is 2": whole[:8] + b"\2" + whole[9:],
        "bytes after its end": whole + b"\0",
        "checksum is wrong": whole[:900] + bytes([whole[900] ^ 1]) + whole[901:],
    }
    cuts = [("cut short", whole[:size]) for size in (*range(8, 400), len(whole) - 1)]
    for cause, data in (*damaged.items(), *cuts):
        with pytest.raises(FrontendError, match=cause):
            _core.Engine(data)


def test_the_core_alone_runs_a_whole_plan():
    options = {"preset": "live", "post": "mvn,deltas", "allow_downsample": True}
    whole = Pipeline("mfcc", options).whole_plan()
    whole = whole._replace(stages=[resampler(48000, 16000), *whole.stages])
    samples = noisy_speech(1.0, 48000)
    stream = _core.Engine(to_bytes(whole)).open(b"key")
    expected = Extractor(**options)(samples, key="key", sample_frequency=48000)
    assert stream.push(samples, 1.0, True)["features"].tobytes() == expected.tobytes()
    with pytest.raises(FrontendError, match="has ended"):
        stream.push(samples, 1.0, True)


def test_a_stream_that_has_failed_takes_no_more():
    stream = make_engine(Plan()).open()
    with pytest.raises(FrontendError, match="NaN"):
        stream.push(np.float32([np.nan]), 1.0, False)
    with pytest.raises(FrontendError, match="has ended"):
        stream.push(np.float32([0]), 1.0, False)


def test_an_analysis_takes_one_channel():
    with pytest.raises(FrontendError, match=r"takes 1 channel.*gets 2"):
        build(*parts()).open(b"", 2)
