import os
import sysconfig
from pathlib import Path

import pytest

import frontend

from platforms import EXE, IS_WINDOWS
from support import run

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def prefix():
    """It has include/ and lib/. FRONTEND_PREFIX names one from CMake, in place of the package's."""
    return Path(os.environ.get("FRONTEND_PREFIX") or Path(frontend.__file__).parent / "native")


@pytest.fixture(scope="session")
def frontend_run(prefix):
    folders = (
        prefix / "bin",
        Path(frontend.__file__).parents[1] / "bin",
        Path(sysconfig.get_path("scripts")),
    )
    return next(path for folder in folders if (path := folder / f"frontend-run{EXE}").exists())


@pytest.fixture(scope="session")
def compiled(prefix, tmp_path_factory):
    def build(source):
        if IS_WINDOWS:  # tests/cross/windows.sh builds them, since no compiler runs under Wine.
            folder = os.environ.get("FRONTEND_TEST_PROGRAMS") or pytest.skip("it needs cc")
            return Path(folder, f"{source.stem}.exe")
        program = tmp_path_factory.mktemp("native") / source.stem
        compiler = ("cc", "-std=c99") if source.suffix == ".c" else ("c++", "-std=c++17")
        strict = "-pedantic", "-Wall", "-Wextra", "-Werror"
        library = f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib", "-lfrontend", "-pthread"
        run([*compiler, *strict, f"-I{prefix}/include", source, "-o", program, *library])
        return program

    return build


@pytest.fixture(scope="session")
def in_pieces(compiled):
    return compiled(HERE / "in_pieces.c")
