"""Trains the two speech detectors, each from a model of its timing, on the same scenes."""

import argparse
import copy
import sys
from functools import cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from tqdm import tqdm

from frontend import FrontendError, __version__
from frontend._arrays import Floats
from frontend._models.subband_rnn import design, model_file
from frontend._train.audio.clips import Sources, read_folder
from frontend._train.subband_rnn.loss import COMPRESSION
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.training import reuse_large_blocks
from frontend._train.subband_rnn.views import MEMBERS, Views

import targets
from detection_scenes import Scenes

_SCENES_PER_STEP = 8
_WARM_UP_STEPS, _AVERAGED_STEPS, _SAVED_STEPS = 30, 200, 250
_WEIGHT_DECAY = 0.06
# The networks go on learning to denoise, though the detectors lack that layer. One target for each
# frame teaches too little, and with it alone they forget how to hear a voice in loud noise.
_GAIN_WEIGHT = 2
_BAND_MEANS = torch.tensor(MEMBERS.T / design.BAND_WIDTHS).float()
# Taken off the log odds. Live, a first sound is as likely to be a bump or a bark as a word, and a
# false start interrupts an agent. This costs a start 10 to 20 ms, and halves the false ones.
_DOUBT = {"lookahead": 0, "live": 1}
_NO_VOICE_WEIGHT = 2  # Of a scene without one, where a single false alarm makes a segment.


class Learner:
    """What it saves is a running average of the weights."""

    def __init__(self, start: str, *, bfloat16: bool) -> None:
        path = model_file.built_in(start) if start in model_file.BUILT_IN else start
        model = model_file.load(path)
        self.timing, self._bfloat16 = model.timing, bfloat16
        self._views = Views(design.TIMINGS[self.timing].levels_ahead)
        self._network = Network(design.TIMINGS[self.timing])
        self._network.load(model.weights)
        self._average = copy.deepcopy(self._network).requires_grad_(False)
        matrices, rest = self._network.matrices_and_rest()
        self._optimisers = (
            Muon(matrices, _WEIGHT_DECAY),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0),
        )

    def error(self, power: Floats, voice_power: Floats, present: Floats, voiced: Floats) -> Tensor:
        """Of scenes that are stacked on the second axis."""
        views = self._views(torch.from_numpy(power), torch.from_numpy(present.T))
        with torch.autocast("cpu", torch.bfloat16, self._bfloat16):
            gains, log_odds = self._network(views)
        target = torch.from_numpy(targets.graded(voiced, self.timing))
        weights = torch.where(target.any(0), 1, _NO_VOICE_WEIGHT)
        error = binary_cross_entropy_with_logits(log_odds[..., 0], target, weights)
        return error + _GAIN_WEIGHT * _gain_error(gains, power, voice_power)

    def descend(self, error: Tensor, rate: float, step: int) -> None:
        self._network.zero_grad()
        torch.autograd.backward(error)
        nn.utils.clip_grad_norm_(self._network.parameters(), 0.5)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        new_share = 1 / min(1 + step / 20, _AVERAGED_STEPS)
        for mean, new in zip(self._average.parameters(), self._network.parameters(), strict=True):
            mean.lerp_(new.data.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT), new_share)

    def save(self, path: str, record: dict[str, object]) -> None:
        weights = {name: a for name, a in self._average.weights().items() if name != "output"}
        weights["voice"] = weights["voice"].copy()
        weights["voice"][-1] -= _DOUBT[self.timing]
        model_file.save(path, model_file.Model(self.timing, weights, record, {}))


def _gain_error(gains: Tensor, power: Floats, voice_power: Floats) -> Tensor:
    """Of compressed magnitudes, as in train-gain, but by band and without synthesis."""
    heard, wanted = (
        (torch.from_numpy(bins[..., : design.HOP]) @ _BAND_MEANS / design.HOP + 1e-8)
        ** (COMPRESSION / 2)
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
    return Scenes(Sources(*sources), impostors, arguments.seed)


def add_scene_arguments(parser: argparse.ArgumentParser) -> None:
    for name in Sources._fields:
        parser.add_argument(name, help="folders, as for train-gain")
    parser.add_argument("impostors", help="folders of animals, and of instruments' notes")
    parser.add_argument("--seed", type=int, default=1)


def train(arguments: argparse.Namespace) -> None:
    torch.set_num_threads(1)
    reuse_large_blocks()
    starts, steps = arguments.start_from.split(","), arguments.steps
    learners = [Learner(start, bfloat16=arguments.bfloat16) for start in starts]
    record = {name: getattr(arguments, name) for name in ("learning_rate", "decay", "seed")}
    scenes, means = read_scenes(arguments), np.zeros(len(learners))
    for step in (progress := tqdm(range(steps), mininterval=10)):
        batch = (scenes[step * _SCENES_PER_STEP + i] for i in range(_SCENES_PER_STEP))
        fields = [np.stack(parts, 1) for parts in zip(*batch, strict=True)]
        left = (steps - step) / max(arguments.decay * steps, 1)
        rate = arguments.learning_rate * min(1, (step + 1) / _WARM_UP_STEPS, left)
        for number, learner in enumerate(learners):
            learner.descend(error := learner.error(*fields), rate, step)
            means[number] += (error.item() - means[number]) / min(step + 1, _AVERAGED_STEPS)
            if (step + 1) % _SAVED_STEPS == 0 or step + 1 == steps:
                done = {"start_from": Path(starts[number]).name, "steps": step + 1}
                path = f"{arguments.name}-{learner.timing}.npz"
                learner.save(path, record | done | {"release": __version__})
        progress.set_postfix(errors=means.round(4), refresh=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add_scene_arguments(parser)
    add("name", help="it writes NAME-lookahead.npz and NAME-live.npz, also as it goes")
    add("--start-from", default="voice,voice-live", help="files, or built-in models by name")
    add("--steps", type=int, default=3600)
    add("--learning-rate", type=float, default=0.0012)
    add("--decay", type=float, default=0.7, help="as for train-gain")
    add("--bfloat16", action="store_true", help="as for train-gain")
    try:
        train(parser.parse_args())
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
