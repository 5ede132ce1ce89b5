"""Imports point one way, and compiled code stays in its folder."""

import ast
import graphlib
import inspect
import re
from collections import Counter
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import numbadep as nd
from docs import build
from numbadep.copulas.families import FAMILIES, FamilyName
from numbadep.risk.measures import MEASURES, MeasureName

PACKAGE = Path(nd.__file__).parent
BASE = {path.stem for path in PACKAGE.glob("_[a-z]*")}
OF_RISKS = {*BASE, "weighted", "marginals"}
OF_DEPENDENCE = {*OF_RISKS, "correlation", "copulas", "latent"}
MAY_USE = {
    "_kernels": {"_arrays"},
    "_runtime": {"_arrays", "_errors", "_kernels"},
    "_input": BASE,
    "weighted": {*BASE},
    "marginals": {*BASE, "weighted"},
    "correlation": BASE,
    "copulas": {*OF_RISKS, "correlation"},
    "latent": {*OF_RISKS, "correlation", "copulas"},
    "rearrangement": OF_RISKS,
    "risk": {*OF_RISKS, "correlation", "copulas"},
    "events": OF_RISKS,
    "reordering": {*OF_DEPENDENCE, "risk"},
    "joint": {*OF_DEPENDENCE, "risk"},
    "matching": {*OF_DEPENDENCE, "risk", "joint", "reordering"},
    "sensitivity": {*OF_DEPENDENCE, "risk", "joint"},
    "bounds": {*OF_DEPENDENCE, "rearrangement", "risk", "reordering", "matching"},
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


def nodes_of(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kind)]


def files_imported_by(path):
    """Count every import, also inside a function or under ``TYPE_CHECKING``."""
    for node in nodes_of(path, ast.ImportFrom):
        if node.level:
            home = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                places = (home / f"{alias.name}.py", home.with_suffix(".py"), home / "__init__.py")
                yield next(place for place in places if place.is_file())


def test_no_files_import_each_other_in_a_circle():
    imports = {path: set(files_imported_by(path)) for path in PACKAGE.rglob("*.py")}
    graphlib.TopologicalSorter(imports).prepare()  # its error lists the circle


CLASSES = [node.name for path in PACKAGE.rglob("*.py") for node in nodes_of(path, ast.ClassDef)]


def test_only_the_boundary_asks_what_an_object_is():
    """Elsewhere, code may tell apart our own classes, words, numbers, and executors."""
    asks = re.compile(
        r"hasattr|getattr\(|is_pandas|is_instance|sys\.modules\.get|import (pandas|narwhals)"
    )
    allowed = {*CLASSES, "str", "float", "int", "Executor", "ThreadPoolExecutor"}
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0].startswith("_"):
            continue
        assert not asks.search(path.read_text(encoding="utf-8")), path
        for call in nodes_of(path, ast.Call):
            if ast.unparse(call.func) == "isinstance":
                assert set(ast.unparse(call.args[1]).split(" | ")) <= allowed, (path, call.lineno)


def test_no_class_name_is_used_twice():
    assert [name for name, count in Counter(CLASSES).items() if count > 1] == []


@pytest.mark.parametrize("name", build.public_objects())
def test_help_is_short_and_the_source_is_found(name):
    thing = build.public_objects()[name]
    assert name.rpartition(".")[2].lower() in inspect.getsource(thing).lower()
    methods = [each for _, each in inspect.getmembers(thing, inspect.isfunction)]
    for function in filter(inspect.isfunction, [thing, *methods]):
        assert len(str(inspect.signature(function))) <= 700
    if inspect.isclass(thing):
        assert repr(thing) == f"<class 'numbadep.{name}'>"
        assert set(get_type_hints(thing)) >= set(inspect.get_annotations(thing))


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
        for parameter in inspect.signature(thing, eval_str=True).parameters.values():
            if isinstance(parameter.default, str):
                assert repr(parameter.default) in str(parameter.annotation), (thing, parameter)


def test_a_function_that_takes_progress_obeys_it():
    for name, thing in build.public_objects().items():
        if inspect.isfunction(thing) and "progress" in inspect.signature(thing).parameters:
            assert hasattr(thing, "__wrapped__") or name == "run_experiment"
