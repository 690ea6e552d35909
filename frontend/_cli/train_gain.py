"""train-gain: trains or adapts a network, from folders of speech and noise."""

import contextlib
import os
import statistics
from typing import TYPE_CHECKING

from tqdm import tqdm

from frontend import __version__
from frontend._cli import command_line, guard
from frontend._cli.invocation import Invocation
from frontend._enhance.mel_cnn import model_file as first_file
from frontend._enhance.subband_rnn import model_file as second_file
from frontend._errors import FrontendError, require_extra
from frontend._io.sink import check_creatable
from frontend._options import Option, Settings, by_name, flag, with_defaults

if TYPE_CHECKING:
    from frontend._train.course import Course

_BUILT_IN = {
    "robust": first_file.BUILT_IN,
    **{name: second_file.built_in(name) for name in ("robust2", "gentle", "live")},
}
_COMMON = (
    Option(
        "preset",
        str,
        None,
        "What the model is for; by default as the one it starts from, or else robust",
        choices=tuple(_BUILT_IN),
    ),
    Option("start_from", str, None, "Adapt this model: a file, or a built-in one by its preset"),
    Option("steps", int, 24000, "Updates, each on a batch of about a minute of audio", 1, 10**9),
    Option("residual_db", float, -35.0, "Level of the noise that the target keeps", -100, 0),
    Option("noise_only", float, 0.08, "Share of the examples that have no speech", 0, 0.9),
    Option("seed", int, 0, "Decides the first weights and every example", 0, 2**63 - 1),
    Option("bfloat16", bool, False, "Up to twice as fast on a processor that has it; else slower"),
)
_SECOND = (
    Option("learning_rate", float, None, "By default 0.004, or 0.001 when adapting", 0, 1),
    Option("decay", float, 0.8, "Share of the steps over which that rate falls to zero", 0, 1),
    Option("caution", float, 0.0, "Extra weight on removing speech, over leaving noise", 0, 100),
    Option("level_steps", float, 0.06, "Share of the examples whose level jumps", 0, 1),
    Option("audible_weight", float, 0.0, "Of an error like PESQ's, in the loss", 0, 100),
    Option("teacher", str, None, "A Whisper model, by name or folder, that should hear no change"),
    Option("teacher_weight", float, 1.0, "Of the change that it hears, in the loss", 0, 100),
    Option("device", str, "cpu", "Where the network is trained", choices=("cpu", "cuda")),
    Option("batches", int, 1, "In each step; a GPU has room for several", 1, 256),
    Option("jobs", int, 1, "Processes that mix the examples; a GPU needs a dozen", 1, 256),
)
_INTERVAL = Option("checkpoint_steps", int, 500, "Report and keep the state this often", 1, 10**9)
_USAGE = command_line.Usage(
    "Trains a model for --preset=... --learned-model=MODEL, on mixtures that it makes.\n"
    "Separate folders by commas. Each is drawn on equally, so name one twice to double its share.\n"
    "An interrupted run resumes from MODEL.checkpoint when the same command is given again.",
    "SPEECH_FOLDERS NOISE_FOLDERS MODEL",
    {"Options": (*_COMMON, _INTERVAL), "For robust2, gentle and live": _SECOND},
)


def run(invocation: Invocation) -> int:
    given, (speech, noise, path) = command_line.parse(invocation, _USAGE)
    start = _BUILT_IN.get(given.get("start_from", ""), given.get("start_from"))
    settings = _resolve(given, start) | {"speech": speech.split(","), "noise": noise.split(",")}
    check_creatable(path)
    checkpoint = f"{path}.checkpoint"
    folders = map(guard.folder, (*settings["speech"], *settings["noise"]))
    guard.check([*folders, guard.file(start, *invocation.configs)], [guard.file(path, checkpoint)])

    require_extra("torch", "train")
    if settings.get("teacher"):
        require_extra("transformers", "train")
    course = _course(settings, start)
    if done := course.resume(checkpoint):
        invocation.log(f"Resuming from {checkpoint}, after step {done}")
    steps, losses = settings["steps"], []
    interval = given.get(_INTERVAL.name, _INTERVAL.default)
    remaining = course.run(done, checkpoint, interval)
    progress = tqdm(remaining, "Training", steps, initial=done, unit="step", disable=None)
    for step, loss in enumerate(progress, done + 1):
        losses.append(loss)
        if step % interval == 0 or step == steps:
            progress.clear()
            invocation.log(f"Step {step} of {steps}: loss {statistics.mean(losses):.4f}")
            losses.clear()

    # A model may be passed on, so it names no folder of this machine.
    record = {name: value for name, value in settings.items() if name not in ("speech", "noise")}
    record["start_from"] = os.path.basename(given["start_from"]) if start else None
    course.save(path, record | {"release": __version__})
    with contextlib.suppress(FileNotFoundError):
        os.remove(checkpoint)
    use = f"--preset={settings['preset']} --learned-model={path}"
    invocation.log(f"Wrote {path}; apply it with {use}")
    return 0


def _resolve(given: Settings, start: str | None) -> Settings:
    settings = with_defaults(_COMMON, given)
    if not settings["preset"] and given.get("start_from") in _BUILT_IN:
        settings["preset"] = given["start_from"]
    elif not settings["preset"]:
        is_second = start and second_file.FORMAT.recognises(start)
        is_live = start and is_second and second_file.load(start).timing == "live"
        settings["preset"] = "live" if is_live else "robust2" if is_second else "robust"
    if settings["preset"] == "robust":
        for name in given.keys() & by_name(_SECOND).keys():
            raise FrontendError(f"{flag(name)} has no effect with --preset=robust")
        return settings
    return settings | with_defaults(_SECOND, {"learning_rate": 0.001 if start else 0.004} | given)


def _course(settings: Settings, start: str | None) -> "Course":
    from frontend._train.mel_cnn import training as first  # These load torch.
    from frontend._train.subband_rnn import training as second

    if settings["preset"] == "robust":
        return first.Training(settings, first_file.load(start) if start else None)
    return second.Training(settings, second_file.load(start).weights if start else None)
