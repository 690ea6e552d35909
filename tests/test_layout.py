"""Imports follow the order that docs/architecture.md states."""

import ast
import re
import sys
from graphlib import TopologicalSorter

import pytest

import frontend

from support import ROOT, run

PACKAGE = ROOT / "frontend"
_PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
_TABLE = _PAGE.split("## The package")[1].split("\n#")[0]
# The first cell of each row, from the top down.
ORDER = [
    name
    for cell in re.findall(r"^\| (`.*?) \|", _TABLE, re.MULTILINE)
    for name in re.findall(r"`(\w+)", cell)
]


def imports(source):
    """The dotted name of everything that is imported, in functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def against_the_order(part, source):
    allowed = {*ORDER[ORDER.index(part) :], "__version__"}
    ours = [name for name in imports(source) if name.startswith("frontend.")]
    return [name for name in ours if name.split(".")[1] not in allowed]


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].split(".")[0]


def test_the_order_names_each_part_once():
    assert sorted(ORDER) == sorted({"_core", *map(part_of, PACKAGE.rglob("*.py"))})


def test_imports_point_one_way():
    found = {
        str(path): against_the_order(part_of(path), path.read_text("utf-8"))
        for path in PACKAGE.rglob("*.py")
    }
    assert {path: names for path, names in found.items() if names} == {}


def test_no_import_runs_in_a_circle():
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {
            name if name in sources else name.rpartition(".")[0]
            for name in imports(path.read_text("utf-8"))
        }
        for module, path in sources.items()
        if module != "frontend"  # It names the classes for type checkers alone.
    }
    assert set(TopologicalSorter(graph).static_order()) > set(graph)


def test_only_the_extractor_makes_a_pipeline():
    makers = [p.name for p in PACKAGE.rglob("*.py") if "Pipeline(" in p.read_text("utf-8")]
    assert makers == ["_extractor.py"]


@pytest.mark.parametrize(
    "source",
    [
        "from frontend import _core",
        "from frontend import Extractor",
        "import frontend._plan.post.steps",
        "def late():\n from frontend._plan import Analysis",
    ],
)
def test_an_import_against_the_order_is_noticed(source):
    assert against_the_order("_formats", source)
    assert not against_the_order("_cli", source.replace("Extractor", "__version__"))


def test_the_formats_do_not_load_the_core():
    modules = [
        f"frontend._formats.{path.parent.name}.{path.stem}"
        for path in (PACKAGE / "_formats").glob("*/[a-z]*.py")
    ]
    loaded = run([sys.executable, "-c", f"import sys, {', '.join(modules)}; print(*sys.modules)"])
    assert b"frontend._formats.htk.files" in loaded.stdout.split()
    assert b"frontend._core" not in loaded.stdout.split()


def test_the_demo_uses_public_names_only():
    waiting, ours = [ROOT / "egs" / "demo" / "demo.py"], set()
    while waiting:
        for top, *rest in (name.split(".") for name in imports(waiting.pop().read_text("utf-8"))):
            if top == "common":
                waiting.append(ROOT / "egs" / "common" / f"{rest[0]}.py")
            elif top == "frontend":
                ours.update(rest[:1])
    assert set() < ours <= set(frontend.__all__)
