"""Holds a network near another model on plain speech, so that it keeps what that one was taught."""

import torch
from torch import Tensor, nn

from frontend._models.subband_rnn import design, model_file
from frontend._train.subband_rnn.loss import COMPRESSION
from frontend._train.subband_rnn.network import Network
from frontend._train.subband_rnn.views import MEMBERS, Views
from frontend._train.subband_rnn.voice_examples import plain_count


class Anchor(nn.Module):
    def __init__(self, model: model_file.Model, *, bfloat16: bool) -> None:
        super().__init__()
        self._bfloat16 = bfloat16
        timing = design.TIMINGS[model.timing]
        self._views = Views(timing.levels_ahead)
        self._network = Network(timing).requires_grad_(False)
        self._network.load(model.weights)
        self._to_bands = nn.Buffer(torch.tensor(MEMBERS.T) / design.HOP)

    def forward(self, gains: Tensor, power: Tensor, present: Tensor, voiced: Tensor) -> Tensor:
        """The error between the compressed spectra that the two would give.

        Only frames with a voice count, since the released models let hiss through a pause.
        """
        plain = slice(max(1, plain_count(gains.shape[1])))
        gains, power, present, voiced = (x[:, plain] for x in (gains, power, present, voiced))
        views = self._views(power, present[0])
        with torch.autocast(gains.device.type, torch.bfloat16, self._bfloat16):
            theirs = self._network(views).gains
        sizes = (power[..., : design.HOP] / design.HOP + 1e-12) ** COMPRESSION @ self._to_bands
        squares = (gains**COMPRESSION - theirs**COMPRESSION).square() * sizes * voiced
        return (squares.sum(2).mean(0) + 1e-4).sqrt().mean()
