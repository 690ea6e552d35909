"""HCopy, HList and FrontEnd against the real programs' stored output.

tests/data/htk has cases on generated audio. HTK_GOLDEN may name a larger set in that layout.
"""

import csv
import os
import re
import struct
from pathlib import Path

import numpy as np
import pytest

from frontend import read_htk

from support import DATA, frontend

FOLDERS = [DATA / "htk", *map(Path, filter(None, [os.environ.get("HTK_GOLDEN")]))]
# About ten times HTK's own float32 rounding, by base kind. MELSPEC's is relative.
TOLERANCES = {1: 2e-3, 2: 1e-3, 3: 2e-3, 6: 1e-3, 7: 2e-4, 8: 1e-4, 11: 2e-4}
HTK_DEFECTS = ("aiff", "dash_f_only")


def cases(table):
    paths = [path for folder in FOLDERS if (path := folder / table).exists()]
    return [
        pytest.param(path.parent, row, id=row["name"])
        for path in paths
        for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    ]


def run_case(command, folder, case, **options):
    config = [] if case["config"] == "-" else ["-C", case["config"]]
    extra = [] if case["extra_args"] == "-" else case["extra_args"].split()
    target = Path("out.htk").resolve()
    return frontend(command, *config, *extra, *case["input"].split(), target, cwd=folder, **options)


def decode(data):
    """The values and the size of a compression step, by a reader that is not the product's."""
    order = ">" if 0 < struct.unpack(">i", data[4:8])[0] <= 10**6 else "<"
    rows, _, size, kind = struct.unpack(order + "iihH", data[:12])
    body = data[12 : 12 + rows * size]
    if kind & 0x1000:
        crc = 0
        for word in np.frombuffer(body, order + "u2").tolist():
            crc = (65536 * crc + word) % 36897
        assert struct.pack(order + "H", crc) == data[-2:]
    if not kind & 0x400:
        return np.frombuffer(body, order + "f4").reshape(rows, -1), 0, kind & 63
    a, b = np.frombuffer(body, order + "f4", size).reshape(2, -1)
    return (np.frombuffer(body, order + "i2").reshape(rows, -1)[4:] + b) / a, 1 / a, kind & 63


def assert_matches(golden):
    ours, theirs = Path("out.htk").read_bytes(), golden.read_bytes()
    assert (ours[:12], len(ours)) == (theirs[:12], len(theirs))
    if golden.name.startswith("wave_to"):
        assert ours == theirs
        return
    (actual, _, base), (expected, step, _) = decode(ours), decode(theirs)
    allowed = TOLERANCES[base] * (np.maximum(expected, 1) if base == 8 else 1) + step
    assert (np.abs(actual - expected) <= allowed).all(), np.abs(actual - expected).max()
    np.testing.assert_array_equal(read_htk(golden).features, expected)


@pytest.mark.parametrize(("folder", "case"), cases("cases.tsv"))
def test_hcopy(folder, case):
    result = run_case("HCopy", folder, case)
    assert (result.stdout, result.stderr) == (b"", "")
    assert_matches(folder / case["output"])


@pytest.mark.parametrize(("folder", "case"), cases("hlist.tsv"))
def test_hlist(folder, case):
    result = frontend("HList", *case["arguments"].split(), cwd=folder)
    assert result.stdout == (folder / case["output"]).read_bytes()


@pytest.mark.parametrize(("folder", "case"), cases("wi007.tsv"))
def test_front_end(folder, case, instruction_set):
    run_case("FrontEnd", folder, case)
    assert_matches(folder / case["output"])


@pytest.mark.parametrize(("folder", "case"), cases("errors.tsv"))
def test_errors(folder, case):
    if case["name"] in HTK_DEFECTS:
        run_case("HCopy", folder, case)
        assert len(read_htk("out.htk").features)
        return
    result = run_case("HCopy", folder, case, status=int(case["exit_status"]))
    numbers = re.findall(r"^  ERROR \[\+(\d+)\]  \S", result.stderr, re.MULTILINE)
    assert numbers == case["error_numbers"].split(",")
    assert result.stderr.endswith(" FATAL ERROR - Terminating program HCopy\n")
    assert not Path("out.htk").exists()
