"""Noise trackers. Each takes frames x channels, and returns an estimate for each frame."""

import math
from fractions import Fraction

import numpy as np


def track(v, noise, noise_start="lead-in", lead_in_frames=8, start_value=None, **options):
    if start_value is None:
        start_value = (
            quietest(v) if "quietest" in (noise, noise_start) else v[:lead_in_frames].mean(0)
        )
    if noise in ("lead-in", "quietest"):
        return np.tile(start_value, (len(v), 1))
    return np.array(list({"mcra": mcra, "spp": spp}[noise](v, start_value, **options)))


def quietest(v):
    order = np.argsort(np.log(v).sum(axis=1))
    return v[order[: math.ceil(Fraction(len(v), 5))]].mean(axis=0)


def across_channels(v):
    return np.convolve(np.r_[v[0], v, v[-1]], [0.25, 0.5, 0.25], "valid")


def mcra(
    v,
    estimate,
    mcra_threshold=5,
    mcra_window=1,
    mcra_level_smoothing=0.8,
    mcra_noise_smoothing=0.9,
    **_,
):
    s = s_min = s_tmp = across_channels(estimate)
    for count, frame in enumerate(v, 1):
        u = across_channels(frame)
        s = mcra_level_smoothing * s + (1 - mcra_level_smoothing) * u
        s_min, s_tmp = np.minimum(s_min, s), np.minimum(s_tmp, s)
        if count % round(100 * mcra_window) == 0:
            s_min, s_tmp = s_tmp, s
        updated = mcra_noise_smoothing * estimate + (1 - mcra_noise_smoothing) * frame
        estimate = np.where(u > mcra_threshold * s_min, estimate, updated)
        yield estimate


def spp(
    v,
    estimate,
    spp_speech_snr_db=15,
    spp_presence_smoothing=0.9,
    spp_presence_limit=0.99,
    spp_noise_smoothing=0.8,
    **_,
):
    r, mean_p = 10 ** (spp_speech_snr_db / 10), 0.5
    for frame in v:
        p = 1 / (1 + (1 + r) * np.exp(-(frame / estimate) * r / (1 + r)))
        mean_p = spp_presence_smoothing * mean_p + (1 - spp_presence_smoothing) * p
        p = np.where(mean_p > spp_presence_limit, np.minimum(p, spp_presence_limit), p)
        expected = (1 - p) * frame + p * estimate
        estimate = spp_noise_smoothing * estimate + (1 - spp_noise_smoothing) * expected
        yield estimate
