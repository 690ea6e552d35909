"""Our features for lhotse, and so for k2 and icefall. Importing this module registers them."""

import os
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError, require_extra, warn

require_extra("lhotse", "lhotse")

import torch  # noqa: E402
from lhotse.features.base import FeatureExtractor, register_extractor  # noqa: E402

from frontend import _limits  # noqa: E402
from frontend._arrays import Floats, as_array  # noqa: E402
from frontend._extractor import Extractor  # noqa: E402
from frontend._tensors import like  # noqa: E402

__all__ = ["FrontendConfig", "FrontendFbank", "FrontendMfcc"]

# Those of lhotse's own Fbank and Mfcc, where they differ from Kaldi's.
_DEFAULTS = {"dither": 0.0, "snip_edges": False, "high_freq": -400.0, "use_energy": False}


@dataclass
class FrontendConfig:
    """``options`` are those of ``frontend.Extractor``, with the defaults of lhotse's own features.

    lhotse's features are those of samples within ±1, whose logarithms lie 20.8 below Kaldi's.
    ``kaldi_scale=False`` gives that level, for a model that was trained on them.
    """

    sampling_rate: int = 16000
    kaldi_scale: bool = True
    options: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Paths become text, which is all that YAML can load again."""
        options = self.options.items()
        plain = {name: os.fspath(v) if isinstance(v, os.PathLike) else v for name, v in options}
        return asdict(self) | {"options": plain}

    @staticmethod
    def from_dict(data: dict[str, Any]) -> "FrontendConfig":
        return FrontendConfig(**data)


class _Features(FeatureExtractor):  # type: ignore[misc]
    config_type = FrontendConfig
    _kind: str
    _bands: int

    def __init__(self, config: FrontendConfig | None = None) -> None:
        super().__init__(config)
        options = self.config.options
        if options.get("snip_edges") or options.keys() & {"sample_frequency", "scale"}:
            raise FrontendError(
                "lhotse counts frames as snip_edges=False does, and the config's sampling_rate "
                "and kaldi_scale stand for sample_frequency and scale"
            )
        self._extractor = Extractor(
            self._kind,
            scale=None if self.config.kaldi_scale else "int16",
            sample_frequency=self.config.sampling_rate,
            **{**_DEFAULTS, "num_mel_bins": self._bands, **options},
        )
        self._dithers = bool(self._extractor.settings["dither"])

    @property
    def frame_shift(self) -> float:
        return self._extractor.frame_shift

    def feature_dim(self, sampling_rate: int) -> int:
        return self._extractor.dimension

    def to(self, device: Any) -> "_Features":
        """The work stays on the CPU, and each result goes to the device of its samples."""
        return self

    def extract(self, samples: Any, sampling_rate: int) -> Any:
        """As in lhotse, a tensor gives a tensor, and of (channels, samples) the first is used."""
        array = self._first_channel(samples, sampling_rate)
        return like(samples, self._extractor(array, key=self._key(array)))

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """Rows are cut to their `lengths` first, since padding would enter the statistics.

        It takes as many threads as torch does, which is one in a DataLoader's worker.
        """
        is_list = isinstance(samples, list)
        rows = samples if is_list or samples.ndim > 1 else [samples]
        if lengths is not None:
            rows = [row[..., : int(length)] for row, length in zip(rows, lengths, strict=True)]
        arrays = [self._first_channel(row, sampling_rate) for row in rows]
        keys = [self._key(array) for array in arrays]
        padded, frames = self._extractor.batch(arrays, threads=torch.get_num_threads(), keys=keys)
        results = [like(row, padded[i, : frames[i]]) for i, row in enumerate(rows)]
        # These are lhotse's forms, but a padded batch of one stays a batch, as its callers assume.
        if len(results) == 1 and lengths is None:
            return results if is_list else results[0]
        return like(rows[0], padded) if len(set(frames)) == 1 else results

    def _first_channel(self, samples: Any, sampling_rate: int) -> NDArray[Any]:
        if sampling_rate != self.config.sampling_rate:
            raise FrontendError(
                f"the audio is sampled at {sampling_rate} Hz, but the config's sampling_rate is "
                f"{self.config.sampling_rate}; change that, or resample the cuts"
            )
        array = as_array(samples, "samples")
        if array.ndim == 2 and 1 <= len(array) <= min(_limits.CHANNELS, max(1, array.shape[1])):
            if len(array) > 1:
                warn(f"using the first of {len(array)} channels")
            return array[0]
        return array

    def _key(self, samples: NDArray[Any]) -> str:
        """lhotse does not say which cut this is, so the samples decide the dither."""
        return f"{zlib.crc32(samples.tobytes()):x}" if self._dithers else ""


@register_extractor
class FrontendMfcc(_Features):
    name = "frontend-mfcc"
    _kind, _bands = "mfcc", 23


@register_extractor
class FrontendFbank(_Features):
    name = "frontend-fbank"
    _kind, _bands = "fbank", 80

    # lhotse pads and mixes stored features with these. Mixing holds only without post steps.
    @staticmethod
    def mix(features_a: Floats, features_b: Floats, energy_scaling_factor_b: float) -> NDArray[Any]:
        return np.logaddexp(features_a, FrontendFbank.scale(features_b, energy_scaling_factor_b))

    @staticmethod
    def scale(features: Floats, energy_scaling_factor: float) -> NDArray[Any]:
        return features + np.float32(np.log(max(energy_scaling_factor, 1e-30)))

    @staticmethod
    def compute_energy(features: Floats) -> float:
        return float(np.exp(features, dtype=np.float64).sum())
