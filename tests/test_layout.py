"""Imports point one way, and compiled code stays in its folder."""

import ast
import inspect
import re
from pathlib import Path
from typing import get_args

import pytest

import numbadep as nd
from docs import build
from numbadep.correlation.copulas.families import FAMILIES, FamilyName
from numbadep.risk.measures import MEASURES, MeasureName

PACKAGE = Path(nd.__file__).parent
BASE = {path.stem for path in PACKAGE.glob("_[a-z]*")}
MAY_USE = {
    "_kernels": {"_arrays"},
    "_runtime": {"_arrays", "_errors", "_kernels"},
    "_input": BASE,
    "marginals": BASE,
    "correlation": {*BASE, "marginals"},
    "rearrangement": {*BASE, "marginals"},
    "risk": {*BASE, "marginals", "correlation"},
    "sampling": {*BASE, "marginals", "correlation", "risk"},
    "sensitivity": {*BASE, "marginals", "correlation", "risk", "sampling"},
    "bounds": {*BASE, "marginals", "correlation", "rearrangement", "risk", "sampling"},
    "plot": {path.stem for path in PACKAGE.iterdir()},
}


@pytest.mark.parametrize("folder", MAY_USE)
def test_imports_point_one_way(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "numbadep" not in ast.unparse(node), path
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                assert node.module.split(".")[0] in MAY_USE[folder], path
            if isinstance(node, ast.FunctionDef) and folder != "_kernels":
                assert not any(
                    "kernel" in ast.unparse(each) or "jit" in ast.unparse(each)
                    for each in node.decorator_list
                )


def test_only_the_boundary_asks_what_an_object_is():
    asks = re.compile(
        r"hasattr|getattr\(|is_pandas|is_instance|sys\.modules\.get|import (pandas|narwhals)"
    )
    for folder in set(MAY_USE) - {"_input", "_kernels", "_runtime"}:
        for path in (PACKAGE / folder).rglob("*.py"):
            assert not asks.search(path.read_text(encoding="utf-8")), path


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_USE)


def test_type_checkers_see_the_public_names():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8"))
    homes = {
        node.names[0].name: node.module for node in stub.body if isinstance(node, ast.ImportFrom)
    }
    assert homes == {**nd._HOMES, "jit": None, "plot": None}
    assert set(nd.__all__) < set(dir(nd))
    assert not hasattr(nd, "iman_conovr")


def test_only_kernels_know_the_compiler():
    for path in PACKAGE.rglob("*.py"):
        if "_kernels" not in path.parts:
            assert "compiling.decorators" not in path.read_text(encoding="utf-8"), path


def test_words_for_options_are_typed():
    assert get_args(FamilyName) == tuple(FAMILIES)
    assert get_args(MeasureName) == tuple(MEASURES)
    for thing in filter(callable, build.public_objects().values()):
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            continue
        for parameter in inspect.signature(thing).parameters.values():
            if isinstance(parameter.default, str):
                assert repr(parameter.default) in str(parameter.annotation), (thing, parameter)


def test_a_function_that_takes_progress_obeys_it():
    for name, thing in build.public_objects().items():
        if inspect.isfunction(thing) and "progress" in inspect.signature(thing).parameters:
            assert hasattr(thing, "__wrapped__") or name == "run_experiment"
