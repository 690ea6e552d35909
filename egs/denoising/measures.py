"""Scores and transcripts of audio, each computed once and kept by the audio's content."""

import argparse
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from frontend import FrontendError
from frontend._arrays import Doubles
from frontend._evaluate.words import word_errors

from conditions import RATE, Pcm

_RECOGNISERS = "facebook/wav2vec2-base-960h,openai/whisper-tiny"
_BATCH = 12
_WHISPER_SECONDS = 30
_MOST_TOKENS = 100  # Bounds the loops that Whisper falls into in heavy noise.
Group = tuple[Pcm, ...]


class Journal:
    """A line of JSON per result, appended as it is found, so that a killed run loses little."""

    def __init__(self, path: Path) -> None:
        self._path = path
        text = path.read_text("utf-8") if path.exists() else ""
        whole = text[: text.rfind("\n") + 1]
        if whole != text:
            path.write_text(whole, "utf-8")
        self._results: dict[str, Any] = dict(map(json.loads, whole.splitlines()))

    def get(
        self, groups: Sequence[Group], compute: Callable[[list[Group]], list[Any]]
    ) -> list[Any]:
        keys = [hashlib.sha256(np.concatenate(g).tobytes()).hexdigest()[:16] for g in groups]
        missing = {
            k: group for k, group in zip(keys, groups, strict=True) if k not in self._results
        }
        order = sorted(missing, key=lambda key: len(missing[key][0]))
        for first in tqdm(range(0, len(order), _BATCH), self._path.stem, disable=None, leave=False):
            batch = order[first : first + _BATCH]
            found = dict(zip(batch, compute([missing[key] for key in batch]), strict=True))
            with self._path.open("a", encoding="utf-8") as file:
                file.writelines(json.dumps(entry) + "\n" for entry in found.items())
            self._results |= found
        return [self._results[key] for key in keys]


def quality(pairs: list[Group]) -> list[list[float]]:
    """Wide-band PESQ, STOI and SI-SDR in dB, of each (denoised, clean)."""
    from pesq import pesq
    from pystoi import stoi

    floats = [(denoised / 32768, clean / 32768) for denoised, clean in pairs]
    return [[pesq(RATE, c, d, "wb"), float(stoi(c, d, RATE)), si_sdr(d, c)] for d, c in floats]


def si_sdr(denoised: Any, clean: Any) -> float:
    """Le Roux et al., "SDR: half-baked or well done?"."""
    denoised, clean = denoised - denoised.mean(), clean - clean.mean()
    target = clean * (denoised @ clean) / (clean @ clean)
    return float(10 * np.log10(target @ target / (np.square(denoised - target).sum() + 1e-20)))


class Recogniser:
    """A Whisper or a CTC model from transformers, decoding greedily. It loads when first needed."""

    def __init__(
        self, name: str, work: Path, *, bfloat16: bool = False, most_tokens: int = _MOST_TOKENS
    ) -> None:
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        self.name, self._most_tokens = name, most_tokens
        self._dtype = "bfloat16" if bfloat16 else "float32"
        self._is_whisper = transformers.AutoConfig.from_pretrained(name).model_type == "whisper"
        self._processor = transformers.AutoProcessor.from_pretrained(name)
        stem = re.sub(r"[^\w.-]+", "_", name) + ("-bfloat16" if bfloat16 else "")
        self._journal = Journal(work / f"{stem}.jsonl")

    def hear(self, audio: Sequence[Pcm]) -> list[str]:
        return self._journal.get([(samples,) for samples in audio], self._transcribe)

    def count_words(self, texts: Sequence[str]) -> Doubles:
        return np.array([len(self._normalise(text).split()) for text in texts], float)

    def count_errors(self, texts: Sequence[str], audio: Sequence[Pcm]) -> Doubles:
        return np.fromiter(map(self.differences, texts, self.hear(audio)), float)

    def differences(self, spoken: str, heard: str) -> int:
        return word_errors(self._normalise(spoken), self._normalise(heard))

    def _normalise(self, text: str) -> str:
        if self._is_whisper:
            return self._processor.tokenizer.normalize(text)
        return " ".join(re.findall(r"[\w']+", text.upper()))

    def _transcribe(self, groups: list[Group]) -> list[str]:
        import torch

        waves = [samples / np.float32(32768) for (samples,) in groups]
        with torch.inference_mode():
            if not self._is_whisper:  # One at a time, since padding changes what wav2vec 2.0 hears.
                best = [self._model(**self._inputs(wave)).logits[0].argmax(-1) for wave in waves]
                return [self._processor.decode(path) for path in best]
            if max(map(len, waves)) > _WHISPER_SECONDS * RATE:
                raise FrontendError(f"Whisper takes at most {_WHISPER_SECONDS} seconds at a time")
            tokens = self._model.generate(
                **self._inputs(waves), language="en", max_new_tokens=self._most_tokens
            )
        return self._processor.batch_decode(tokens, skip_special_tokens=True)

    def _inputs(self, audio: Any) -> Any:
        inputs = self._processor(audio, sampling_rate=RATE, return_tensors="pt")
        return inputs.to(self._model.dtype)

    @cached_property
    def _model(self) -> Any:
        from transformers import AutoModelForCTC, AutoModelForSpeechSeq2Seq

        loader = AutoModelForSpeechSeq2Seq if self._is_whisper else AutoModelForCTC
        return loader.from_pretrained(self.name, dtype=self._dtype)


def add_recogniser_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--recognisers", default=_RECOGNISERS, help="models by name or path, or nothing for none")
    add("--bfloat16", action="store_true", help="run them so; quicker on a processor that has it")


def recognisers(arguments: argparse.Namespace) -> Iterator[Recogniser]:
    for name in filter(None, arguments.recognisers.split(",")):
        yield Recogniser(name, arguments.work, bfloat16=arguments.bfloat16)
