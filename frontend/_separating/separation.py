"""The passes over a recording: dereverberating it, finding who sits where, and separating them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from frontend import _core, _segmenting
from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._formats.kaldi.segments import MOST_OVERSHOOT
from frontend._formats.rttm import Turn
from frontend._options import Settings, flag, with_defaults
from frontend._plan import make_engine, to_bytes
from frontend._plan.detection import FRAMES_PER_SECOND, THRESHOLD
from frontend._plan.separation import Plans
from frontend._separating.blocks import Block, divide, in_order
from frontend._separating.shelf import Shelf

_MIXTURE_SECONDS, _MIXTURE_CONTEXT = 30, 6
_BACKGROUND_SECONDS = 40  # So many are taken from all over the recording.
_PIECE = 1 << 18  # Samples of a track that are made at a time.
_RAMP_SECONDS = 0.01
# A talker speaks where this much of the spectrum is theirs, over so many 10 ms.
_LEAST_SHARE, _SHARE_FRAMES = 0.15, 21
_TURNS = with_defaults(_segmenting.OPTIONS, {"padding": 0.1, "min_pause": 1, "min_speech": 0.25})
_KEPT = _TURNS | {"padding": 0.2, "max_segment": 1e6}
_ONE_CHANNEL = (
    "separating talkers needs two microphones or more, and this has {}; "
    "with one, denoise with {} keeps the nearest voice"
)


def check_channels(count: int, which: str = "one channel") -> None:
    if count == 1:
        raise FrontendError(_ONE_CHANNEL.format(which, flag("preset", "near")))


class Separation(contextlib.ExitStack):
    """Holds the result of `run` in temporary files, until it is closed."""

    def __init__(self, plans: Plans, settings: Settings, rate: int, jobs: int) -> None:
        super().__init__()
        self.rate, self.length = rate, 0
        self.turns: list[Turn] = []
        self._keys: dict[str, str] = {}  # On the shelves, for the talkers that were named since.
        self._plans, self._settings, self._jobs = plans, settings, jobs
        self._kernels, self._after = to_bytes(plans.kernels), make_engine(plans.after)
        self._tracks, self._shares, self._voice = self._shelf(), self._shelf(), self._shelf()

    @property
    def talkers(self) -> list[str]:
        """In the order in which they first speak."""
        return list(dict.fromkeys(turn.talker for turn in self.turns))

    def run(self, aligned: Iterable[Floats], channels: int, turns: Sequence[Turn] | None) -> None:
        """Without `turns`, it finds them."""
        check_channels(channels)
        with contextlib.closing(Shelf(channels + 1)) as dry:
            with contextlib.closing(Shelf(channels)) as heard:
                self._take(aligned, heard, channels)
                turns = None if turns is None else list(map(self._inside, turns))
                self._dereverberate(heard, dry)
            labels = self._locate(dry) if turns is None else turns
            self._separate(dry, labels)
        self.turns = sorted(turns or (), key=lambda turn: (turn.start, turn.end))
        if turns is None:
            self._find_turns(list(dict.fromkeys(label.talker for label in labels)))

    def track(self, talker: str) -> Iterator[Floats]:
        """All of it, with silence where the talker neither is labelled nor is found to speak."""
        speaks = self._speaking(talker)
        for name, start, end in self.turns:
            if name == talker:
                speaks[int(start * FRAMES_PER_SECOND) : int(end * FRAMES_PER_SECOND) + 1] = 1
        position = 0
        for start, end in _segmenting.find_segments(speaks, _KEPT):
            span = range(round(start * self.rate), min(self.length, round(end * self.rate)))
            yield from _silence(span.start - position)
            yield from self.excerpt(talker, span)
            position = span.stop
        yield from _silence(self.length - position)

    def excerpt(self, talker: str, span: range) -> Iterator[Floats]:
        stream = self._after.open()
        for first in span[::_PIECE]:
            piece = range(first, min(first + _PIECE, span.stop))
            times = np.arange(piece.start, piece.stop)[:, None]
            inside = np.minimum(times - span.start + 1, span.stop - times)
            ramp = np.minimum(inside / (_RAMP_SECONDS * self.rate), 1).astype(np.float32)
            samples = self._tracks.read(piece, self._keys.get(talker, talker)) * ramp
            yield stream.push(samples, 1.0, piece.stop == span.stop)["audio"]

    def _shelf(self) -> Shelf:
        return self.enter_context(contextlib.closing(Shelf()))

    def _inside(self, turn: Turn) -> Turn:
        """As in Kaldi's segments, it may end a little late, or at -1 for the end."""
        seconds = self.length / self.rate
        if turn.start >= seconds or turn.end > seconds + MOST_OVERSHOOT:
            raise FrontendError(
                f"the turn of {turn.talker} from {turn.start:g} to {turn.end:g} s lies beyond the "
                f"recording's {seconds:g} s; are these the labels of another?"
            )
        return turn._replace(end=seconds if turn.end == -1 else min(turn.end, seconds))

    def _take(self, aligned: Iterable[Floats], heard: Shelf, channels: int) -> None:
        is_own = np.zeros(channels, bool)  # Whether it is neither silent nor a copy of another.
        for rows in aligned:
            heard.add(self.length, rows)
            self.length += len(rows)
            if is_own.sum() < 2:
                sounding = np.flatnonzero(rows.any(axis=0))
                is_own[sounding[:1]] = True
                is_own[sounding] |= (rows[:, sounding] != rows[:, sounding[:1]]).any(axis=0)
        check_channels(is_own.sum(), "only one that works and has a sound of its own")

    def _dereverberate(self, heard: Shelf, dry: Shelf) -> None:
        dereverberation, hearing = map(make_engine, self._plans[1:3])

        def work(_: Block, rows: Floats) -> tuple[Floats, Floats]:
            rows = dereverberation.open(b"", rows.shape[1]).push(rows, 1.0, True)["audio"]
            speech = hearing.open().push(sum(rows.T) / rows.shape[1], 1.0, True)
            return np.hstack([rows, speech["audio"]]), speech["voice"]

        seconds = self._settings.get("dereverb_block", _MIXTURE_SECONDS)
        blocks = divide(self.length, self.rate, seconds, 1)
        for block, (rows, voice) in in_order(work, blocks, heard, self._jobs):
            dry.add(*block.faded(rows))
            self._voice.add(*block.faded(voice, FRAMES_PER_SECOND))

    def _frame_times(self, block: Block) -> NDArray[np.float64]:
        """Of the centres, in seconds."""
        shift, length = self._plans.kernels["shift"], len(self._plans.kernels["window"])
        ends = shift * np.arange(1, (len(block.heard) + length - 1) // shift + 1)
        return (block.heard.start + ends - length / 2) / self.rate

    def _locate(self, dry: Shelf) -> list[Turn]:
        """Rough turns, each of one window in which a voice comes from a talker's place."""
        if not self.length:
            return []
        starts = range(0, self.length, max(self.rate, self.length // _BACKGROUND_SECONDS))
        background = np.vstack([dry.read(range(start, start + self.rate)) for start in starts])
        locator, places = _core.Locator(self._kernels, background), _core.Places()
        voice, frames = self._in_frames(self._voice), self._plans.kernels["segment"]
        blocks = divide(self.length, self.rate, _MIXTURE_SECONDS, 1)
        done = in_order(lambda _, rows: locator.signatures(rows), blocks, dry, self._jobs)
        for block, signatures in done:
            centres = self._frame_times(block)[frames // 2 :: frames]
            for seconds, signature in zip(centres, signatures, strict=False):
                frame = int(seconds * FRAMES_PER_SECOND)
                if int(seconds * self.rate) in block.own and voice[frame] >= THRESHOLD.default:
                    places.add(signature, frame)
        half = frames * self._plans.kernels["shift"] / self.rate / 2
        return [
            Turn(str(number), frame / FRAMES_PER_SECOND - half, frame / FRAMES_PER_SECOND + half)
            for number, windows in enumerate(places.talkers(self._settings.get("talkers", 0)))
            for frame in windows
        ]

    def _separate(self, dry: Shelf, turns: Sequence[Turn]) -> None:
        names = np.array([turn.talker for turn in turns], object)
        starts, ends = np.array([turn[1:] for turn in turns]).reshape(-1, 2).T

        def work(block: Block, rows: Floats) -> Iterable[tuple[str, Floats, Floats]]:
            times = self._frame_times(block)
            near = np.flatnonzero((starts < times[-1]) & (ends > times[0]))
            if not (talkers := list(dict.fromkeys(names[near]))):
                return ()
            labels = np.zeros((len(talkers), len(times)), np.float32)
            for index in near:
                first, last = times.searchsorted([starts[index], ends[index]])
                labels[talkers.index(names[index]), max(0, first - 1) : last + 1] = 1
            tracks, shares = _core.separate(self._kernels, rows, labels)
            grid = np.arange(block.heard.start / self.rate, times[-1], 1 / FRAMES_PER_SECOND)
            on_grid = [np.interp(grid, times, own).astype(np.float32) for own in shares]
            return zip(talkers, tracks, on_grid, strict=True)

        blocks = divide(self.length, self.rate, _MIXTURE_SECONDS, _MIXTURE_CONTEXT)
        for block, results in in_order(work, blocks, dry, self._jobs):
            for talker, track, shares in results:
                self._tracks.add(*block.faded(track[:, None]), talker)
                self._shares.add(*block.faded(shares[:, None], FRAMES_PER_SECOND), talker)

    def _in_frames(self, shelf: Shelf, key: str | None = None) -> Floats:
        return shelf.read(range(self.length * FRAMES_PER_SECOND // self.rate + 1), key).ravel()

    def _speaking(self, talker: str) -> Floats:
        """For each 10 ms, from 0 to 1, and over a half where the talker is found to speak."""
        shares = self._in_frames(self._shares, self._keys.get(talker, talker))
        sums = np.pad(shares, (_SHARE_FRAMES // 2 + 1, _SHARE_FRAMES // 2)).cumsum(dtype=float)
        means = (sums[_SHARE_FRAMES:] - sums[:-_SHARE_FRAMES]) / _SHARE_FRAMES
        return np.minimum(means / (means + _LEAST_SHARE), self._in_frames(self._voice), dtype="f4")

    def _find_turns(self, keys: list[str]) -> None:
        found = sorted(
            (start, min(end, self.length / self.rate), key)
            for key in keys
            for start, end in _segmenting.find_segments(self._speaking(key), _TURNS)
        )
        names: dict[str, str] = {}
        for start, end, key in found:
            self.turns.append(Turn(names.setdefault(key, f"talker{len(names) + 1}"), start, end))
        self._keys = {name: key for key, name in names.items()}
        if len(names) < (wanted := self._settings.get("talkers", 0)):
            warn(f"{flag('talkers')} is {wanted}, but voices come from only {len(names)} place(s)")


def _silence(count: int) -> Iterator[Floats]:
    for first in range(0, count, _PIECE):
        yield np.zeros((min(_PIECE, count - first), 1), np.float32)
