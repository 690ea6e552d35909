"""Trains only the two layers with which a voice model detects a voice. Its audio keeps its bits."""

import argparse
import sys

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from tqdm import tqdm

from frontend import FrontendError
from frontend._models.subband_rnn import design, model_file
from frontend._train.subband_rnn.muon import Muon
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import Views

from detection_scenes import FRAMES, SCENES_PER_BATCH, Scenes, column
from detector import add_scene_arguments, read_scenes

_LAYERS = ("listen", "voice")
_SCENES_PER_STEP = 40
_RATE, _WARM_UP_STEPS, _DECAY = 0.01, 20, 0.8
_WEIGHT_DECAY = 0.05


@torch.no_grad()
def hear(network: Network, views: Views, scenes: Scenes, count: int) -> tuple[Tensor, Tensor]:
    """The last block's channels, and the truth. That part is fixed, so it hears each scene once."""
    channels = torch.empty(count, FRAMES, design.GROUPS * design.CHANNELS, dtype=torch.float16)
    voiced = torch.empty(count, FRAMES, 1)
    for first in tqdm(range(0, count, SCENES_PER_BATCH), "Batches", disable=None):
        power, _, present, target = map(torch.from_numpy, scenes.batch(first // SCENES_PER_BATCH))
        place = slice(first, first + SCENES_PER_BATCH)
        heard = network.channels(views(power, present[0])).flatten(2)
        channels[place] = heard.transpose(0, 1)[: count - first]
        # These layers are smoothed under either timing, so both learn the same.
        voiced[place] = target[..., column("lookahead"), None].transpose(0, 1)[: count - first]
    return channels, voiced


def fit(network: Network, channels: Tensor, voiced: Tensor, steps: int) -> None:
    layers = nn.ModuleList(nn.Linear(*design.VOICE_LAYERS[name]) for name in _LAYERS)
    network.layers.update(dict(zip(_LAYERS, layers, strict=True)))
    optimisers = (
        Muon([layer.get_parameter("weight") for layer in layers], _WEIGHT_DECAY),
        torch.optim.Adam([layer.get_parameter("bias") for layer in layers]),
    )
    for step in tqdm(range(steps), "Steps", disable=None):
        chosen = torch.randint(len(voiced), (_SCENES_PER_STEP,))
        log_odds = network.detect(channels[chosen].float())
        layers.zero_grad()
        torch.autograd.backward(binary_cross_entropy_with_logits(log_odds, voiced[chosen]))
        nn.utils.clip_grad_norm_(layers.parameters(), 1)
        rate = _RATE * min(1, (step + 1) / _WARM_UP_STEPS, (steps - step) / (_DECAY * steps))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        for parameter in layers.parameters():
            parameter.data.clamp_(-design.LARGEST_WEIGHT, design.LARGEST_WEIGHT)


def train(arguments: argparse.Namespace) -> None:
    model = model_file.load(arguments.model)
    if not model.kind.is_voice:
        raise FrontendError(f"{arguments.model} has no detector")
    torch.manual_seed(arguments.seed)
    torch.set_num_threads(1)
    timing = design.TIMINGS[model.timing]
    network = Network(timing)
    network.load(model.weights)
    heard = hear(network, Views(timing.levels_ahead), read_scenes(arguments), arguments.scenes)
    fit(network, *heard, arguments.steps)
    record = {f"detector_{name}": getattr(arguments, name) for name in ("scenes", "steps", "seed")}
    trained = model._replace(weights=network.weights(), training=model.training | record)
    model_file.save(arguments.output, trained)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("model", help="from train-gain")
    add_scene_arguments(parser)
    add("output", help="the new model")
    add(
        "--scenes",
        type=int,
        default=8000,
        help="0.4 MB of memory each (default: %(default)s)",
    )
    add("--steps", type=int, default=800)
    parser.set_defaults(jobs=1, batches=1)
    try:
        train(parser.parse_args())
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
