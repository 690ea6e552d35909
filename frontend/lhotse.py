"""Our features for lhotse, and so for k2 and icefall. Importing this module registers them."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError, require_extra

require_extra("lhotse", "lhotse")

from lhotse.features.base import FeatureExtractor, register_extractor  # noqa: E402

from frontend._arrays import Floats  # noqa: E402
from frontend._extractor import Extractor  # noqa: E402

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
        return asdict(self)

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

    @property
    def frame_shift(self) -> float:
        return self._extractor.frame_shift

    def feature_dim(self, sampling_rate: int) -> int:
        return self._extractor.dimension

    def extract(self, samples: Any, sampling_rate: int) -> Any:
        """One channel, as (samples,) or (1, samples). A tensor gives a tensor, as in lhotse."""
        if sampling_rate != self.config.sampling_rate:
            raise FrontendError(
                f"the audio is sampled at {sampling_rate} Hz, but the config's sampling_rate is "
                f"{self.config.sampling_rate}; change that, or resample the cuts"
            )
        is_tensor = hasattr(samples, "detach")
        array = samples.detach().cpu().numpy() if is_tensor else np.asarray(samples)
        features = self._extractor(array[0] if array.ndim == 2 and len(array) == 1 else array)
        return samples.new_tensor(features, dtype=samples.float().dtype) if is_tensor else features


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
