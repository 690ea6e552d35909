"""Builds the C++ core, and from the same objects the C library and the native programs.

All other metadata is in pyproject.toml. cpp/build.json has the sources and the flags.
"""

import json
import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

import pybind11
from pybind11.setup_helpers import ParallelCompile
from setuptools import Command, Extension, setup
from setuptools.command.build_ext import build_ext

CPP = Path("cpp")
BUILD = json.loads((CPP / "build.json").read_text())
NATIVE = Path("frontend", "native")
PLATFORM = sysconfig.get_platform()  # That of the wheel, which may be built on another.
IS_WINDOWS = PLATFORM.startswith("win")
EXE = ".exe" if IS_WINDOWS else ""
RUN = f"frontend-run{EXE}"

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
IS_SANITIZED = bool(os.environ.get("FRONTEND_SANITIZE"))
LINK_FLAGS = [*SANITIZERS] if IS_SANITIZED else []
FLAGS = [
    "-std=c++17",
    *(["-O1", "-g1", *SANITIZERS] if IS_SANITIZED else ["-O3", "-g0"]),
    *BUILD["flags"],
    *(["-Werror"] if os.environ.get("FRONTEND_WERROR") else []),
]
# Programs are linked against LIBRARY, and then load LOADED.
if IS_WINDOWS:
    LIBRARY, LOADED = "lib/frontend.lib", "bin/frontend.dll"
    LIBRARY_FLAGS = ["-shared"]
    LINK_FLAGS += ["-s"]
elif PLATFORM.startswith("macosx"):
    LIBRARY, LOADED = "lib/libfrontend.dylib", "lib/libfrontend.0.dylib"
    LIBRARY_FLAGS = ["-dynamiclib", f"-Wl,-install_name,@rpath/{Path(LOADED).name}"]
    LIBRARY_FLAGS += ["-Wl,-exported_symbol,_frontend_*"]
    # Python may have been built for a release that lacks std::filesystem.
    os.environ.setdefault("MACOSX_DEPLOYMENT_TARGET", "11.0")
else:
    LIBRARY, LOADED = "lib/libfrontend.so", "lib/libfrontend.so.0"
    LIBRARY_FLAGS = ["-shared", f"-Wl,-soname,{Path(LOADED).name}"]
    LIBRARY_FLAGS += [f"-Wl,--version-script={CPP}/c/exports.map"]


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
        if IS_WINDOWS:
            self._use_clang()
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

    def _use_clang(self) -> None:
        """MSVC lacks the vector extensions. Zig's package has Clang, and a C++ library to embed."""
        from distutils.ccompiler import new_compiler  # It is setuptools that provides this.

        clang = [sys.executable, "-m", "ziglang", "c++", "-target", "x86_64-windows-gnu"]
        self.compiler = new_compiler(compiler="unix")
        self.compiler.set_executables(**dict.fromkeys(self.compiler.executables, clang))
        unused = f"-Wl,--out-implib,{self.build_temp}/core.lib"  # Or it would be in the wheel.
        self.compiler.set_executables(linker_so_cxx=[*clang, "-shared", unused])
        self.compiler.set_include_dirs(self.include_dirs)
        self.compiler.set_library_dirs([path for path in self.library_dirs if os.path.isdir(path)])

    def get_libraries(self, extension: Extension) -> list[str]:
        return [f"python{sys.version_info.major}{sys.version_info.minor}"] if IS_WINDOWS else []

    def _build_native(self, folder: Path) -> None:
        core = self.compiler.object_filenames(sources(*BUILD["core"]), output_dir=self.build_temp)
        *face, launch, run = self._compile(
            *sources(*BUILD["library"]), *sources("programs/launch.cpp", "programs/run.cpp")
        )
        self._link(folder / "libexec" / f"frontend-launch{EXE}", *core, launch)
        self._link(Path(self.build_temp, RUN), *core, *face, run)
        (folder / "lib").mkdir(exist_ok=True)
        if IS_WINDOWS:
            shim = self._compile(*sources("programs/shim.cpp"))
            self._link(folder / "libexec" / "frontend-shim.exe", *shim)
            flags = [*LIBRARY_FLAGS, f"-Wl,--out-implib,{folder / LIBRARY}"]
            self._link(folder / LOADED, *core, *face, flags=flags)
        else:
            self._link(folder / LOADED, *core, *face, flags=LIBRARY_FLAGS)
            shutil.copy(folder / LOADED, folder / LIBRARY)  # A wheel holds no links.

    def _compile(self, *paths: str) -> list[str]:
        return self.compiler.compile(
            paths, self.build_temp, include_dirs=[str(CPP)], extra_postargs=FLAGS
        )

    def _link(self, product: Path, *objects: str, flags: Sequence[str] = ()) -> None:
        self.compiler.link_executable(
            objects,
            str(product),
            extra_postargs=[*flags, *LINK_FLAGS, "-pthread"],
            target_lang="c++",
        )

    def _describe_library(self, folder: Path) -> None:
        """The header, and the files for pkg-config and CMake, where CMake would install them."""
        values = {
            "version": self.distribution.get_version(),
            "library": LIBRARY,
            "loaded": LOADED,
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
        Extension(
            "frontend._core",
            sources(*BUILD["core"], "python/*.cpp"),
            depends=sources("**/*.h"),
            include_dirs=[str(CPP), pybind11.get_include()],
            extra_compile_args=FLAGS,
            extra_link_args=LINK_FLAGS,
            language="c++",
        )
    ],
    scripts=[RUN],
    cmdclass={"build_ext": BuildCore, "build_scripts": BuildScripts},
)
