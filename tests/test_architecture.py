"""Imports point one way, and only a family knows its own name."""

import ast
import graphlib
from pathlib import Path

import pytest

import gstruct as gs
from gstruct.regression.families._lookup import FAMILIES

PACKAGE = Path(gs.__file__).parent
# From the bottom up. Those on one line may not import each other.
LAYERS = [
    ["_support"],
    ["_cython", "datasets"],
    ["solvers"],
    ["formula"],
    ["report"],
    ["selection"],
    ["partitions"],
    ["regression", "networks"],
    ["structured"],
    ["sklearn"],
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}
TREES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts): ast.parse(file.read_bytes())
    for file in PACKAGE.glob("*/**/*.py")
}


def list_imports(tree):
    """Wherever they stand: in functions, and under ``TYPE_CHECKING`` too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            for each in node.names:
                whole = f"{node.module}.{each.name}"
                yield whole if whole.removeprefix("gstruct.") in TREES else node.module


IMPORTS = {
    module: {each.removeprefix("gstruct.") for each in list_imports(tree) if "gstruct" in each}
    for module, tree in TREES.items()
}


def test_imports_point_down():
    upward = []
    for module, imported in IMPORTS.items():
        own = module.split(".")[0]
        for other in imported:
            layer = other.split(".")[0]
            if layer != own and HEIGHTS.get(layer, len(LAYERS)) >= HEIGHTS[own]:
                upward.append((module, other))
    assert "regression._model" in IMPORTS["regression._solved"]
    assert upward == []


def test_no_modules_import_each_other():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= set(TREES)


def compares_a_family(tree):
    names = {*FAMILIES, "sqrt"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare | ast.MatchValue):
            parts = list(ast.walk(node))
            if any(isinstance(each, ast.Constant) and each.value in names for each in parts):
                return True
        if isinstance(node, ast.Compare) and "family.name" in ast.unparse(node):
            return True
    return False


@pytest.mark.parametrize("code", ['loss in ("sqrt", x)', "model.family.name != other"])
def test_a_comparison_would_be_seen(code):
    assert compares_a_family(ast.parse(code))


def test_no_code_compares_the_name_of_a_family():
    assert [module for module, tree in TREES.items() if compares_a_family(tree)] == []


def test_only_the_lookup_and_a_migration_import_a_family():
    concrete = {type(each).__module__.removeprefix("gstruct.") for each in FAMILIES.values()}
    users = {module for module, imported in IMPORTS.items() if imported & concrete} - concrete
    assert users == {"regression.families._lookup", "regression._model"}
