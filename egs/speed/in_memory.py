"""Calls from Python, beside other packages'. A peer that is not installed is left out."""

import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from frontend import Beamformer, Denoiser, Extractor, FrontendError, SpeechDetector
from frontend._arrays import Floats

from common.markdown import table
from workload import METHODS, RATE, Workload, best_seconds

Call = Callable[[Floats], Any]
# What asrfront computes. The other peers are set to the same.
_FBANK: dict[str, Any] = {"num_mel_bins": 80, "window_type": "hamming", "dither": 0}
_CHUNK = RATE // 100
_NETWORKS = ("voice", "voice-live", "gentle", "robust2", "live", "robust")
_MICROPHONES = 6


def _asrfront() -> Call:
    from asrfront import sensevoice

    return sensevoice.fbank_raw


def _native_stream() -> Call:
    """Takes samples on the 16-bit scale, and returns the new rows."""
    import kaldi_native_fbank as native

    options = native.FbankOptions()
    options.frame_opts.dither, options.frame_opts.window_type = 0, "hamming"
    options.mel_opts.num_bins = 80
    fbank, done = native.OnlineFbank(options), 0

    def push(samples: Floats) -> Any:
        nonlocal done
        fbank.accept_waveform(RATE, samples.tolist())  # Quicker than giving it the array.
        first, done = done, fbank.num_frames_ready
        return [fbank.get_frame(index) for index in range(first, done)]

    return push


def _kaldi_native_fbank() -> Call:
    return lambda samples: np.array(_native_stream()(32768 * samples))


def _lhotse() -> Call:
    import torch
    from lhotse import Fbank, FbankConfig

    torch.set_num_threads(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It advises against Kaldi's framing.
        fbank = Fbank(FbankConfig(window_type="hamming", snip_edges=True, high_freq=0))
    return lambda samples: fbank.extract(32768 * samples, RATE)


def _librosa() -> Call:
    import librosa

    options: Any = {"n_fft": 512, "win_length": 400, "hop_length": _CHUNK, "n_mels": 80}
    return lambda y: np.log(librosa.feature.melspectrogram(y=y, sr=RATE, **options) + 1e-10)


def _logmmse() -> Call:
    errors = np.geterr()
    from logmmse import logmmse

    np.seterr(**errors)  # Importing it makes every floating-point warning fatal.
    return lambda samples: logmmse((32768 * samples).astype(np.int16), RATE)


def _noisereduce() -> Call:
    from noisereduce import reduce_noise

    return lambda samples: reduce_noise(samples, RATE)


def _pyrnnoise() -> Call:
    from common.rnnoise import denoise

    return lambda samples: denoise(32768 * samples.astype(np.float64), RATE)


_SAME_FEATURES = {
    "asrfront": _asrfront,
    "kaldi_native_fbank": _kaldi_native_fbank,
    "lhotse": _lhotse,
}
_DENOISERS = {"logmmse": _logmmse, "noisereduce": _noisereduce, "pyrnnoise": _pyrnnoise}


def _installed(makers: dict[str, Callable[[], Call]]) -> dict[str, Call]:
    for name in (name for name in makers if not find_spec(name)):
        print(f"Leaving out {name}, which is not installed", file=sys.stderr)
    return {name: make() for name, make in makers.items() if find_spec(name)}


def _ours(method: str) -> Extractor:
    return Extractor("fbank", **_FBANK, **METHODS[method])


def _floats(work: Workload, seconds: float) -> list[Floats]:
    return [(samples / 32768).astype(np.float32) for samples in work.utterances(seconds)]


def _each(call: Call, audio: list[Floats]) -> None:
    for samples in audio:
        call(samples)


def _speeds(calls: dict[str, Call], audio: list[Floats], rounds: int) -> dict[str, float]:
    """In multiples of real time."""
    for call in calls.values():
        call(audio[0])  # A peer may compile itself at first, and a slow round is not repeated.
    seconds = best_seconds({n: partial(_each, call, audio) for n, call in calls.items()}, rounds)
    return {name: sum(map(len, audio)) / RATE / taken for name, taken in seconds.items()}


def against_packages(work: Workload, hours: float) -> str:
    audio, plain = _floats(work, 300 * hours), _ours("plain")
    same = _installed(_SAME_FEATURES)
    notes = {"librosa": "Other mel filters"} | dict.fromkeys(_DENOISERS, "Audio out, no features")
    for name, call in same.items():
        difference = max(np.abs(call(samples) - plain(samples)).max() for samples in audio[:10])
        if difference > 0.05:
            raise FrontendError(f"{name} differs from us by {difference}, so its work differs")
        notes[name] = f"Within {difference:.4f} of ours"
    ours: dict[str, Call] = {
        f"ours, {m}": _ours(m) for m in ("plain", "mfcc-mmse", "lsa", "robust", "voice")
    }
    speeds = _speeds(ours | same | _installed({"librosa": _librosa}), audio, 5)
    speeds |= _speeds(_installed(_DENOISERS), _floats(work, 15 * hours), 2)
    rows = [
        (name, f"{speed:,.0f}", f"{speeds['ours, plain'] / speed:,.1f}", notes.get(name, ""))
        for name, speed in sorted(speeds.items(), key=lambda pair: -pair[1])
    ]
    text = "The features are 80 log mel bands without dither, from float32 utterances."
    return f"{text}\n\n{table(('', 'Times real time', 'Time, over ours', 'Output'), rows)}"


def streams(work: Workload, hours: float) -> str:
    chunks = work.continuous(round(60 * hours)).astype(np.float32).reshape(-1, _CHUNK)
    pushes: dict[str, Call] = {
        f"ours, {m}": _ours(m).stream(scale="int16").push for m in ("plain", "lsa", "voice")
    }
    pushes |= _installed({"kaldi_native_fbank": _native_stream})
    times: dict[str, list[int]] = {name: [] for name in pushes}
    for turn in np.array_split(chunks, 10):
        for name, push in pushes.items():
            for chunk in turn:
                start = time.perf_counter_ns()
                push(chunk)
                times[name].append(time.perf_counter_ns() - start)
    rows = [(name, *np.percentile(taken, [50, 99]) / 1000) for name, taken in times.items()]
    text = "These are microseconds per push of 10 ms, for the same features, with the row read out."
    return f"{text}\n\n{table(('', 'Median', '99th percentile'), rows)}"


def audio_stages(work: Workload, hours: float) -> str:
    """The presets, and all else that takes audio but gives no features."""
    calls: dict[str, Call] = {f"`denoise --preset={p}`": Denoiser(preset=p) for p in _NETWORKS}
    calls["`denoise --dereverb --suppress=none`"] = Denoiser(dereverb=True, suppress="none")
    calls["`vad`"] = SpeechDetector()
    speeds = _speeds(calls, _floats(work, 150 * hours), 5)

    speech = work.continuous(max(2, 16 * hours)) / 32768
    hiss = 0.01 * np.random.default_rng(0).standard_normal((len(speech), _MICROPHONES))
    array = np.stack([np.roll(speech, n) for n in range(_MICROPHONES)], axis=1) + hiss
    beamformers: dict[str, Call] = {
        f"`beamform`, on {_MICROPHONES} channels": Beamformer(),
        "The same with `--dereverb=false`": Beamformer(dereverb=False),
    }
    speeds |= _speeds(beamformers, [array.astype(np.float32)], 3)
    rows = [(name, f"{speed:,.0f}") for name, speed in speeds.items()]
    text = "These are the calls in Python that the commands stand on."
    return f"{text}\n\n{table(('', 'Times real time'), rows)}"


def quiet_audio(work: Workload, hours: float) -> tuple[str, str]:
    speech = (work.continuous(30 * hours) / 32768).astype(np.float32)
    sounds = (speech, 0 * speech, 1e-4 * speech, 1e-25 * speech)
    ratios = []
    for extractor in map(_ours, METHODS):
        seconds = best_seconds({n: partial(extractor, s) for n, s in enumerate(sounds)}, 7)
        ratios += [seconds[n] / seconds[0] for n in range(1, len(sounds))]
    return (
        "Time for zeros, or speech at -80 or -500 dB, over speech's: the worst",
        f"{max(ratios):.2f}",
    )


def two_threads(work: Workload, hours: float) -> tuple[str, str]:
    extractor, audio = Extractor(), _floats(work, 1800 * hours)

    def run(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(partial(_each, extractor), (audio[n::threads] for n in range(threads))))

    seconds = best_seconds({threads: partial(run, threads) for threads in (1, 2)}, 7)
    return (
        "Throughput of two threads on one `Extractor`, over one's",
        f"{seconds[1] / seconds[2]:.2f}",
    )
