"""The probabilities of a voice that a stream holds until its caller reads them."""

from collections.abc import Mapping

import numpy as np

from frontend._arrays import Floats
from frontend._errors import FrontendError


class Probabilities:
    def __init__(self, *, is_wanted: bool) -> None:
        self._is_wanted = is_wanted
        self._pieces: list[Floats] = []

    def take(self, outputs: Mapping[str, Floats]) -> None:
        if self._is_wanted and len(outputs["voice"]):
            self._pieces.append(outputs["voice"].ravel())

    def read(self) -> Floats:
        if not self._is_wanted:
            raise FrontendError("read_voice needs a stream that was opened with with_voice=True")
        pieces, self._pieces = self._pieces, []
        return np.concatenate(pieces) if pieces else np.empty(0, np.float32)
