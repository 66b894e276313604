"""The rules in CONTRIBUTING.md."""

import ast
import re
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import geospatial_w as gw

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "geospatial_w"
ORDER = """spelling errors core adapters census geometry io weights explore,models,kriging
    selection study plots report cli __main__"""
LEVELS = {part: level for level, parts in enumerate(ORDER.split()) for part in parts.split(",")}


def imports():
    """Each module's dotted name and all that it imports, within functions too."""
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((own, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                start = [*own[: -node.level], *filter(None, (node.module or "").split("."))]
                yield from ((own, [*start, alias.name]) for alias in node.names)


def test_imports_run_one_way():
    crossings = {
        (own[1], name[1])
        for own, name in imports()
        if name[0] == "geospatial_w" and name[1] not in (own[1], "__version__")
    }
    assert ("weights", "io") in crossings
    assert [(a, b) for a, b in crossings if LEVELS[b] >= LEVELS[a]] == []


def test_only_the_adapters_call_pysals_statistics():
    callers = {own[1:] for own, name in imports() if name[0] in ("esda", "spreg", "mapclassify")}
    assert callers == {("adapters", "esda"), ("adapters", "spreg"), ("adapters", "mapclassify")}


def test_no_modules_import_each_other():
    """Imports within functions and those for types count too."""
    pairs = list(imports())
    modules = {own for own, _ in pairs}
    needs = {own: set() for own in modules}
    for own, name in pairs:
        needs[own] |= {tuple(name), tuple(name[:-1])} & modules
    assert len(list(TopologicalSorter(needs).static_order())) == len(modules)


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    used = {name[0] for _, name in imports()} - {"geospatial_w", *sys.stdlib_module_names}
    owners = packages_distributions()
    assert {owners[name][0].lower().replace("_", "-") for name in used} == declared


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in gw.__all__ if not getattr(gw, name).__doc__] == []
    assert [name for name in gw.__all__ if f"`{name}`" not in manual] == []
