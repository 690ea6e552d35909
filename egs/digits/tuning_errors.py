"""An objective for `frontend tune`: prints the clean and the average word error rate on the tuning
set. As in Yu et al., the recogniser stays fixed, trained on clean speech without suppression."""

import argparse
import shlex
import sys
import zlib
from pathlib import Path

from frontend import FrontendError

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

import systems
from corpus import AVERAGED_SNRS
from experiment import MFCC
from run import add_data_arguments, open_experiment
from scores import CLEAN, Scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_arguments(parser)
    parser.add_argument("config", help="the options on trial, with Yu's post steps")
    parser.add_argument("parts", type=int, help="use this many parts of the strings")
    parser.add_argument("of", type=int, help="out of this many")
    arguments = parser.parse_args()

    def is_used(key: str) -> bool:
        return bool(zlib.crc32(key.partition("-")[0].encode()) % arguments.of < arguments.parts)

    plain = systems.system("none", systems.YU)
    command = f"{MFCC} --use-energy=true --config={shlex.quote(arguments.config)}"
    try:
        trial = plain._replace(command=command, training_command=plain.command, part="tune")
        scores = Scores(open_experiment(arguments).decode(trial, is_used))
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")
    print(*(100 - scores.accuracy("A", snrs) for snrs in (CLEAN, AVERAGED_SNRS)))


if __name__ == "__main__":
    main()
