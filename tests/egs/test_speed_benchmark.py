"""The benchmark reaches into the core, so it could fall behind it unnoticed. Nothing is timed."""

import shutil

import pytest

from support import ROOT, run


def test_the_stage_timer_still_compiles():
    if not shutil.which("c++"):
        pytest.skip("it needs a C++ compiler")
    build = ("-std=c++17", "-DFRONTEND_ISA=baseline", "-DFRONTEND_LANES=4", f"-I{ROOT}/cpp")
    result = run(["c++", "-fsyntax-only", "-Wall", *build, ROOT / "egs/speed/stages.cpp"])
    assert result.stderr == ""
