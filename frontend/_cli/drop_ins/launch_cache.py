"""Leaves what a shim's launcher needs to do the same call again without Python.

The launcher, cpp/programs/launch.cpp, knows nothing of configs. It describes the call and the input
in the environment. If this run proves plain, the entry gives it the plan, the form of the target,
and the contents of every file on which those depend.
"""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _system
from frontend._errors import FrontendError
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import read_text
from frontend._options import BUILT_IN, Settings, enhancement
from frontend._plan import Part, Plan, to_bytes
from frontend._plan.files import named_inputs
from frontend._plan.pipeline import Pipeline

_ENTRY, _CALL, _OFFSET = (f"FRONTEND_LAUNCH_{name}" for name in ("ENTRY", "CALL", "OFFSET"))
_warnings: list[str] = []


def note_warning(text: str) -> None:
    """The launcher could not repeat it, so no plan is left for this call."""
    _warnings[:] = [text]


class Memo:
    """Made before the work, so that a file which changes during it is noticed."""

    def __init__(self, given: Settings, configs: Mapping[str, str]) -> None:
        """`configs` has the text of each, as it was parsed."""
        self._path = os.environ.pop(_ENTRY, "")  # A filter's own shim must not find these.
        self._call, self._offset = os.environ.pop(_CALL, ""), os.environ.pop(_OFFSET, "0")
        self._given, self._configs = given, configs
        self._files = self._read_files() if self._path else None

    def save(self, pipeline: Pipeline, source: str, samples: NDArray[Any], target: Part) -> None:
        """`target` says how the launcher writes it, and what it prints."""
        with contextlib.suppress(FrontendError, OSError):
            if self._files is not None and (order := self._order(source, samples)):
                self.save_plan(pipeline.whole_plan(), {"swaps": order == ">", **target})

    def save_plan(self, plan: Plan, target: Part) -> None:
        with contextlib.suppress(FrontendError, OSError):  # Without a cache, all still works.
            if self._files is None or _warnings or self._files != self._read_files():
                return
            os.makedirs(os.path.dirname(self._path), exist_ok=True)
            entry = {"call": _system.encode(self._call), "files": self._files, "plan": plan}
            write_whole(self._path, to_bytes({**entry, **target}))

    def _read_files(self) -> list[Part] | None:
        named = list(named_inputs(enhancement.OPTIONS, self._given))
        paths = [*self._configs, *(name for _, name in named)]
        if any(kind == "table" for kind, _ in named) or not all(map(os.path.isfile, paths)):
            return None
        try:
            files: list[Part] = [
                {"path": _system.encode(p), "contents": Path(p).read_bytes()} for p in paths
            ]
            if any(read_text(path) != text for path, text in self._configs.items()):
                return None
        except (FrontendError, OSError):
            return None
        # A file that later took a built-in model's name would be used in its place.
        model = enhancement.resolve(self._given).get("learned_model", "")
        return (
            [*files, {"path": model.removeprefix(BUILT_IN)}]
            if model.startswith(BUILT_IN)
            else files
        )

    def _order(self, source: str, samples: NDArray[Any]) -> str | None:
        """The byte order in which the launcher's reading is ours, if there is just one."""
        data = Path(source).read_bytes()[int(self._offset) :]
        fitting = [
            o
            for o in "<>"
            if np.array_equal(np.frombuffer(data, f"{o}i2", len(data) // 2), samples)
        ]
        return fitting[0] if len(fitting) == 1 else None
