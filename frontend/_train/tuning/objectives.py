"""What `tune` minimises. Each objective gives an error on clean speech and an average error."""

import hashlib
import json
import math
import os
import re
import tempfile
from collections.abc import Callable

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._evaluate.score import FeatureError
from frontend._extractor import Extractor
from frontend._formats.audio.samples import Audio
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import Source, read_text
from frontend._formats.kaldi.reader import pair_by_key
from frontend._formats.kaldi.syntax import encode_config
from frontend._formats.kaldi.waves import open_waves
from frontend._options import Settings, enhancement, pick, renamed

Errors = tuple[float, float]


class FeatureErrors:
    """Jensen and Tan's error against the clean audio's features without suppression."""

    uses_parts = True

    def __init__(self, kind: str, clean: str, noisy: str) -> None:
        self._kind = kind
        with open_waves(clean) as clean_waves, open_waves(noisy) as noisy_waves:
            self._pairs = list(pair_by_key(clean_waves, noisy_waves))
        digest = hashlib.sha256()
        for key, *sides in self._pairs:
            digest.update(ascii(key).encode() + b"".join(side.samples.tobytes() for side in sides))
        self.identity = f"{kind} {digest.hexdigest()}"

    def __call__(self, settings: Settings, parts: int, of: int) -> Errors:
        plain, enhanced = (
            Extractor(self._kind, scale="int16", **s)
            for s in (enhancement.without_suppression(settings), settings)
        )
        errors = FeatureError(), FeatureError()
        for index, (key, clean, noisy) in enumerate(self._pairs):
            if index % of < parts:
                reference = _features(plain, key, clean)
                for error, audio in zip(errors, (clean, noisy), strict=True):
                    error.add(key, reference, _features(enhanced, key, audio))
        return errors[0].overall, errors[1].overall


def _features(extractor: Extractor, key: str, audio: Audio) -> Floats:
    try:
        return extractor(audio.samples[:, 0], key=key, sample_frequency=audio.rate)
    except FrontendError as error:
        raise FrontendError(f"{key}: {error}") from None


class CommandErrors:
    """A user's command. $1 is a config file. It may use the first $2 of $3 parts of its data."""

    def __init__(self, command: str) -> None:
        self.identity = command
        self.uses_parts = bool(re.search(r"\$\{?2", command))
        self._command = command if re.search(r"\$\{?1", command) else f'{command} "$1"'

    def __call__(self, settings: Settings, parts: int, of: int) -> Errors:
        with tempfile.TemporaryDirectory() as folder:
            config = os.path.join(folder, "trial.conf")
            write_whole(config, encode_config(settings))
            with Source.command(self._command, config, str(parts), str(of)) as source:
                output = bytes(source.read_rest()).decode(errors="replace").strip()
                if cause := source.close():
                    raise FrontendError(cause)
        last_line = output.rpartition("\n")[2]
        try:
            numbers = [float(word) for word in last_line.split()]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 2) or not all(map(math.isfinite, numbers)):
            raise FrontendError(
                "the command must end by printing its clean and average errors, or one error, "
                f"but printed {last_line[:80]!r}"
            )
        return numbers[0], numbers[-1]


def _current(key: str) -> str:
    """A trial as it is written today. An older release had fewer options, or others."""
    identity, stored, *rest = json.loads(key)
    settings = renamed.translated(stored)
    own = pick(enhancement.OPTIONS, settings)
    others = {name: value for name, value in settings.items() if name not in own}
    try:
        return json.dumps([identity, others | enhancement.resolve(own), *rest], sort_keys=True)
    except FrontendError:
        return key  # No trial can have these settings now.


class ScoreCache:
    """Every score so far, in a file. The search is deterministic, so replaying it resumes it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._scores: dict[str, Errors] = {}
        if os.path.exists(path):
            try:
                stored = json.loads(read_text(path))
                self._scores = {
                    _current(key): (float(a), float(b)) for key, (a, b) in stored.items()
                }
            except (ValueError, TypeError, AttributeError):
                raise FrontendError(f"{path} is not a file of scores; move it away") from None
        self._save()  # A folder that cannot be written should show before the first slow trial.

    def get(self, trial: object, compute: Callable[[], Errors]) -> Errors:
        """A trial is the objective's identity, every setting, and whatever else decides it."""
        key = _current(json.dumps(trial, sort_keys=True))
        if key not in self._scores:
            self._scores[key] = compute()
            self._save()
        return self._scores[key]

    def _save(self) -> None:
        write_whole(self._path, json.dumps(self._scores, indent=1).encode())
