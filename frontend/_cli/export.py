"""export: a plan as one file, for frontend-run and the C library."""

from collections.abc import Sequence

from frontend import _exporting, _limits
from frontend._beamformer import Beamformer
from frontend._cli import command_line, vad
from frontend._cli.invocation import Invocation
from frontend._denoiser import Denoiser
from frontend._detector import SpeechDetector
from frontend._errors import FrontendError
from frontend._extractor import Extractor
from frontend._formats import contents, guard
from frontend._formats.io.sink import write_whole
from frontend._options import (
    Option,
    Settings,
    audio,
    by_name,
    details,
    enhancement,
    flag,
    pick,
    refuse_idle,
)
from frontend._plan import detection
from frontend._plan.analyses import afe, etsi, kaldi, registry, whisper
from frontend._run import extracting, inputs

_KINDS = (*kaldi.OPTIONS, "whisper", "htk", "etsi", "afe", "denoise", "beamform", "vad")
_PROCESSORS = {"denoise": Denoiser, "beamform": Beamformer, "vad": SpeechDetector}
_KIND = Option("kind", str, "mfcc", "What it computes", choices=_KINDS)
_HTK_CONFIG = Option("htk_config", str, None, "For htk: the config of HCopy")
_RATE = Option(
    "sample_frequency",
    float,
    None,
    "Of the input. By default features take 16000, and the rest all the usual rates",
    1,
    _limits.SAMPLE_RATE,
)
OPTIONS = (_KIND, _RATE, _HTK_CONFIG)
# They are known here, so that the refusal can say why.
_NEEDING_PYTHON = {
    "add_pitch": "pitch is tracked over a whole utterance",
    "post_utt2spk": "it pools over the utterances of a list",
    "vtln_map": f"it looks up each utterance's warp; export a plan for each {flag('vtln_warp')}",
    "utt2spk": "it looks a speaker up for each utterance",
    "min_duration": "it skips the utterances of a list",
}
_ANALYSIS = by_name(
    o for own in (afe.OPTIONS, etsi.OPTIONS, whisper.OPTIONS, *kaldi.OPTIONS.values()) for o in own
)
_USAGE = command_line.Usage(
    "Writes a plan: one file with every setting, table and weight, which frontend-run and the C\n"
    "library run without Python. The options are those of the command that the kind stands for.",
    "PLAN",
    {
        "Analysis options": details(*(o for o in _ANALYSIS.values() if o.name != _RATE.name)),
        "Refused, since they need Python": details(
            registry.ADD_PITCH, extracting.MIN_DURATION, *extracting.WARPING
        ),
        "Options": OPTIONS,
        "For audio": [
            o
            for o in by_name((*audio.OPTIONS, *audio.FOR_ARRAYS, audio.CHANNEL_OR_EACH)).values()
            if o not in audio.ENHANCEMENT
        ],
        "Enhancement options": enhancement.OPTIONS,
    },
    first=("kind", "preset", "config", "sample_frequency"),
)


def run(invocation: Invocation) -> int:
    given, (path,) = command_line.parse(invocation, _USAGE)
    kind = given.pop("kind", _KIND.default)
    if kind == "pitch":
        raise FrontendError(f"--kind=pitch cannot be exported: {_NEEDING_PYTHON['add_pitch']}")
    _KIND.check(kind)
    for name, cause in _NEEDING_PYTHON.items():
        if given.pop(name, None):
            raise FrontendError(f"{flag(name)} cannot be exported: {cause}")
    if given.get("channel") == -1:  # As Kaldi's configs say that there is only one.
        del given["channel"]
    reads = inputs.named(enhancement.OPTIONS, given, given.get("htk_config"), *invocation.configs)
    guard.check([reads], [guard.file(path, contents.PLAN)])
    write_whole(path, _export(kind, given))
    invocation.log(f"Wrote {path}; run it with frontend-run {path} IN.wav OUT")
    return 0


def _export(kind: str, given: Settings) -> bytes:
    def take(*groups: Sequence[Option]) -> Settings:
        options = [option for group in groups for option in group]
        refuse_idle(given.keys() - by_name(options).keys(), f"with --kind={kind}")
        return pick(options, given)

    rate = round(_RATE.check(given[_RATE.name])) if _RATE.name in given else None
    if kind in _PROCESSORS and not (kind == "vad" and given.keys() & vad.FRAMES):
        make = _PROCESSORS[kind]
        chosen = take(make._OPTIONS, vad.OF_FEATURES if kind == "vad" else [_RATE])
        return _exporting.of_audio(kind, make(rate or 16000, **pick(make._OPTIONS, chosen)), rate)
    if kind == "vad":
        chosen = take(detection.OPTIONS, vad.OF_FEATURES, [audio.CHANNEL])
        return _exporting.of_features(
            kind, Extractor("fbank", **vad.as_features(chosen)), chosen.get("channel")
        )

    own = (_HTK_CONFIG, _RATE) if kind == "htk" else registry.options(kind, {})
    chosen = take(own, enhancement.OPTIONS, [audio.CHANNEL])
    channel = chosen.pop("channel", None)
    if kind != "htk":
        return _exporting.of_features(kind, Extractor(kind, **chosen), channel)
    if "htk_config" not in chosen:
        raise FrontendError("--kind=htk needs --htk-config")
    extractor = Extractor.from_htk_config(
        chosen["htk_config"], sample_frequency=rate or 16000, **pick(enhancement.OPTIONS, chosen)
    )
    return _exporting.of_features(kind, extractor, channel)
