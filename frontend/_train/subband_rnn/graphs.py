"""A step is thousands of small operations, which a GPU finishes sooner than Python can ask."""

from collections.abc import Callable

import torch
from torch import Tensor


def replayed(function: Callable[..., Tensor], device: torch.device) -> Callable[..., Tensor]:
    return _Replayed(function) if device.type == "cuda" else function


class _Replayed:
    """Records the function once for each shape of its inputs. It must not read from the GPU."""

    def __init__(self, function: Callable[..., Tensor]) -> None:
        self._function = function
        self._seen: set[torch.Size] = set()
        self._recorded: dict[torch.Size, tuple[torch.cuda.CUDAGraph, list[Tensor], Tensor]] = {}
        # cuBLAS has one workspace for each stream, and a graph keeps the one it was recorded with.
        self._stream = torch.cuda.Stream()

    def __call__(self, *inputs: Tensor) -> Tensor:
        self._stream.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(self._stream):
            result = self._run(inputs)
        torch.cuda.current_stream().wait_stream(self._stream)
        return result

    def _run(self, inputs: tuple[Tensor, ...]) -> Tensor:
        shape = inputs[0].shape
        if shape not in self._seen:  # The first call makes the optimisers' state, and FFT plans.
            self._seen.add(shape)
            return self._function(*inputs)
        if shape not in self._recorded:
            graph, places = torch.cuda.CUDAGraph(), [x.clone() for x in inputs]
            with torch.cuda.graph(graph, stream=self._stream):
                self._recorded[shape] = graph, places, self._function(*places)
        graph, places, result = self._recorded[shape]
        for place, x in zip(places, inputs, strict=True):
            place.copy_(x)
        graph.replay()
        return result
