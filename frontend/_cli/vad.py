"""vad: which frames of a Kaldi recipe's features hold a voice."""

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._cli.tally import Tally
from frontend._errors import FrontendError, warn
from frontend._formats import contents
from frontend._formats.kaldi.objects import encode_array
from frontend._formats.kaldi.waves import open_waves
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import (
    Option,
    Settings,
    by_name,
    details,
    enhancement,
    flag,
    pick,
    with_defaults,
)
from frontend._plan import detection
from frontend._plan.analyses import kaldi
from frontend._run import extracting, inputs

FRAMES = ("frame_length", "frame_shift", "snip_edges")
_TIMING = (*FRAMES, "sample_frequency", "allow_downsample", "allow_upsample")
_ANALYSIS = by_name(option for own in kaldi.OPTIONS.values() for option in own)
OF_FEATURES = tuple(_ANALYSIS.values())
OPTIONS = (
    Option("probabilities", bool, False, "Write those, and not a decision of 0 or 1"),
    detection.THRESHOLD,
)
_SELECTION = extracting.CHANNEL, extracting.MIN_DURATION
_PRESETS = by_name(detection.OPTIONS)["preset"].choices
_USAGE = command_line.Usage(
    "Decides which frames hold a voice, and writes a vector for each utterance, as compute-vad\n"
    "does. Give it the --config of the features, and it has their frames.",
    "WAV_RSPECIFIER VAD_WSPECIFIER",
    {
        "Accepted from the features' config, with no effect": details(
            *(o for o in OF_FEATURES if o.name not in _TIMING),
            *(o for o in enhancement.OPTIONS if o.name not in by_name(detection.OPTIONS)),
            *extracting.WARPING,
            extracting.COMPRESS,
        ),
        "Options": (*OPTIONS, *detection.OPTIONS, *_SELECTION),
        "The frames": [_ANALYSIS[name] for name in _TIMING],
    },
    first=("config",),
)


def run(invocation: Invocation) -> int:
    given, (rspecifier, wspecifier) = command_line.parse(invocation, _USAGE)
    own = with_defaults(OPTIONS, given)
    if own["probabilities"] and "threshold" in given:
        raise FrontendError("--threshold has no effect with --probabilities")
    options = as_features(given) | pick(_SELECTION, given)
    detector = extracting.Extracting("fbank", options, "alone")
    tally = Tally(invocation)
    with open_waves(rspecifier) as waves:
        named = inputs.named(detection.OPTIONS, options, *invocation.configs)
        with TableWriter(wspecifier, contents.VECTORS, inputs.table(waves), named) as writer:
            for key, found, _, _ in detector.extract(waves, tally.skip):
                values = found.ravel()
                if not own["probabilities"]:
                    values = detection.decide(values, own["threshold"])
                writer.write(key, encode_array(values, text=writer.text))
                tally.written += 1
    return tally.finish()


def as_features(given: Settings) -> Settings:
    """The options of features with these frames, behind a voice model."""
    if (preset := given.get("preset", "voice")) not in _PRESETS:  # From the features' config.
        warn(f"{flag('preset', preset)} detects no voice, so {flag('preset', 'voice')} is used")
        given = given | {"preset": None, "learned_model": None}
    timing = {name: given[name] for name in _TIMING if name in given}
    return detection.resolve(given) | timing | {"num_mel_bins": 3}
