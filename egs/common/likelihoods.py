"""Kaldi's gmm-compute-likes, for a model in text form, as matrix products.

Kaldi scores one state of one frame at a time, which takes most of the time of decoding.
Usage: python likelihoods.py MODEL FEATS_RSPECIFIER LIKES_WSPECIFIER
"""

import re
import sys
from pathlib import Path

import numpy as np

from frontend import read_features, write_features
from frontend._arrays import Floats


class States:
    def __init__(self, model: str) -> None:
        constants, linear, precisions = (
            [
                np.array(text.split(), np.float32)
                for text in re.findall(rf"<{tag}>\s*\[(.*?)\]", model, re.S)
            ]
            for tag in ("GCONSTS", "MEANS_INVVARS", "INV_VARS")
        )
        sizes = np.array([len(gaussians) for gaussians in constants])
        parts = (
            np.concatenate(part).reshape(sizes.sum(), -1)
            for part in (constants, linear, precisions)
        )
        self._factors = np.hstack([next(parts), next(parts), -0.5 * next(parts)])
        # For each n, the states that have an n-th Gaussian, and where it is.
        firsts = np.cumsum(sizes) - sizes
        self._layers = [
            (np.flatnonzero(sizes > n), firsts[sizes > n] + n) for n in range(sizes.max())
        ]

    def log_likelihoods(self, features: Floats) -> Floats:
        scores = self._factors @ np.vstack(
            (np.ones_like(features.T[:1]), features.T, features.T**2)
        )
        best = scores[self._layers[0][1]]
        for states, gaussians in self._layers[1:]:
            best[states] = np.maximum(best[states], scores[gaussians])
        total = np.zeros_like(best)
        for states, gaussians in self._layers:
            total[states] += np.exp(np.maximum(scores[gaussians] - best[states], -30))
        return (best + np.log(total)).T


if __name__ == "__main__":
    scorer = States(Path(sys.argv[1]).read_text())
    utterances = ((key, features) for key, features in read_features(sys.argv[2]) if len(features))
    write_features(sys.argv[3], ((key, scorer.log_likelihoods(x)) for key, x in utterances))
