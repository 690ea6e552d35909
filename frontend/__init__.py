"""A fast drop-in for Kaldi's and HTK's feature extractors, with noise suppression.

The names in ``__all__``, here and in the modules ``lhotse`` and ``torchaudio``, are the whole
public interface. Modules that start with an underscore are private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "Beamformer",
    "BeamformerStream",
    "Denoiser",
    "DenoiserStream",
    "Extractor",
    "FrontendError",
    "FrontendWarning",
    "HtkFile",
    "Separator",
    "SpeechDetector",
    "SpeechDetectorStream",
    "Stream",
    "TurnEvent",
    "TurnStream",
    "read_audio",
    "read_features",
    "read_htk",
    "write_features",
    "write_htk",
]

if TYPE_CHECKING:
    from frontend._beamformer import Beamformer, BeamformerStream
    from frontend._denoiser import Denoiser, DenoiserStream
    from frontend._detector import SpeechDetector, SpeechDetectorStream
    from frontend._errors import FrontendError, FrontendWarning
    from frontend._extractor import Extractor, Stream
    from frontend._formats.audio.recordings import read_audio
    from frontend._formats.htk.files import HtkFile, read_htk, write_htk
    from frontend._formats.kaldi.features import read_features, write_features
    from frontend._separator import Separator
    from frontend._turns import TurnEvent, TurnStream
else:
    # Imported on first use, so that a command can limit BLAS's threads before NumPy loads.
    _HOMES = {
        "Beamformer": "_beamformer",
        "BeamformerStream": "_beamformer",
        "Denoiser": "_denoiser",
        "DenoiserStream": "_denoiser",
        "Extractor": "_extractor",
        "FrontendError": "_errors",
        "FrontendWarning": "_errors",
        "HtkFile": "_formats.htk.files",
        "Separator": "_separator",
        "SpeechDetector": "_detector",
        "SpeechDetectorStream": "_detector",
        "Stream": "_extractor",
        "TurnEvent": "_turns",
        "TurnStream": "_turns",
        "read_audio": "_formats.audio.recordings",
        "read_htk": "_formats.htk.files",
        "write_htk": "_formats.htk.files",
        "read_features": "_formats.kaldi.features",
        "write_features": "_formats.kaldi.features",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'frontend' has no attribute {name!r}")
        return getattr(import_module(f"frontend.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
