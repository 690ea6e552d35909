"""Builds the C++ core. All other metadata is in pyproject.toml."""

import os
from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension, build_ext
from setuptools import setup

CPP = Path("cpp")

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
IS_SANITIZED = bool(os.environ.get("FRONTEND_SANITIZE"))

FLAGS = [
    *(["-O1", "-g1", *SANITIZERS] if IS_SANITIZED else ["-O3"]),
    "-ffp-contract=off",  # Fused multiply-adds would give each instruction set its own bits.
    "-fno-math-errno",
    "-fno-wrapv",  # Python's own flags make int wrap, which puts index arithmetic in inner loops.
    "-Wall",
    "-Wextra",
    *(["-Werror"] if os.environ.get("FRONTEND_WERROR") else []),
]


def listing(folder: str) -> str:
    """A header that lists a folder's classes: gp_draw.h defines GpDraw, which is "gp-draw"."""
    stems = sorted(path.stem for path in (CPP / folder).glob("*.h"))
    includes = "".join(f'#include "{folder}/{stem}.h"\n' for stem in stems)
    entries = " ".join(
        f'X("{stem.replace("_", "-")}", {stem.title().replace("_", "")})' for stem in stems
    )
    return f"#pragma once\n{includes}#define FRONTEND_{Path(folder).name.upper()}(X) {entries}\n"


class BuildCore(build_ext):
    def build_extensions(self) -> None:
        generated = Path(self.build_temp, "generated")
        generated.mkdir(parents=True, exist_ok=True)
        for folder in ("suppress/methods", "audio/stages"):
            (generated / f"{Path(folder).name}.h").write_text(listing(folder))
        self.compiler.add_include_dir(self.build_temp)
        self.force = True  # An earlier build may have had other flags.
        super().build_extensions()


ParallelCompile("FRONTEND_BUILD_JOBS").install()

setup(
    ext_modules=[
        Pybind11Extension(
            "frontend._core",
            sorted(map(str, CPP.rglob("*.cpp"))),
            depends=sorted(map(str, CPP.rglob("*.h"))),
            include_dirs=[str(CPP)],
            extra_compile_args=FLAGS,
            extra_link_args=SANITIZERS if IS_SANITIZED else [],
            cxx_std=17,
        )
    ],
    cmdclass={"build_ext": BuildCore},
)
