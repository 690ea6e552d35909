"""EM for a diagonal Gaussian mixture, a block at a time.

scikit-learn's holds every frame's posteriors at once: gigabytes, at a thousand components.
"""

import numpy as np
from tqdm import trange

from frontend._arrays import Floats
from frontend._models.mapping.mixture import Mixture
from frontend._train.mapping.spool import BLOCK

_PASSES = 15
_LEAST_VARIANCE = 0.01  # As a share of the data's.


def fit(points: Floats, components: int, rng: np.random.Generator, title: str) -> Mixture:
    centre = points.mean(axis=0, dtype=np.float64)
    spread = np.maximum(points.var(axis=0, dtype=np.float64), 1e-8)
    points = points - centre.astype(np.float32)
    mixture = Mixture(
        np.full(components, 1 / components),
        points[rng.choice(len(points), components, replace=False)].astype(np.float64),
        np.tile(spread, (components, 1)),
    )
    for _ in trange(_PASSES, desc=title, unit="pass", disable=None):
        moments = np.zeros((components, 1 + 2 * points.shape[1]))
        for start in range(0, len(points), BLOCK):
            block = points[start : start + BLOCK]
            terms = np.concatenate((np.ones_like(block[:, :1]), block, block**2), axis=1)
            moments += mixture.posteriors(block).T @ terms
        # One frame's worth of the old values keeps a component that has emptied usable.
        counts = moments[:, :1] + 1
        sums, squares = np.hsplit(moments[:, 1:], 2)
        means = (sums + mixture.means) / counts
        variances = (squares + mixture.variances + mixture.means**2) / counts - means**2
        mixture = Mixture(
            counts[:, 0] / counts.sum(), means, np.maximum(variances, _LEAST_VARIANCE * spread)
        )
    return mixture._replace(means=mixture.means + centre)
