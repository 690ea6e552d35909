"""Denoises a table of WAV files with RNNoise, the outside peer. Needs the pyrnnoise package.

Usage: python rnnoise.py WAV_RSPECIFIER WAV_WSPECIFIER
"""

import sys

import numpy as np
from numpy.typing import NDArray
from pyrnnoise import rnnoise
from scipy.signal import resample_poly

from frontend._arrays import Doubles
from frontend._formats import contents
from frontend._formats.audio.wav import encode_wav
from frontend._formats.kaldi.waves import open_waves
from frontend._formats.kaldi.writer import TableWriter

LATENCY = 2 * rnnoise.FRAME_SIZE  # Taken out, so that the output stays aligned with the input.


def to_pcm(samples: Doubles) -> NDArray[np.int16]:
    return np.round(samples).clip(-32768, 32767).astype(np.int16)


def denoise(samples: Doubles, rate: int) -> Doubles:
    wide = resample_poly(samples, rnnoise.SAMPLE_RATE, rate)
    padded = np.pad(wide, (0, LATENCY + -len(wide) % rnnoise.FRAME_SIZE))
    state = rnnoise.create()
    frames = [
        rnnoise.process_mono_frame(state, frame)[0]
        for frame in to_pcm(padded).reshape(-1, rnnoise.FRAME_SIZE)
    ]
    rnnoise.destroy(state)
    denoised = np.concatenate(frames)[LATENCY:].astype(np.float64)
    return resample_poly(denoised, rate, rnnoise.SAMPLE_RATE)[: len(samples)]


if __name__ == "__main__":
    with open_waves(sys.argv[1]) as source, TableWriter(sys.argv[2], contents.AUDIO) as target:
        for key, audio in source:
            rate = int(audio.rate)
            target.write(
                key, encode_wav(to_pcm(denoise(audio.samples[:, 0].astype(np.float64), rate)), rate)
            )
