"""An open, Aurora-style digit task: from audio to tables of word accuracy."""

import argparse
import importlib.util
import os
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tqdm import tqdm

from frontend import FrontendError

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

import report
import systems
from claims import CLAIMS
from common.recogniser import kaldi_folder
from corpus import Corpus
from experiment import Experiment, System
from scores import Scores

_QUICK_SHARE = 3


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("digits", type=Path, help="the Free Spoken Digit Dataset, cloned or packed")
    parser.add_argument("noise", type=Path, help="a folder of recordings named after the noises")
    parser.add_argument("work", type=Path, help="where data, models and results are kept")
    parser.add_argument(
        "--quick", action="store_true", help="a third of the tests, and few front ends"
    )


def open_experiment(arguments: argparse.Namespace) -> Experiment:
    kaldi_folder()
    work = arguments.work.resolve()
    corpus = Corpus(
        arguments.digits,
        arguments.noise.resolve(),
        work / "data",
        _QUICK_SHARE if arguments.quick else 1,
    )
    return Experiment(corpus, work, {"audio": corpus.fingerprint(), "quick": arguments.quick})


def tabled_systems() -> list[System]:
    """Those that are tested in every condition."""
    grouped = [system for group in systems.GROUPS.values() for system in group]
    return grouped + [run for system in systems.AVERAGED for run in systems.reseeded(system)]


def averaged_systems() -> list[System]:
    """Those of which only the mean over the seeds is wanted."""
    compared = [side for claim in CLAIMS for side in (claim.first, claim.second)]
    swept = [system for sweep in systems.SWEEPS.values() for system in sweep.values()]
    chosen = [side for pair in systems.CHOICES for side in pair]
    return [run for s in (*chosen, *compared, *swept) for run in systems.reseeded(s)]


def run_all(
    experiment: Experiment, chosen: list[System], averaged: list[System], jobs: int
) -> dict[System, Scores]:
    """Those that are only `averaged` are spared the conditions that lie outside the mean."""
    results = {}
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {
            pool.submit(experiment.errors, system, brief=system not in chosen): system
            for system in dict.fromkeys((*averaged, *chosen))
        }
        for future in tqdm(as_completed(futures), total=len(futures), unit="system", disable=None):
            system = futures[future]
            results[system] = Scores(future.result())
            done = (
                f"{len(results)}/{len(futures)}  {results[system].accuracy():5.1f}%  {system.label}"
            )
            tqdm.write(f"{done} ({system.training} training, seed {system.seed})", sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_arguments(parser)
    parser.add_argument(
        "--front-end",
        action="append",
        metavar="COMMAND",
        help="test this command, which takes a WAV rspecifier and a feature wspecifier; may repeat",
    )
    parser.add_argument(
        "--train-with", metavar="COMMAND", help="for --front-end, if training has another"
    )
    parser.add_argument(
        "--training", choices=("clean", "multi"), default="clean", help="for --front-end"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="front ends at a time")
    parser.add_argument("--page", type=Path, help="the results page; WORK/results.md by default")
    parser.add_argument("--tables", type=Path, help="the full tables; beside that by default")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")

    is_whole = not arguments.quick and not arguments.front_end
    chosen = tabled_systems() if is_whole else systems.QUICK
    if arguments.front_end:
        own = [System(c, c, training_command=arguments.train_with) for c in arguments.front_end]
        chosen = [s._replace(training=arguments.training) for s in (systems.BASELINE, *own)]
    if any(s.rnnoise for s in chosen) and not importlib.util.find_spec("pyrnnoise"):
        print("Leaving out RNNoise; to include it, run: pip install pyrnnoise", file=sys.stderr)
        chosen = [s for s in chosen if not s.rnnoise]
    try:
        experiment = open_experiment(arguments)
        results = run_all(experiment, chosen, averaged_systems() * is_whole, arguments.jobs)
        if not is_whole:
            print(report.details(results, chosen))
        if arguments.front_end:
            print(f"\n{report.by_noise(results, chosen[1:])}")
        else:
            page = arguments.page or arguments.work / "results.md"
            tables = arguments.tables or page.with_name("tables.md")
            report.write_pages(experiment, results, page, tables)
            print(f"\nWrote {page} and {tables}")
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run it again to resume.")


if __name__ == "__main__":
    main()
