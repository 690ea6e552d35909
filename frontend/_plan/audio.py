"""The plans whose result is audio, or the probability of a voice in it."""

from frontend._options import Settings
from frontend._plan import Plan, detection, networks, stages
from frontend._plan.analyses.resampling import resampler


def plan(
    settings: Settings, rate: float, voice: detection.Voice = None, *, beamforms: bool = False
) -> Plan:
    """Its streams take samples x channels, and fill the output "audio" on the 16-bit scale.

    With `voice`, they fill the output of that name every 10 ms.
    """
    if voice == "alone":
        settings = networks.for_detecting(settings)
    own = settings.get("resample", rate)
    resampling = [] if own == rate else [resampler(rate, own, for_listening=True)]
    request = stages.Request(settings, own, beamforms=beamforms, voice=voice)
    track = detection.track(settings, own, detection.even_grid(own), voice) if voice else None
    return Plan([*resampling, *stages.chosen(request)], voice=track)
