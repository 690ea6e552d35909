"""Runs the post steps over a list of utterances, pooling each speaker's statistics if asked."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, TypeVar

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._plan.post.running import Steps

T = TypeVar("T")


class Pending(Generic[T]):
    """An utterance whose steps have yet to run, and whatever the caller wants back with it."""

    def __init__(self, key: str, features: Floats, steps: Steps, extra: T) -> None:
        self.key = key
        self.features = features
        self.steps: Steps | None = steps  # None once they have run.
        self.extra = extra


def finish(
    utterances: Iterable[Pending[T]], speakers: Mapping[str, str] | None
) -> Iterator[Pending[T]]:
    """Keeps the order. An utterance is held only until its speaker's last one has arrived."""
    if speakers is None:
        for utterance in utterances:
            _run([utterance])
            yield utterance
        return

    expected = Counter(speakers.values())
    queue: deque[Pending[T]] = deque()
    groups: dict[str, list[Pending[T]]] = {}
    seen = set()
    for utterance in utterances:
        if utterance.key not in speakers or utterance.key in seen:
            fault = "comes twice, which" if utterance.key in seen else "has no speaker, which"
            raise FrontendError(f"{utterance.key}: the key {fault} --post-utt2spk cannot pool")
        seen.add(utterance.key)
        speaker = speakers[utterance.key]
        groups.setdefault(speaker, []).append(utterance)
        queue.append(utterance)
        if len(groups[speaker]) == expected[speaker]:
            _run(groups.pop(speaker))
        while queue and queue[0].steps is None:
            yield queue.popleft()
    for group in groups.values():
        _run(group)
    yield from queue


def _run(group: list[Pending[T]]) -> None:
    filled = [utterance for utterance in group if len(utterance.features)] or group[:1]
    steps = filled[0].steps
    assert steps is not None
    for utterance in filled[1:]:
        if utterance.features.shape[1] != filled[0].features.shape[1]:
            raise FrontendError(f"{utterance.key} and {filled[0].key} differ in width")
    matrices = [utterance.features for utterance in filled]
    results = steps.pooled(matrices) if len(filled) > 1 else [steps.run(matrices[0])]
    for utterance, features in zip(filled, results, strict=True):
        utterance.features = features
    for utterance in group:
        utterance.steps = None
