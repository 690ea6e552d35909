"""A quick, seeded run of the fuzzer."""

import subprocess
import sys

from support import ROOT, run


def test_no_damaged_file_crashes_or_hangs_a_parser():
    command = [sys.executable, ROOT / "tests" / "fuzz.py", "100"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    # Each target must get past its first check sometimes, and not always.
    counts = [line.split() for line in result.stdout.splitlines()]
    assert counts
    assert [name for name, read, _, refused, _ in counts if "0" in (read, refused)] == []


def test_nor_does_one_that_reaches_pyav():
    run([sys.executable, ROOT / "tests" / "fuzz.py", 100, 1, "recording"])
