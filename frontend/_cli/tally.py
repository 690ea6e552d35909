"""The count of utterances that ends the log of a Kaldi extractor, and decides its exit status."""

from frontend._cli.invocation import Invocation


class Tally:
    def __init__(self, invocation: Invocation) -> None:
        self.written = 0
        self._skipped = 0
        self._invocation = invocation

    def skip(self, key: str, cause: str) -> None:
        self._skipped += 1
        self._invocation.warning(f"{key}: skipped: {cause}")

    def finish(self) -> int:
        """Returns the exit status."""
        total = self.written + self._skipped
        self._invocation.log(f"Done {self.written} out of {total} utterances.")
        return 0 if self.written else 1
