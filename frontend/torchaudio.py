"""``import frontend.torchaudio as kaldi``, in place of ``torchaudio.compliance.kaldi``.

The functions have torchaudio's arguments, defaults and results, and take our enhancement options
as further keywords. A waveform is channels x samples, and is not rescaled.
"""

from functools import lru_cache
from typing import Any

from frontend._errors import FrontendError, require_extra

require_extra("torch", "train")

import torch  # noqa: E402
from torch import Tensor  # noqa: E402

from frontend._extractor import Extractor  # noqa: E402
from frontend._options import Settings, by_name, pick, spelled_as, unknown_option  # noqa: E402
from frontend._options.enhancement import OPTIONS as _ENHANCEMENT  # noqa: E402
from frontend._plan.analyses import kaldi  # noqa: E402
from frontend._tensors import like, refuse_gradient  # noqa: E402

__all__ = ["fbank", "mfcc", "spectrogram"]


def fbank(
    waveform: Tensor,
    blackman_coeff: float = 0.42,
    channel: int = -1,
    dither: float = 0.0,
    energy_floor: float = 1.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    high_freq: float = 0.0,
    htk_compat: bool = False,
    low_freq: float = 20.0,
    min_duration: float = 0.0,
    num_mel_bins: int = 23,
    preemphasis_coefficient: float = 0.97,
    raw_energy: bool = True,
    remove_dc_offset: bool = True,
    round_to_power_of_two: bool = True,
    sample_frequency: float = 16000.0,
    snip_edges: bool = True,
    subtract_mean: bool = False,
    use_energy: bool = False,
    use_log_fbank: bool = True,
    use_power: bool = True,
    vtln_high: float = -500.0,
    vtln_low: float = 100.0,
    vtln_warp: float = 1.0,
    window_type: str = "povey",
    **enhancement: Any,
) -> Tensor:
    """What compute-fbank-feats gives: frames x bands, and the energy if it is asked for."""
    return _compute("fbank", locals())


def mfcc(
    waveform: Tensor,
    blackman_coeff: float = 0.42,
    cepstral_lifter: float = 22.0,
    channel: int = -1,
    dither: float = 0.0,
    energy_floor: float = 1.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    high_freq: float = 0.0,
    htk_compat: bool = False,
    low_freq: float = 20.0,
    num_ceps: int = 13,
    min_duration: float = 0.0,
    num_mel_bins: int = 23,
    preemphasis_coefficient: float = 0.97,
    raw_energy: bool = True,
    remove_dc_offset: bool = True,
    round_to_power_of_two: bool = True,
    sample_frequency: float = 16000.0,
    snip_edges: bool = True,
    subtract_mean: bool = False,
    use_energy: bool = False,
    vtln_high: float = -500.0,
    vtln_low: float = 100.0,
    vtln_warp: float = 1.0,
    window_type: str = "povey",
    **enhancement: Any,
) -> Tensor:
    """What compute-mfcc-feats gives: frames x num_ceps."""
    return _compute("mfcc", locals())


def spectrogram(
    waveform: Tensor,
    blackman_coeff: float = 0.42,
    channel: int = -1,
    dither: float = 0.0,
    energy_floor: float = 1.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    min_duration: float = 0.0,
    preemphasis_coefficient: float = 0.97,
    raw_energy: bool = True,
    remove_dc_offset: bool = True,
    round_to_power_of_two: bool = True,
    sample_frequency: float = 16000.0,
    snip_edges: bool = True,
    subtract_mean: bool = False,
    window_type: str = "povey",
    **enhancement: Any,
) -> Tensor:
    """What compute-spectrogram-feats gives: frames x bins, with the energy in the first."""
    return _compute("spectrogram", locals())


class _ShortWaveformError(FrontendError, AssertionError):
    """torchaudio asserts the length, and loaders catch that to skip an utterance."""


def _compute(kind: str, arguments: Settings) -> Tensor:
    options = arguments.copy()  # A debugger may refill the caller's locals().
    waveform, enhancement = options.pop("waveform"), options.pop("enhancement")
    samples = _one_channel(waveform, options.pop("channel"))
    min_duration = options.pop("min_duration")
    extractor, frame_length = _extractor(kind, tuple(options.items()), tuple(enhancement.items()))
    count = samples.shape[0]
    if count < frame_length:
        raise _ShortWaveformError(f"waveform has {count} samples, but a frame needs {frame_length}")
    if count < min_duration * extractor.sample_frequency:
        return waveform.new_empty(0)
    # Drawn from torch's generator, which a DataLoader seeds anew for each worker and epoch.
    key = str(torch.randint(2**62, (), device="cpu").item()) if options["dither"] else ""
    return like(waveform, extractor(samples, key=key), same_type=True)


def _one_channel(waveform: Tensor, channel: int) -> Any:
    if not isinstance(waveform, Tensor):
        raise FrontendError(f"waveform must be a tensor, but is {type(waveform).__name__}")
    if waveform.ndim != 2 or not waveform.is_floating_point():
        raise FrontendError(
            f"waveform must be floats, channels x samples, but is {waveform.dtype} of shape "
            f"{tuple(waveform.shape)}"
        )
    refuse_gradient(waveform, "waveform")
    if (index := max(channel, 0)) >= waveform.shape[0]:
        raise FrontendError(f"waveform has {waveform.shape[0]} channel(s), so no channel={index}")
    if waveform.dtype == torch.float32 and waveform.is_cpu:  # NumPy indexes faster than torch.
        return waveform.numpy(force=True)[index]
    return waveform[index]


_Items = tuple[tuple[str, Any], ...]


@lru_cache(maxsize=64)
def _extractor(kind: str, analysis: _Items, enhancement: _Items) -> tuple[Extractor, int]:
    """Also the frame length, in samples."""
    own, known = by_name(kaldi.OPTIONS[kind]), by_name(_ENHANCEMENT)
    with spelled_as("keywords"):
        if unknown := dict(enhancement).keys() - known.keys():
            raise unknown_option(min(unknown), own | known)
        options = pick(own.values(), {name: _plain(v, own[name].type) for name, v in analysis})
    # Kaldi rounds these to samples in float32, and torchaudio does not. Half a sample more than
    # torchaudio's count gives that count either way.
    rate, sizes = options["sample_frequency"], {}
    for name in ("frame_length", "frame_shift"):
        sizes[name] = int(rate * options[name] * 0.001)
        if sizes[name]:
            options[name] = (sizes[name] + 0.5) * 1000 / rate
    return Extractor(kind, scale="int16", **options, **dict(enhancement)), sizes["frame_length"]


def _plain(value: Any, wanted: type) -> Any:
    """torchaudio checks no types, so its callers pass 0 for False, and rates as tensors."""
    value = value.item() if isinstance(value, Tensor) else value
    return bool(value) if wanted is bool and value in (0, 1, None) else value
