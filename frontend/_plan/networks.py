"""The weights that settings choose, and what follows from them."""

from typing import TYPE_CHECKING

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._options import BUILT_IN, Settings, flag
from frontend._options.methods import LEARNED_MODEL, METHODS, SUBBAND_RNN_MODELS
from frontend._plan import Analysis, transform

if TYPE_CHECKING:
    from frontend._models.subband_rnn.model_file import Model


def arrays(settings: Settings, analysis: Analysis) -> dict[str, Floats | Doubles]:
    """The matrices that the kernel of a network reads."""
    if _network(settings) == "subband-rnn":
        return _subband_rnn(settings).for_core()
    from frontend._models.mel_cnn import model_file  # Plain features need neither network's.
    from frontend._plan import mel_cnn_bands

    is_built_in = _built_in_name(settings, ("robust",))
    weights = model_file.load(model_file.BUILT_IN if is_built_in else settings["learned_model"])
    return weights | {
        "own_bands": mel_cnn_bands.filterbank(analysis),
        "shares": mel_cnn_bands.shares(analysis),
    }


def hears_voice(settings: Settings) -> bool:
    """Whether the method is a voice model, which also gives the probability of a voice."""
    return _network(settings) == "subband-rnn" and _subband_rnn(settings).kind.is_voice


def is_detector(settings: Settings) -> bool:
    """Whether the model gives only that probability."""
    return hears_voice(settings) and _subband_rnn(settings).is_detector


def for_detecting(settings: Settings) -> Settings:
    """With the detector in place of a built-in model that has one."""
    from frontend._models.subband_rnn import model_file

    if name := model_file.DETECTORS.get(_built_in_name(settings, SUBBAND_RNN_MODELS) or ""):
        return settings | {"learned_model": model_file.built_in(name)}
    return settings


def looks_ahead(settings: Settings) -> bool:
    """For settings that hear a voice."""
    return _subband_rnn(settings).timing != "live"


def transform_for(name: str, rate: float) -> transform.Transform:
    """The one in which this method denoises audio."""
    method = METHODS[name]
    if method.is_ahead:
        from frontend._plan import subband_rnn_bands

        return subband_rnn_bands.for_rate(rate)
    return transform.per_bin(rate) if method.tracks == "bins" else transform.per_mel_band(rate)


def _network(settings: Settings) -> str | None:
    method = METHODS.get(settings["suppress"])
    return method.network if method else None


def _subband_rnn(settings: Settings) -> "Model":
    from frontend._models.subband_rnn import model_file

    name = _built_in_name(settings, SUBBAND_RNN_MODELS)
    return model_file.load(model_file.built_in(name) if name else settings["learned_model"])


def _built_in_name(settings: Settings, names: tuple[str, ...]) -> str | None:
    """Of the model that is chosen, or by default the first; None for a file."""
    chosen = settings.get("learned_model", BUILT_IN + names[0])
    if LEARNED_MODEL.names(chosen):
        return None
    if (name := chosen.removeprefix(BUILT_IN)) not in names:
        raise FrontendError(
            f"the model {name} is not one of {flag('suppress', settings['suppress'])}; use "
            f"{flag('preset', name)}"
        )
    return name
