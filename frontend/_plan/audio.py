"""The plans whose result is audio, or the probability of a voice in it."""

from frontend._options import Settings
from frontend._plan import Plan, detection, stages
from frontend._plan.analyses.resampling import resampler


def plan(
    settings: Settings, rate: float, voice: detection.Voice = None, *, beamforms: bool = False
) -> Plan:
    """Its streams take samples x channels, and fill the output "audio" on the 16-bit scale.

    With `voice`, they fill the output of that name every 10 ms.
    """
    own = settings.get("resample", rate)
    resampling = [] if own == rate else [resampler(rate, own, for_listening=True)]
    chosen, track = stages.with_track(stages.Request(settings, own, beamforms, voice))
    return Plan([*resampling, *chosen], voice=track)
