"""train-gain: trains or adapts a voice model, from folders of speech and noise."""

import contextlib
import os
from functools import cache
from typing import TYPE_CHECKING

from frontend import __version__
from frontend._cli import command_line, training_log
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, require_extra
from frontend._formats import contents, guard
from frontend._formats.io.sink import check_creatable
from frontend._models.subband_rnn import model_file
from frontend._options import Option, Settings, pick, refuse_idle, with_defaults
from frontend._run import inputs

if TYPE_CHECKING:
    from frontend._train.subband_rnn.training import Training

_TRAINING = (
    Option(
        "preset",
        str,
        None,
        "What the model is for; by default as the one it starts from, or else voice",
        choices=tuple(name for name, kind in model_file.BUILT_IN.items() if kind.is_voice),
    ),
    Option("start_from", str, None, "Adapt this model: a file, or a built-in one by its preset"),
    Option("steps", int, 24000, "Updates, each on a batch of about a minute of audio", 1, 10**9),
    Option("learning_rate", float, None, "By default 0.004, or 0.001 when adapting", 0, 1),
    Option("decay", float, 0.8, "Share of the steps over which that rate falls to zero", 0, 1),
    Option("seed", int, 0, "Decides the first weights and every example", 0, 2**63 - 1),
    Option("bfloat16", bool, False, "Up to twice as fast on a processor that has it; else slower"),
    Option("device", str, "cpu", "Where the network is trained", choices=("cpu", "cuda")),
    Option("batches", int, 1, "In each step; a GPU has room for several", 1, 256),
    Option("jobs", int, 1, "Processes that mix the examples; a GPU needs a dozen", 1, 256),
)
_EXAMPLES = (
    Option("other_voices", str, None, "Folders of song, whispers, shouts and laughter to keep"),
    Option("rooms", str, None, "Folders of impulse responses, beside the simulated ones"),
    Option("residual_db", float, -40.0, "Level of the noise that the target keeps", -100, 0),
    Option("noise_only", float, 0.1, "Share of the examples that have no voice to keep", 0, 0.9),
    Option("level_steps", float, 0.06, "Share of the examples whose level jumps", 0, 1),
)
_LOSS = (
    Option("caution", float, 0.0, "Extra weight on removing speech, over leaving noise", 0, 100),
    Option("audible_weight", float, 0.0, "Of an error like PESQ's, in the loss", 0, 100),
    Option("leak_weight", float, 0.0, "Of the sound that passes in pauses, in the loss", 0, 100),
    Option("teacher", str, None, "A Whisper model, by name or folder, that should hear no change"),
    Option("teacher_weight", float, 1.0, "Of the change that it hears, in the loss", 0, 100),
    Option(
        "teacher_share", float, 1.0, "Of the examples, rounded to one in N; it is slow", 0.01, 1
    ),
)
# The anchors keep distant talkers, so near cannot stay close to one.
_ANCHOR = (
    Option("anchor", str, "gentle", "A model to stay near", choices=("gentle", "robust2")),
    Option("anchor_weight", float, 0.0, "Of the distance from it, on plain speech", 0, 100),
)
_NEAR = (
    Option(
        "least_direct_db",
        float,
        3.0,
        "Of a near talker's direct sound over the reverberation; lower reaches further",
        -10,
        20,
    ),
)
_REPORTING = (
    Option("held_out_speech", str, None, "Folders to judge the model on, before and after"),
    Option("held_out_noise", str, None, "The same for the noise. Without them, new mixtures serve"),
    Option("checkpoint_steps", int, 500, "Judge the model and keep the state this often", 1, 10**9),
)
_FOLDERS = ("speech", "noise", "other_voices", "rooms")
_USAGE = command_line.Usage(
    "Trains a model for --preset=... --learned-model=MODEL, on mixtures that it makes.\n"
    "Separate folders by commas. Each is drawn on equally, so name one twice to double its share.\n"
    "An interrupted run resumes from MODEL.checkpoint when the same command is given again.",
    "SPEECH_FOLDERS NOISE_FOLDERS MODEL",
    {
        "Options": (*_TRAINING, *_REPORTING),
        "The examples": _EXAMPLES,
        "The loss": _LOSS,
        "For voice and voice-live": _ANCHOR,
        "For near": _NEAR,
    },
)


def run(invocation: Invocation) -> int:
    given, (speech, noise, path) = command_line.parse(invocation, _USAGE)
    start_file = _start_file(given.get("start_from"))
    start = model_file.load(start_file) if start_file else None
    settings = _resolve(given, start) | {"speech": speech, "noise": noise}
    folders = {
        name: settings[name].split(",") for name in _FOLDERS if settings.get(name) is not None
    }
    settings |= folders
    reporting = with_defaults(_REPORTING, given)
    held_out = folders | {
        name: listed.split(",")
        for name in ("speech", "noise")
        if (listed := reporting[f"held_out_{name}"])
    }
    check_creatable(path)
    checkpoint = f"{path}.checkpoint"
    # Recordings are of another kind than the outputs, so they need not be listed.
    writes = guard.file(path, contents.NETWORK), [guard.Place(checkpoint)]
    guard.check([inputs.files(start_file, *invocation.configs)], writes)

    require_extra("torch", "train")
    if settings.get("teacher"):
        require_extra("transformers", "train")
    training = _training(settings, start, folders, held_out)
    training_log.run(invocation, training, checkpoint, reporting["checkpoint_steps"])

    # A model may be passed on, so it names no folder of this machine.
    record = {name: value for name, value in settings.items() if name not in _FOLDERS}
    record["start_from"] = os.path.basename(given["start_from"]) if start else None
    training.save(path, record | {"release": __version__})
    with contextlib.suppress(FileNotFoundError):
        os.remove(checkpoint)
    use = f"--preset={settings['preset']} --learned-model={path}"
    invocation.log(f"Wrote {path}; apply it with {use}")
    return 0


def _start_file(start_from: str | None) -> str | None:
    if start_from == "robust":
        raise FrontendError("robust is a mel CNN, which cannot be trained; use --start-from=voice")
    return model_file.built_in(start_from) if start_from in model_file.BUILT_IN else start_from


def _resolve(given: Settings, start: model_file.Model | None) -> Settings:
    preset = given.get("preset") or _preset_of(start)
    own, idle = (_NEAR, _ANCHOR) if preset == "near" else (_ANCHOR, _NEAR)
    refuse_idle(pick(idle, given).keys(), f"with --preset={preset}")
    options = (*_TRAINING, *_EXAMPLES, *_LOSS, *own)
    defaults = {"learning_rate": 0.001, **start.losses} if start else {"learning_rate": 0.004}
    return with_defaults(options, defaults | given | {"preset": preset})


def _preset_of(start: model_file.Model | None) -> str:
    if start and start.training.get("preset") == "near":
        return "near"
    return "voice-live" if start and start.timing == "live" else "voice"


def _training(
    settings: Settings, start: model_file.Model | None, *folders: dict[str, list[str]]
) -> "Training":
    """`folders` are those to train on, and those that are held out."""
    from frontend._train.audio.clips import Sources, read_folder  # These are slow to load.
    from frontend._train.subband_rnn.training import Training

    read = cache(read_folder)
    sources = (
        Sources(**{name: list(map(read, listed)) for name, listed in each.items()})
        for each in folders
    )
    return Training(settings, start.weights if start else None, *sources)
