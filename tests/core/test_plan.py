"""The core refuses a plan that it cannot run, and names the key."""

import numpy as np
import pytest

from frontend import FrontendError
from frontend._enhance import plan
from frontend._enhance.methods import METHODS, TRACKERS
from frontend._pipeline import Pipeline
from frontend._plan import NO_PARAMETERS, make_engine

FEATURES = {"features": NO_PARAMETERS}


def parts(**options):
    pipeline = Pipeline("mfcc", options)
    return pipeline.analysis, plan.for_method(pipeline.enhancement, pipeline.analysis)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"frame_length": 0}, "frame_length is 0"),
        ({"centre_on_shifts": True}, "centre_on_shifts excludes snip_edges"),
        ({"frame_shift": -1}, "frame_shift is -1"),
        ({"frame_shift": 1.5}, "frame_shift has the wrong type"),
        ({"fft_size": 256}, "fft_size is 256, but must be from 400"),
        ({"fft_size": 513}, "fft_size must be even"),
        ({"window": np.ones(399)}, "window has 399 values, but needs 400"),
        ({"window": np.full(400, np.nan)}, "window holds NaN"),
        ({"filterbank": np.ones((23, 256))}, "filterbank is 23 x 256, but must be any x 257"),
        ({"filterbank": np.ones((0, 257))}, "filterbank has no bands"),
        ({"filterbank": np.ones(257)}, "filterbank has the wrong type or shape"),
        ({"transform": np.ones((12, 24))}, "transform is 12 x 24, but must be any x 23"),
        ({"transform": np.ones((0, 23)), "energy_column": -1}, "transform has no rows"),
        ({"energy_column": 13}, "energy_column is 13, but must be from -1 to 12"),
        ({"lpc_order": 12}, "equal_loudness has 0 values, but needs 23"),
        ({"lpc_order": 12, "equal_loudness": np.ones(23)}, "transform .* must be any x 13"),
        ({"snip_edges": False, "continuous_preemphasis": True}, "continuous_preemphasis needs"),
        ({"snip_edges": False, "offset_pole": 0.999}, "offset_pole needs snip_edges"),
    ],
)
def test_a_bad_analysis(changes, cause):
    analysis, enhancement = parts()
    with pytest.raises(FrontendError, match=f"the plan's {cause}"):
        make_engine(analysis._replace(**changes), enhancement, FEATURES)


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
    next(group for group in enhancement.parameters if key in group)[key] = value
    with pytest.raises(FrontendError, match=f"the plan's {key} {cause}"):
        make_engine(analysis, enhancement, FEATURES)


@pytest.mark.parametrize(
    "options",
    [{"suppress": name} for name in METHODS] + [{"suppress": "lsa", "noise": n} for n in TRACKERS],
    ids=str,
)
def test_every_parameter_is_read_and_is_named_if_missing(options):
    analysis, enhancement = parts(**options)
    # Methods that lack the first share the kernel, and the others only choose the weights.
    optional = {"prior_feedback", "learned_live", "learned_gentle"}
    for group in enhancement.parameters:
        for key in group.keys() - optional:
            value = group.pop(key)
            with pytest.raises(FrontendError, match=f"the plan's {key} is missing"):
                make_engine(analysis, enhancement, FEATURES)
            group[key] = value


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
        make_engine(
            analysis, enhancement._replace(**changes), dict.fromkeys(outputs, NO_PARAMETERS)
        )
