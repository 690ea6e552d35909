"""The options of separating talkers: the beamformer's, and their number."""

from collections.abc import Mapping

from frontend._options import Option, Settings, audio, by_name, pick

TALKERS = Option("talkers", int, None, "How many there are, if that is known", 1, 16)
JOBS = Option("jobs", int, 1, "Threads for one recording, or processes for a corpus", 1, 1024)
_DEREVERB_SECONDS = 30.0
_USUAL = by_name(audio.FOR_ARRAYS)
OWN = (
    _USUAL["dereverb_taps"]._replace(
        help="Frames that predict it; by default 20 to 3, by channels"
    ),
    _USUAL["dereverb_delay"]._replace(help="Frames of 16 ms since the last of those"),
    _USUAL["dereverb_block"]._replace(default=_DEREVERB_SECONDS),
)
OPTIONS = (TALKERS, *(_USUAL | by_name(OWN)).values())


def resolve(given: Mapping[str, object]) -> Settings:
    settings = audio.resolve_for_array(given) | pick([TALKERS], given)
    if settings["dereverb"] and given.get("dereverb_block") is None:
        settings["dereverb_block"] = _DEREVERB_SECONDS
    return settings
