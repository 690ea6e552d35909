"""The kernels of cpp/talkers. An excerpt's last column is the denoised mean of the others."""

import numpy as np

from . import stft
from .stages.beamform import find_filter

WINDOW = np.sin(np.pi * (np.arange(1024) + 0.5) / 1024) ** 2
BAND, SEGMENT = slice(16, 400), 16


def spectra(excerpt):
    """Frames x bins x channels, and the share of each bin that is speech."""
    y = stft.analyse(excerpt.astype(float), WINDOW)
    x = y[..., :-1]
    return x, (np.abs(y[..., -1]) ** 2 / np.abs(x.mean(axis=2)) ** 2).clip(max=1)


def unit_outer(x):
    z = x / np.linalg.norm(x, axis=-1, keepdims=True)
    return z[..., :, None] * z[..., None, :].conj()


def normalised(matrices, loading):
    traces = np.einsum("...ii", matrices)[..., None, None]
    return matrices / traces + loading * np.eye(matrices.shape[-1])


def signatures(excerpt, background):
    """A Hermitian matrix for each window and bin."""
    x, speech = (each[:, BAND] for each in spectra(background))
    around = np.einsum("tf,tfij->fij", (1 - np.sqrt(speech)) ** 2, unit_outer(x))
    whiteners = np.linalg.inv(np.linalg.cholesky(normalised(around, 1e-3)))
    x, speech = (each[: len(each) // SEGMENT * SEGMENT, BAND] for each in spectra(excerpt))
    outer = unit_outer(np.einsum("fij,tfj->tfi", whiteners, x)) - np.eye(x.shape[2]) / x.shape[2]
    return (speech[..., None, None] * outer).reshape(-1, SEGMENT, *outer.shape[1:]).sum(axis=1)


def mixture(x, speech, labels, iterations=6, unlabelled=0.05):
    """The posteriors, classes x frames x bins, and each class's share of each frame."""
    outer, is_on = unit_outer(x), np.vstack([labels, np.ones(len(x))]) > 0
    speech = speech.clip(0.02, 0.98)
    among = labels / labels.sum(axis=0).clip(1)
    posteriors, forms = np.vstack([among[:, :, None] * speech, [1 - speech]]), 1
    weights = np.where(is_on, 1, 1e-6)
    for iteration in range(iterations):
        matrices = normalised(np.einsum("ktf,tfij->kfij", posteriors / forms, outer), 3e-5)
        forms = np.einsum("kfij,tfji->ktf", np.linalg.inv(matrices), outer).real
        determinants = np.linalg.det(matrices).real
        posteriors = weights[:, :, None] / determinants[:, None] / forms ** x.shape[2]
        posteriors /= posteriors.sum(axis=0)
        if iteration < iterations - 1:
            shares = posteriors[:, :, BAND].mean(axis=2)
            weights = (shares + 1e-3) * np.where(is_on, 1, unlabelled)
    return posteriors, shares


def separate(excerpt, labels, floor=0.3):
    """Talkers x samples, and talkers x frames."""
    x, speech = spectra(excerpt)
    posteriors, shares = mixture(x, speech, labels)
    segments = np.arange(len(x)) // SEGMENT
    heard = np.zeros((*x.shape[:2], len(labels)), complex)
    for talker, own in enumerate(posteriors[:-1]):
        for segment in np.unique(segments):
            apart, now = np.abs(segments - segment)[:, None], segments == segment
            wanted, rest = (
                (weight[:, :, None] * x).transpose(1, 2, 0) @ x.conj().transpose(1, 0, 2)
                for weight in (
                    (0.1 * 0.9**apart + 0.01) * own,
                    (0.6**apart + 0.03 * 0.9**apart) * (1 - own),
                )
            )
            filters = np.array(list(map(find_filter, wanted, rest)))
            heard[now, :, talker] = np.einsum("fi,tfi->tf", filters.conj(), x[now])
        heard[:, :, talker] *= floor + (1 - floor) * own
    return stft.synthesise(heard, WINDOW, len(excerpt)).T, shares[:-1]
