"""Builds the C++ core, and from the same objects the C library and the native programs.

All other metadata is in pyproject.toml. cpp/build.json has the sources and the flags.
"""

import json
import os
import re
import shutil
import sys
from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension, build_ext
from setuptools import Command, setup

CPP = Path("cpp")
BUILD = json.loads((CPP / "build.json").read_text())
NATIVE = Path("frontend", "native")
RUN = "frontend-run"

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
IS_SANITIZED = bool(os.environ.get("FRONTEND_SANITIZE"))
LINK_FLAGS = SANITIZERS if IS_SANITIZED else []
FLAGS = [
    *(["-O1", "-g1", *SANITIZERS] if IS_SANITIZED else ["-O3"]),
    *BUILD["flags"],
    *(["-Werror"] if os.environ.get("FRONTEND_WERROR") else []),
]
if sys.platform == "darwin":
    LIBRARY, SONAME = "libfrontend.dylib", "libfrontend.0.dylib"
    LIBRARY_FLAGS = ["-dynamiclib", f"-Wl,-install_name,@rpath/{SONAME}"]
    LIBRARY_FLAGS += ["-Wl,-exported_symbol,_frontend_*"]
else:
    LIBRARY, SONAME = "libfrontend.so", "libfrontend.so.0"
    LIBRARY_FLAGS = ["-shared", f"-Wl,-soname,{SONAME},--version-script={CPP}/c/exports.map"]


def sources(*patterns: str) -> list[str]:
    return sorted(str(path) for pattern in patterns for path in CPP.glob(pattern))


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
        for folder in BUILD["listed"]:
            (generated / f"{Path(folder).name}.h").write_text(listing(folder))
        self.compiler.add_include_dir(self.build_temp)
        self.compiler.define_macro("FRONTEND_VERSION", f'"{self.distribution.get_version()}"')
        self.force = True  # An earlier build may have had other flags.
        super().build_extensions()
        self._build_native(Path(self.build_lib, NATIVE))
        self._describe_library(Path(self.build_lib, NATIVE))

    def _build_native(self, folder: Path) -> None:
        core = self.compiler.object_filenames(sources(*BUILD["core"]), output_dir=self.build_temp)
        *face, launch, run = self.compiler.compile(
            [*sources(*BUILD["library"]), *sources("programs/launch.cpp", "programs/run.cpp")],
            self.build_temp,
            include_dirs=[str(CPP)],
            extra_postargs=self.extensions[0].extra_compile_args,
        )
        for product, objects, flags in (
            (folder / "lib" / SONAME, face, LIBRARY_FLAGS),
            (folder / "libexec" / "frontend-launch", [launch], []),
            (Path(self.build_temp, RUN), [*face, run], []),
        ):
            self.compiler.link_executable(
                [*core, *objects],
                str(product),
                extra_postargs=[*flags, *LINK_FLAGS, "-pthread"],
                target_lang="c++",
            )
        shutil.copy(folder / "lib" / SONAME, folder / "lib" / LIBRARY)  # A wheel holds no links.

    def _describe_library(self, folder: Path) -> None:
        """The header, and the files for pkg-config and CMake, where CMake would install them."""
        values = {
            "version": self.distribution.get_version(),
            "soname": SONAME,
            "to_include": "../../include",
            "runtime_flags": "",
        }
        for place, pattern in (
            ("include", "c/frontend.h"),
            ("lib/pkgconfig", "c/frontend.pc.in"),
            ("lib/cmake/frontend", "c/cmake/*"),
        ):
            (folder / place).mkdir(parents=True, exist_ok=True)
            for template in CPP.glob(pattern):
                text = re.sub(r"@(\w+)@", lambda name: values[name[1]], template.read_text())
                (folder / place / template.name.removesuffix(".in")).write_text(text)

    def copy_extensions_to_source(self) -> None:
        super().copy_extensions_to_source()
        shutil.rmtree(NATIVE, ignore_errors=True)
        shutil.copytree(Path(self.build_lib, NATIVE), NATIVE)


class BuildScripts(Command):
    """The usual command takes every script for text, and frontend-run is a binary."""

    def initialize_options(self) -> None:
        self.build_dir = None

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_scripts", "build_dir"))

    def get_source_files(self) -> list[str]:
        return []

    def run(self) -> None:
        self.run_command("build_ext")
        os.makedirs(self.build_dir, exist_ok=True)
        shutil.copy(Path(self.get_finalized_command("build_ext").build_temp, RUN), self.build_dir)


ParallelCompile("FRONTEND_BUILD_JOBS").install()

setup(
    ext_modules=[
        Pybind11Extension(
            "frontend._core",
            sources(*BUILD["core"], "python/*.cpp"),
            depends=sources("**/*.h"),
            include_dirs=[str(CPP)],
            extra_compile_args=FLAGS,
            extra_link_args=LINK_FLAGS,
            cxx_std=17,
        )
    ],
    scripts=[RUN],
    cmdclass={"build_ext": BuildCore, "build_scripts": BuildScripts},
)
