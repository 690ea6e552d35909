"""Whisper, with our gain on each band of its own log mel input. It is not retrained."""

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

from frontend import Extractor, FrontendError
from frontend._analysis import dsp
from frontend._arrays import Doubles

from common.recogniser import word_errors

_RATE, _LENGTH, _SHIFT, _FRAMES = 16000, 400, 160, 3000
_OUR_BANDS = 80
_BATCH = 10
_MOST_TOKENS = 100  # Bounds the loops that it falls into in heavy noise.


class Whisper:
    def __init__(self, name: str) -> None:
        logging.set_verbosity_error()
        processor = WhisperProcessor.from_pretrained(name)
        self._tokenizer = processor.tokenizer
        self._filters = processor.feature_extractor.mel_filters  # Bins x bands.
        self._model = WhisperForConditionalGeneration.from_pretrained(name)
        hertz = np.linspace(0, _RATE / 2, len(self._filters)) @ self._filters / self._filters.sum(0)
        ours = dsp.mel_edges(20, _RATE / 2, _OUR_BANDS)[1:-1]
        self._from_our_bands = np.array(
            [np.interp(dsp.to_mel(hertz), ours, row) for row in np.eye(_OUR_BANDS)]
        )

    def error_rate(
        self, options: dict[str, str], audio: dict[str, Doubles], text: dict[str, str]
    ) -> float:
        plain, enhanced = (
            Extractor("fbank", num_mel_bins=_OUR_BANDS, scale="int16", **o) for o in ({}, options)
        )
        keys = sorted(audio, key=lambda key: len(audio[key]))
        heard = []
        for first in range(0, len(keys), _BATCH):
            inputs = [self._input(k, audio[k], plain, enhanced) for k in keys[first:][:_BATCH]]
            tokens = self._model.generate(
                torch.tensor(np.array(inputs), dtype=torch.float32),
                language="en",
                max_new_tokens=_MOST_TOKENS,
            )
            heard += self._tokenizer.batch_decode(tokens, skip_special_tokens=True)
        spoken = [self._tokenizer.normalize(text[key]) for key in keys]
        errors = sum(map(word_errors, spoken, map(self._tokenizer.normalize, heard)))
        return 100 * errors / sum(len(words.split()) for words in spoken)

    def _input(self, key: str, samples: Doubles, plain: Extractor, enhanced: Extractor) -> Doubles:
        if len(samples) >= _FRAMES * _SHIFT:
            raise FrontendError(f"{key} is longer than the 30 seconds that Whisper takes")
        centred = np.pad(samples, _LENGTH // 2, "reflect")  # So both analyses cut the same frames.
        frames = sliding_window_view(centred / 32768, _LENGTH)[::_SHIFT]
        bands = np.abs(np.fft.rfft(frames * np.hanning(_LENGTH + 1)[:-1])) ** 2 @ self._filters
        bands *= np.exp((enhanced(centred) - plain(centred)) @ self._from_our_bands)
        level = np.log10(np.pad(bands, ((0, _FRAMES - len(bands)), (0, 0))).clip(1e-10))
        return (np.maximum(level, level.max() - 8).T + 4) / 4
