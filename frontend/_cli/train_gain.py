"""train-gain: learns the gain of --suppress=learned from folders of speech and noise."""

import statistics

import numpy as np
from tqdm import tqdm

from frontend import __version__
from frontend._cli import command_line, guard
from frontend._cli.invocation import Invocation
from frontend._enhance.mel_cnn import model_file
from frontend._errors import require_extra
from frontend._io.sink import check_creatable
from frontend._options import Option, with_defaults
from frontend._train.mel_cnn.clips import Clips
from frontend._train.mel_cnn.examples import Examples

_OPTIONS = (
    Option("steps", int, 24000, "Batches to train on, each about a minute of audio", 1, 10**9),
    Option("residual_db", float, -35.0, "Level of the noise that the target keeps", -100, 0),
    Option("noise_only", float, 0.08, "Share of the examples that have no speech", 0, 0.9),
    Option("start_from", str, None, "Adapt this model, or with `robust` the built-in one"),
    Option("bfloat16", bool, False, "Twice as fast on a processor that has it; else far slower"),
    Option("seed", int, 0, "Decides the first weights and every example", 0, 2**63 - 1),
)
_USAGE = command_line.Usage(
    "Trains a model for --preset=robust --learned-model=MODEL, on mixtures that it makes.\n"
    "Separate folders by commas. Each is drawn on equally, so name one twice to double its share.",
    "SPEECH_FOLDERS NOISE_FOLDERS MODEL",
    {"Options": _OPTIONS},
)
_REPORT_STEPS = 500


def run(invocation: Invocation) -> int:
    given, (speech, noise, path) = command_line.parse(invocation, _USAGE)
    settings = with_defaults(_OPTIONS, given)
    check_creatable(path)
    start = settings["start_from"]
    folders = map(guard.folder, (*speech.split(","), *noise.split(",")))
    start = model_file.BUILT_IN if start == "robust" else start
    guard.check([*folders, guard.file(start), guard.file(*invocation.configs)], [guard.file(path)])
    require_extra("torch", "train")
    from frontend._train.mel_cnn.training import Training

    weights = model_file.load(start) if start else None
    rng = np.random.default_rng(settings["seed"])
    examples = Examples(
        Clips(speech.split(","), noise.split(","), rng),
        rng,
        settings["residual_db"],
        settings["noise_only"],
    )
    training = Training(settings["seed"], settings["bfloat16"], weights)
    steps, losses = settings["steps"], []
    progress = tqdm(training.run(examples, steps), "Training", steps, unit="step", disable=None)
    for step, loss in enumerate(progress, 1):
        losses.append(loss)
        if step % _REPORT_STEPS == 0 or step == steps:
            progress.clear()
            invocation.log(f"Step {step} of {steps}: loss {statistics.mean(losses):.3f}")
            losses.clear()
    model_file.save(path, training.network.weights(), settings | {"release": __version__})
    invocation.log(f"Wrote {path}; apply it with --preset=robust --learned-model={path}")
    return 0
