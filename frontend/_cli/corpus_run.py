"""What extract and denoise do with a corpus: share it out, resume it, and report on it."""

from collections.abc import Iterable, Sequence

from tqdm import tqdm

from frontend._cli import guard
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError
from frontend._options import Settings
from frontend._run import workers
from frontend._run.audio_shards import AudioShard
from frontend._run.folder import FAILURES, Folder
from frontend._run.ledger import Terms
from frontend._run.listing import Items
from frontend._run.shards import Shard

_FAILURES_SHOWN = 20


class CorpusRun:
    """`unit` is what the shards hold, as the log calls it."""

    def __init__(self, invocation: Invocation, given: Settings, unit: str) -> None:
        if given.get("scheduler") and "jobs" in given:
            raise FrontendError(
                "--jobs has no effect with --scheduler: the cluster has the workers"
            )
        self.failures: dict[str, str] = {}
        self._log, self._given, self._unit = invocation, given, unit

    def terms(
        self, source: str, items: Items, named: guard.Places, target: str, written: Iterable[str]
    ) -> Terms:
        """Refuses a run that would write over an input. `written` are names in the target."""
        reads = [*guard.corpus(source), *named]
        for entry, key in {item.target: item.key for item in items}.items():
            reads += guard.entry(key, entry)
        guard.check([reads], [guard.output_folder(target, written)])
        overwrite, prune = (self._given.get(name, False) for name in ("overwrite", "prune"))
        return Terms((place.path for place in reads), overwrite, prune, self._log.log)

    def compute(self, shards: Sequence[Shard | AudioShard], total: int, output: Folder) -> None:
        initial = total - sum(len(shard.members) for shard in shards)
        self._log.log(f"{total} {self._unit}s, of which {initial} are finished and up to date")
        if (scheduler := self._given.get("scheduler")) and shards:
            finished = workers.on_cluster(_compute, shards, scheduler, self._log.log)
        else:
            finished = workers.in_processes(_compute, shards, self._given.get("jobs", 1))
        with tqdm(total=total, initial=initial, unit=self._unit, disable=None) as progress:
            for shard in finished:
                progress.clear()
                self.take_in(shard, output)
                progress.update(len(shard.members))

    def take_in(self, shard: Shard | AudioShard, output: Folder) -> None:
        if not (note := output.ledger.take_in(shard.journal)):
            raise FrontendError(f"{shard.journal.path} is missing; do all workers share this disk?")
        self.failures |= note["failures"]
        for warning in note["warnings"]:
            self._log.warning(warning)

    def report(self, items: Items, output: Folder) -> int:
        """Returns the exit status."""
        for key in sorted(self.failures)[:_FAILURES_SHOWN]:
            self._log.warning(" ".join(f"{key}: {self.failures[key]}".split()))
        done = sum(item.key not in self.failures for item in items)
        self._log.log(f"Done {done} out of {len(items)} {self._unit}s.")
        if not self.failures:
            return 0
        kept = len(output.ledger.present() & self.failures.keys())
        fate = f"{kept} of them keep their earlier output" if kept else "are left out"
        self._log.error(f"{len(self.failures)} failed, and {fate}; see {output.path / FAILURES}")
        return 1


def _compute(shard: Shard | AudioShard) -> None:
    shard.compute()
