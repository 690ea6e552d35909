"""Brings each step's batches to the device, from processes that mix them ahead of time."""

import mmap
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from frontend import _system
from frontend._train.subband_rnn.examples import LARGEST_BATCH_BYTES

_AHEAD = 4  # Batches per process. Some take much longer than others.
_Layout = list[tuple[tuple[int, ...], str]]  # The shape and type of each field.


class Examples(Protocol):
    jobs: int
    batches_per_step: int

    def batch(self, number: int) -> tuple[np.ndarray, ...]:
        """Its fields, each with the examples on the second axis."""


class _Ring(Dataset[_Layout]):
    """Memory that the processes share. Mapping each batch afresh would double its cost."""

    def __init__(self, examples: Examples) -> None:
        self._examples = examples
        # One more than DataLoader asks for ahead of the batch that is being read.
        self._slots = [
            mmap.mmap(-1, LARGEST_BATCH_BYTES) for _ in range(examples.jobs * _AHEAD + 1)
        ]

    def __getitem__(self, number: int) -> _Layout:
        batch = self._examples.batch(number)
        slot = self._slots[number % len(self._slots)]
        slot.seek(0)
        for array in batch:
            slot.write(array.data)
        return [(array.shape, array.dtype.str) for array in batch]

    def read(self, number: int, layout: _Layout) -> Iterator[np.ndarray]:
        offset = 0
        for shape, dtype in layout:
            array = np.ndarray(shape, dtype, self._slots[number % len(self._slots)], offset)
            offset += array.nbytes
            yield array


def steps(examples: Examples, numbers: range, device: torch.device) -> Iterator[list[Tensor]]:
    """Each is the fields of a batch, with the examples of all that step's batches."""
    each = examples.batches_per_step
    batches = _batches(examples, range(numbers.start * each, numbers.stop * each), device)
    for _ in numbers:
        fields = zip(*(next(batches) for _ in range(each)), strict=True)
        yield [torch.cat(parts, 1) for parts in fields]


def _batches(examples: Examples, numbers: range, device: torch.device) -> Iterator[list[Tensor]]:
    if examples.jobs == 1 or not _system.IS_POSIX:
        for number in numbers:
            yield [torch.from_numpy(array).to(device) for array in examples.batch(number)]
        return
    ring = _Ring(examples)
    # It deals the numbers out in turn, so each process keeps to one pool of clips.
    layouts = DataLoader(
        ring,
        batch_size=None,
        sampler=numbers,
        num_workers=examples.jobs,
        prefetch_factor=_AHEAD,
        multiprocessing_context="fork",
    )
    for number, layout in zip(numbers, layouts, strict=True):
        yield [torch.from_numpy(array).to(device, copy=True) for array in ring.read(number, layout)]
