"""Souden's MVDR, taken toward rank one, from the covariances around each boundary of segments.

It leaves out channels that fail, so the first is always the reference. The masks are from the
core's denoiser, which has a twin of its own.
"""

import numpy as np

from frontend import Denoiser

from .. import stft

SETTINGS = {"suppress": "none"}
SEGMENT, REACH, LOADING = 16, 6, 3e-5


def run(samples, rate, settings):
    length = 4 * round(0.016 * rate)
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    segments = -(-len(stft.analyse(samples, window)) // SEGMENT)
    denoised = Denoiser(rate, preset="voice", keep_noise=0, link_channels=False, scale="int16")(
        samples
    )
    y, d = (stft.analyse(x, window, segments * SEGMENT) for x in (samples, denoised))
    mask = (np.abs(d) / (np.abs(y) + 1e-6)).max(axis=2).clip(max=1)

    frames = np.arange(len(y))
    filters = []
    for boundary in range(segments + 1):
        apart = np.abs(frames // SEGMENT - boundary + 0.5) - 0.5
        speech, noise = (
            np.einsum(
                "tk,tki,tkj->kij", (decay**apart * (apart < REACH))[:, None] * weight, y, y.conj()
            )
            for decay, weight in ((0.3, mask**3), (0.6, (1 - mask) ** 6))
        )
        filters.append(list(map(find_filter, speech, noise)))
    outputs = np.einsum("bki,tki->btk", np.conj(filters), y)
    before, share = frames // SEGMENT, ((frames % SEGMENT + 0.5) / SEGMENT)[:, None]
    glided = (1 - share) * outputs[before, frames] + share * outputs[before + 1, frames]
    return stft.synthesise(glided[:, :, None], window, len(samples))


def find_filter(speech, noise):
    loaded = noise + LOADING * np.diag(np.diag(speech + noise))
    direction = np.linalg.matrix_power(np.linalg.solve(loaded, speech), 3)[:, 0]
    response = speech @ direction
    return direction * np.sqrt(np.mean(np.abs(response) ** 2)) / np.vdot(direction, response).real
