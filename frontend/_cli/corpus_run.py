"""What extract and denoise do with a corpus: share it out, resume it, and report on it."""

import itertools
from collections.abc import Callable, Mapping

from tqdm import tqdm

from frontend._cli.invocation import Invocation
from frontend._corpus import workers
from frontend._corpus.folder import Folder
from frontend._corpus.results import FAILURES
from frontend._corpus.shards import Shard
from frontend._errors import FrontendError
from frontend._options import Settings

_FAILURES_SHOWN = 20


class CorpusRun:
    """`unit` is what the shards hold, as the log calls it."""

    def __init__(self, invocation: Invocation, given: Settings, unit: str) -> None:
        if given.get("scheduler") and "jobs" in given:
            raise FrontendError(
                "--jobs has no effect with --scheduler: the cluster has the workers"
            )
        self._log, self._given, self._unit = invocation, given, unit
        self._total = 0

    def compute(
        self, function: Callable[[Shard], None], shards: list[Shard], output: Folder
    ) -> None:
        """Runs the function on each shard that is not finished and up to date."""
        if waiting := [s for s in shards if not (done := s.outcome()) or done.failures]:
            output.mark_incomplete()
        self._total = sum(len(shard.utterances) for shard in shards)
        self._log.log(
            f"{self._total} {self._unit}s in {len(shards)} shards, "
            f"of which {len(shards) - len(waiting)} are finished and up to date"
        )
        if (scheduler := self._given.get("scheduler")) and waiting:
            finished = workers.on_cluster(function, waiting, scheduler, self._log.log)
        else:
            finished = workers.in_processes(function, waiting, self._given.get("jobs", 1))
        initial = self._total - sum(len(shard.utterances) for shard in waiting)
        with tqdm(total=self._total, initial=initial, unit=self._unit, disable=None) as progress:
            for shard in finished:
                for warning in outcome.warnings if (outcome := shard.outcome()) else ():
                    progress.clear()
                    self._log.warning(warning)
                progress.update(len(shard.utterances))

    def report(self, failures: Mapping[str, str], output: Folder) -> int:
        """Returns the exit status."""
        for key, cause in itertools.islice(failures.items(), _FAILURES_SHOWN):
            self._log.warning(f"{key}: {cause}")
        self._log.log(f"Done {self._total - len(failures)} out of {self._total} {self._unit}s.")
        if failures:
            self._log.error(
                f"{len(failures)} failed, and are left out; see {output.path / FAILURES}"
            )
        return 1 if failures else 0
