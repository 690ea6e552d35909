"""The kinds of features. Each names a module, which is loaded only when it is asked for."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

from frontend._errors import FrontendError
from frontend._options import Option, Settings
from frontend._plan import Analysis
from frontend._post.steps import Layout

Build = Callable[[Settings], tuple[Analysis, Layout]]

# A module has OPTIONS and build(settings). One that serves several kinds has OPTIONS[kind] and
# build(kind, settings).
_MODULES = {
    "mfcc": "kaldi",
    "fbank": "kaldi",
    "plp": "kaldi",
    "spectrogram": "kaldi",
    "htk": "htk",
    "etsi": "etsi",
}


def find(kind: str) -> tuple[Sequence[Option], Build]:
    """A kind's options, and the function that turns them into a setting of the engine."""
    if kind not in _MODULES:
        raise FrontendError(f"kind is {kind!r}, but must be one of {', '.join(_MODULES)}")
    module = import_module(f"frontend._analysis.{_MODULES[kind]}")
    if isinstance(module.OPTIONS, dict):
        return module.OPTIONS[kind], partial(module.build, kind)
    return module.OPTIONS, module.build
