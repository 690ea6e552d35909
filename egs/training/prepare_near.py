"""Adds what near is also trained on to the folders that prepare.py laid out.

It needs only some of the sources that voices.py does.
"""

import argparse
import shutil
import sys
from pathlib import Path

from frontend import FrontendError

import voices
from prepare import save

_REAL_VOICES = ("Passaggio", "voice-emotion-analysis", "whispered", "Thorsten-Voice")
_MUSIC = voices.MUSIC[:2]
_DISTANT_IN_TESTS = ("83", "150", "196", "250")  # These speakers are also in VOiCES.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="a folder with those that sources.tsv lists")
    parser.add_argument("data", type=Path, help="the folder that prepare.py wrote")
    arguments = parser.parse_args()
    sources, data = arguments.sources, arguments.data
    try:
        for speaker in _DISTANT_IN_TESTS:
            for folder in data.glob(f"talkers/{speaker}-*"):
                shutil.rmtree(folder)
        voices.copy_esc7(data)
        real = [each for each in voices.REAL if each.pattern.startswith(_REAL_VOICES)]
        for recordings in (
            voices.real_voices(sources, real),
            voices.rooms(sources),
            voices.pieces(sources, _MUSIC, "music"),
            voices.vocoded_voices(data),
        ):
            for name, samples in recordings:
                save(data / name, samples)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
