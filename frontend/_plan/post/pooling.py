"""Pools the statistics of the row steps over each speaker's utterances."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, TypeVar

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.kaldi.objects import read_token
from frontend._formats.kaldi.reader import read_mapping
from frontend._formats.kaldi.specifiers import as_rspecifier
from frontend._options import Settings, enhancement
from frontend._plan.post.running import Steps

T = TypeVar("T")
Speakers = Mapping[str, str] | None  # None if nothing is pooled.


def take_speakers(options: Settings) -> Speakers:
    """Removes --post-utt2spk, which no extractor takes, and reads its table."""
    if not options.get("post_utt2spk"):
        return None
    enhancement.resolve(options)  # It is refused if no step would pool.
    return read_mapping(as_rspecifier(options.pop("post_utt2spk")), read_token)


class Pending(Generic[T]):
    """An utterance, any steps that have yet to run on it, and what the caller wants back."""

    def __init__(self, key: str, features: Floats, steps: Steps | None, extra: T) -> None:
        self.key, self.features, self.steps, self.extra = key, features, steps, extra


def finish(utterances: Iterable[Pending[T]], speakers: Speakers) -> Iterator[Pending[T]]:
    """Keeps the order. An utterance is held only until its speaker's last one has arrived."""
    if speakers is None:
        yield from (_run([utterance])[0] for utterance in utterances)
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
        while queue and speakers[queue[0].key] not in groups:
            yield queue.popleft()
    for group in groups.values():
        _run(group)
    yield from queue


def _run(group: list[Pending[T]]) -> list[Pending[T]]:
    filled = [utterance for utterance in group if len(utterance.features)] or group[:1]
    if steps := filled[0].steps:
        for utterance in filled[1:]:
            if utterance.features.shape[1] != filled[0].features.shape[1]:
                raise FrontendError(f"{utterance.key} and {filled[0].key} differ in width")
        matrices = [utterance.features for utterance in filled]
        results = steps.pooled(matrices) if len(filled) > 1 else [steps.run(matrices[0])]
        for utterance, features in zip(filled, results, strict=True):
            utterance.features = features
    return group
