"""Runs the training, and says how it goes and whether the model has become better."""

import statistics
import time
from typing import TYPE_CHECKING

from tqdm import tqdm

from frontend._cli.invocation import Invocation
from frontend._errors import warn

if TYPE_CHECKING:
    from frontend._train.subband_rnn.training import Errors, Training

_SECONDS_PER_LINE = 60  # A log has no progress bar, and 500 steps can take ten minutes.
_NOTICEABLE = 1.005  # A smaller rise in an error is no reason to warn.


def run(invocation: Invocation, training: "Training", checkpoint: str, interval: int) -> None:
    before = training.assess()
    invocation.log(f"Before training, on held-out mixtures: {_listed(before)}")
    if done := training.resume(checkpoint):
        invocation.log(f"Resuming from {checkpoint}, after step {done}")
    steps, losses = training.settings["steps"], []
    remaining = training.run(done, checkpoint, interval)
    progress = tqdm(remaining, "Training", steps, initial=done, unit="step", disable=None)
    started = logged = time.monotonic()
    for step, loss in enumerate(progress, done + 1):
        losses.append(loss)
        now = time.monotonic()
        if step % interval == 0 or step == steps or now > logged + _SECONDS_PER_LINE:
            line = f"Step {step} of {steps}: loss {statistics.mean(losses):.4f}"
            if step < steps:
                left = (now - started) * (steps - step) / (step - done)
                line += f"; {tqdm.format_interval(left)} to go"
            if step < steps and step % interval == 0:
                line += f"; held out: {_listed(training.assess())}"
            progress.clear()
            invocation.log(line)
            losses, logged = [], now

    after = training.assess()
    changes = {name: f"{name} from {before[name]:.4f} to {after[name]:.4f}" for name in after}
    invocation.log(f"After training, on the same mixtures: {', '.join(changes.values())}")
    if worse := [changes[name] for name in after if after[name] > _NOTICEABLE * before[name]]:
        warn(
            f"training has made the model worse: {', '.join(worse)}; more steps, more audio or "
            "a lower learning rate may help"
        )


def _listed(errors: "Errors") -> str:
    return ", ".join(f"{name} {value:.4f}" for name, value in errors.items())
