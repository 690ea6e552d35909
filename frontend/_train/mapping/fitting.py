"""Training of the mappings in Suzuki et al., "MFCC enhancement using joint corrupted and noise
feature space for highly non-stationary noise environments".

Each row of the spool is the clean features x, and then the inputs z: the noisy features y, followed
by the noise's n if the kind uses them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from tqdm import tqdm

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._models.mapping.mixture import Mixture
from frontend._train.mapping import gmm
from frontend._train.mapping.spool import Spool

_FRAMES_PER_COMPONENT = 10  # The least that is accepted.
_MIXTURE_FRAMES = 250_000  # Mixtures are fitted to a sample. Regressions see every frame.
_LEAST_POSTERIOR = 1e-3
_RIDGE = 1e-3  # Of each input's variance, for inputs that repeat each other or never change.


class Training(NamedTuple):
    kind: str
    components: int
    prior_frames: float  # How many frames' weight pulls each regression toward the global one.
    add_noise_back: bool
    seed: int


def fit(spool: Spool, columns: int, training: Training) -> tuple[Mixture, dict[str, NDArray[Any]]]:
    needed = _FRAMES_PER_COMPONENT * max(training.components, columns)
    if spool.rows < needed:
        raise FrontendError(
            f"too little data: {spool.rows} frames, where --components={training.components} needs "
            f"at least {needed}"
        )
    rng = np.random.default_rng(training.seed)
    sample = spool.sample(max(_MIXTURE_FRAMES, 2 * needed), rng)
    if training.kind in ("vts", "joint-lda"):
        clean = gmm.fit(sample[:, :columns], training.components, rng, "Clean mixture")
        if training.kind == "vts":
            return clean, {}

    # The regressions see z through `view`, and are spared the part `z @ bypass` of the target.
    identity = np.eye(columns)
    view: Doubles = np.eye(sample.shape[1] - columns)
    bypass = np.zeros((len(view), columns))
    if training.kind == "nmn-splice":
        view = np.vstack((identity, -identity))
        if training.add_noise_back:
            bypass[columns:] = identity
    projection = _discriminants(spool, clean, sample) if training.kind == "joint-lda" else view
    regions = gmm.fit(
        (sample[:, columns:] @ projection).astype(np.float32), training.components, rng, "Regions"
    )

    regression = _Regressions(sample[:, columns:] @ view, columns, training.components)
    for block in tqdm(spool, "Regressions", unit="block", disable=None):
        x, z = block[:, :columns], block[:, columns:]
        regression.add(
            z @ view, x - z @ bypass, regions.posteriors((z @ projection).astype(np.float32))
        )
    offsets, slopes = regression.solve(training.prior_frames)
    transforms = np.concatenate((offsets, view @ slopes + bypass), axis=1)
    return regions, {"projection": projection, "transforms": transforms}


def _standardiser(sample: NDArray[Any]) -> tuple[Doubles, Doubles]:
    """A centre and a scale. A steady tracker's deltas are mere rounding, and must stay small."""
    deviations = sample.std(axis=0, dtype=np.float64)
    scale = np.maximum(deviations, 0.05 * deviations.mean() + 1e-6)
    return sample.mean(axis=0, dtype=np.float64), scale


def _discriminants(spool: Spool, clean: Mixture, sample: Floats) -> Doubles:
    """LDA of z, with the clean mixture's posteriors as soft labels (section 3.1)."""
    components, columns = clean.means.shape
    centre, scale = _standardiser(sample[:, columns:])
    counts, sums = np.zeros(components), np.zeros((components, len(centre)))
    scatter = np.zeros((len(centre), len(centre)))
    for block in tqdm(spool, "Discriminants", unit="block", disable=None):
        labels, z = clean.posteriors(block[:, :columns]), (block[:, columns:] - centre) / scale
        counts += labels.sum(axis=0, dtype=np.float64)
        sums += labels.T @ z.astype(np.float32)
        scatter += z.T @ z
    mean = sums.sum(axis=0) / spool.rows
    total = scatter / spool.rows - np.outer(mean, mean)
    deviations = sums / counts[:, None] - mean
    between = deviations.T * counts @ deviations / spool.rows
    within = total - between + _RIDGE * np.eye(len(total))
    return eigh(between, within)[1][:, : -columns - 1 : -1] / scale[:, None]


class _Regressions:
    """Weighted least squares for each component (equations 4 and 10), on standardised inputs."""

    def __init__(self, sample: Doubles, outputs: int, components: int) -> None:
        self._centre, self._scale = _standardiser(sample)
        self._inputs = 1 + sample.shape[1]
        self._moments = np.zeros((components, self._inputs, self._inputs + outputs))

    def add(self, inputs: Doubles, targets: Doubles, posteriors: Floats) -> None:
        rows = np.c_[np.ones(len(inputs)), (inputs - self._centre) / self._scale, targets]
        components, frames = np.nonzero(posteriors.T > _LEAST_POSTERIOR)
        starts = np.searchsorted(components, np.arange(1, len(self._moments)))
        for k, own in enumerate(np.split(frames, starts)):
            chosen = rows[own]
            self._moments[k] += (chosen[:, : self._inputs].T * posteriors[own, k]) @ chosen

    def solve(self, prior_frames: float) -> tuple[Doubles, Doubles]:
        """Offsets (components x 1 x outputs) and slopes (components x inputs x outputs)."""
        pooled = self._moments.sum(axis=0)
        pooled /= pooled[0, 0]
        pooled[:, : self._inputs] += _RIDGE * np.eye(self._inputs)
        moments = self._moments + prior_frames * pooled
        solution = np.linalg.solve(moments[..., : self._inputs], moments[..., self._inputs :])
        slopes = solution[:, 1:] / self._scale[:, None]
        return solution[:, :1] - self._centre[None] @ slopes, slopes
