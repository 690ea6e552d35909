"""Guided source separation by its authors' libraries, as Kaldi's CHiME-6 recipe sets it."""

from collections.abc import Sequence

import numpy as np

from frontend._arrays import Doubles

from conditions import RATE, Pcm

_CONTEXT = 10 * RATE
_SIZE, _SHIFT = 1024, 256
_ITERATIONS = 5
Turn = tuple[str, float, float]


def gss(heard: Pcm, turns: Sequence[Turn], wanted: Turn) -> Pcm:
    from nara_wpe.utils import istft, stft
    from nara_wpe.wpe import wpe_v8
    from pb_bss.distribution import CACGMMTrainer

    start, end = round(wanted[1] * RATE), round(wanted[2] * RATE)
    first = max(0, start - _CONTEXT)
    spectra = stft(heard[first : end + _CONTEXT].T / 32768, _SIZE, _SHIFT).transpose(2, 0, 1)
    spectra = wpe_v8(spectra, taps=10, delay=2, iterations=3)

    frame_ends = first + (np.arange(spectra.shape[2]) + 1) * _SHIFT

    def frames_of(turn: Turn) -> np.ndarray:
        return (frame_ends > turn[1] * RATE) & (frame_ends - _SIZE < turn[2] * RATE)

    talkers = sorted({turn[0] for turn in turns if frames_of(turn).any()})
    gates = np.zeros((len(talkers) + 1, len(frame_ends)), bool)
    gates[-1] = True  # The noise.
    for turn in turns:
        if turn[0] in talkers:
            gates[talkers.index(turn[0])] |= frames_of(turn)
    begun = np.maximum(gates, 1e-10) / gates.sum(axis=0)
    trainer, posteriors = CACGMMTrainer(), []
    for vectors in spectra.transpose(0, 2, 1):
        model = trainer.fit(vectors, begun, iterations=_ITERATIONS, source_activity_mask=gates)
        posteriors.append(model.predict(vectors))
    masks = np.array(posteriors) * frames_of(wanted)
    own = masks[:, talkers.index(wanted[0])]
    track = istft(_beamformed(spectra, own, masks.sum(axis=1) - own).T, _SIZE, _SHIFT)
    return np.rint(32768 * track[start - first : end - first]).clip(-32768, 32767).astype(np.int16)


def _beamformed(spectra: np.ndarray, own: Doubles, others: Doubles) -> np.ndarray:
    from pb_bss.extraction import beamformer

    speech = beamformer.get_power_spectral_density_matrix(spectra, own)
    noise = beamformer.get_power_spectral_density_matrix(spectra, others)
    filters = beamformer.get_mvdr_vector_souden(speech, noise, eps=1e-10)
    filters = beamformer.blind_analytic_normalization(filters, noise)
    return beamformer.apply_beamforming_vector(filters, spectra)
