"""Trains the two speech detectors, each from a model of its timing, on the same scenes."""

import argparse
import sys
from functools import cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from tqdm import tqdm

from frontend import FrontendError, __version__
from frontend._models.archive import Header
from frontend._models.subband_rnn import design, model_file
from frontend._options import Settings
from frontend._train.audio.clips import Sources, read_folder
from frontend._train.subband_rnn import feed
from frontend._train.subband_rnn.descent import Descent, prepared_device
from frontend._train.subband_rnn.graphs import replayed
from frontend._train.subband_rnn.loss import COMPRESSION
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import MEMBERS, Views

from detection_scenes import Scenes, column

_REPORTED_STEPS = 500
_RECORDED = ("learning_rate", "decay", "seed", "batches", "gain_weight")
# Taken off the log odds. Live, a first sound is as likely to be a bump or a bark as a word, and a
# false start interrupts an agent, while more doubt would delay the true ones.
_DOUBT = {"lookahead": 0.25, "live": 1.5}
_NO_VOICE_WEIGHT = 2  # Of a scene without one, where a single false alarm makes a segment.


class Learner(nn.Module):
    def __init__(self, start: str, settings: Settings, device: torch.device) -> None:
        super().__init__()
        model = model_file.load(
            model_file.built_in(start) if start in model_file.BUILT_IN else start
        )
        if model.is_detector:
            raise FrontendError(
                f"{start} gives no gains; start from the file that ends in -whole.npz"
            )
        self._start, self._timing, self._settings = Path(start).name, model.timing, settings
        self._views = Views(design.TIMINGS[model.timing].levels_ahead)
        self._network = Network(design.TIMINGS[model.timing])
        self._network.load(model.weights)
        self._band_means = nn.Buffer(torch.tensor(MEMBERS.T / design.BAND_WIDTHS).float())
        self.to(device)
        self._descent = Descent(self._network, settings)
        self._learn = replayed(self._update, device)

    def learn(self, scenes: list[Tensor], step: int) -> float:
        return self._learn(*scenes, self._descent.rates(step)).item()

    def save(self, name: str, record: Header) -> None:
        weights = self._descent.average.weights()
        model = model_file.Model(self._timing, weights, record | {"start_from": self._start}, {})
        model_file.save(f"{name}-{self._timing}-whole.npz", model)
        del weights["output"]
        weights["voice"][-1] -= _DOUBT[self._timing]
        model_file.save(f"{name}-{self._timing}.npz", model)

    def _update(self, *scenes_and_rates: Tensor) -> Tensor:
        power, voice_power, present, targets, rates = scenes_and_rates
        views = self._views(power, present[0])
        with torch.autocast(power.device.type, torch.bfloat16, self._settings["bfloat16"]):
            gains, log_odds = self._network(views)
        target = targets[..., column(self._timing)]
        weights = torch.where(target.any(0), 1, _NO_VOICE_WEIGHT)
        error = binary_cross_entropy_with_logits(log_odds[..., 0], target, weights)
        # The network goes on learning to denoise, though a detector lacks that layer. With only one
        # target for each frame, it forgets how to hear a voice in loud noise.
        gain_error = self._gain_error(gains, power, voice_power)
        self._descent.lower(error + self._settings["gain_weight"] * gain_error, rates)
        return error.detach()

    def _gain_error(self, gains: Tensor, power: Tensor, voice_power: Tensor) -> Tensor:
        """Of compressed magnitudes, as in train-gain, but by band and without synthesis."""
        heard, wanted = (
            (bins[..., : design.HOP] @ self._band_means / design.HOP + 1e-8) ** (COMPRESSION / 2)
            for bins in (power, voice_power)
        )
        squares = (heard * gains**COMPRESSION - wanted).square()
        return (squares.mean((0, 2)) + 1e-4).sqrt().mean()


def read_scenes(arguments: argparse.Namespace) -> Scenes:
    read = cache(read_folder)
    *sources, impostors = (
        [read(name) for name in getattr(arguments, kind).split(",")]
        for kind in (*Sources._fields, "impostors")
    )
    return Scenes(Sources(*sources), impostors, vars(arguments))


def add_scene_arguments(parser: argparse.ArgumentParser) -> None:
    for name in Sources._fields:
        parser.add_argument(name, help="folders, as for train-gain")
    parser.add_argument("impostors", help="folders of animals, and of instruments' notes")
    parser.add_argument("--seed", type=int, default=1)


def train(arguments: argparse.Namespace) -> None:
    settings, device = vars(arguments), prepared_device(arguments.device)
    learners = [Learner(start, settings, device) for start in arguments.start_from.split(",")]
    record = {name: settings[name] for name in _RECORDED} | {"release": __version__}
    batches = feed.steps(read_scenes(arguments), range(arguments.steps), device)
    errors = []
    for done, scenes in enumerate(tqdm(batches, total=arguments.steps, disable=None), 1):
        errors.append([learner.learn(scenes, done - 1) for learner in learners])
        if done % _REPORTED_STEPS == 0 or done == arguments.steps:
            tqdm.write(
                f"Step {done}: errors of detection {np.mean(errors, 0).round(4)}", sys.stderr
            )
            errors.clear()
            for learner in learners:
                learner.save(arguments.name, record | {"steps": done})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add_scene_arguments(parser)
    add("name", help="it writes NAME-TIMING.npz, and NAME-TIMING-whole.npz for a later stage")
    add("--start-from", default="voice,voice-live", help="files, or built-in models by name")
    add("--gain-weight", type=float, default=2, help="of the error in denoising, in the loss")
    add = parser.add_argument_group("as for train-gain").add_argument
    add("--steps", type=int, default=3600)
    add("--learning-rate", type=float, default=0.0012)
    add("--decay", type=float, default=0.7)
    add("--bfloat16", action="store_true")
    add("--device", choices=("cpu", "cuda"), default="cpu")
    add("--batches", type=int, default=1)
    add("--jobs", type=int, default=1)
    try:
        train(parser.parse_args())
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
