"""The rules of the source tree that import-linter cannot state."""

import ast
import re
import sys
import tomllib
from collections import Counter, defaultdict
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from fabqual.domain.results.checks import CheckResults
from fabqual.plan.tests import Test
from fabqual.qualify.checks import registry
from fabqual.report import checks as report_checks

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "pipeline" / "fabqual"
MODULES = {path: ast.parse(path.read_bytes()) for path in sorted(PACKAGE.rglob("*.py"))}
FROM_IMPORTS = [
    (path, node)
    for path, tree in MODULES.items()
    for node in ast.walk(tree)
    if isinstance(node, ast.ImportFrom) and node.module
]


def modules_in(folder):
    return {path.stem for path in folder.glob("*.py")} - {"__init__", "registry"}


@pytest.mark.parametrize(
    ("place", "names"),
    [
        ("plan/checks/", modules_in(PACKAGE / "plan" / "checks")),
        ("the fields of Test in plan/tests.py", set(Test.model_fields) & set(registry.CHECKS)),
        ("CheckResults in domain/results/checks.py", set(CheckResults.__annotations__)),
        ("qualify/checks/", modules_in(PACKAGE / "qualify" / "checks")),
        ("report/checks.py", [check.name for check in report_checks.CHECKS]),
        ("templates/analyses/", [path.stem for path in (ROOT / "templates" / "analyses").iterdir()]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_check_has_one_name_everywhere(place, names):
    assert sorted(names) == sorted(registry.CHECKS), f"{place} and qualify/checks/registry.py differ"


@pytest.mark.parametrize("check", report_checks.CHECKS, ids=lambda check: check.name)
def test_every_block_of_a_check_is_one_that_the_report_prints(check):
    """Jinja passes over a block with any other name."""
    text = (ROOT / "templates" / "analyses" / f"{check.name}.html").read_text(encoding="utf-8")
    blocks = set(re.findall(r"{%-? *block +(\w+)", text)) - {"section", "methods"}
    assert blocks == ({"worked"} if report_checks.WORKED in check.traits else set())


def test_no_folder_has_more_than_twenty_modules():
    sizes = Counter(path.parent for path in MODULES if path.name != "__init__.py")
    assert {folder: size for folder, size in sizes.items() if size > 20} == {}


def test_no_class_name_is_used_twice():
    places = defaultdict(list)
    for path, tree in MODULES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(path.relative_to(PACKAGE).as_posix())
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_a_function_that_another_package_imports_has_a_docstring():
    lacking = set()
    for path, node in FROM_IMPORTS:
        top, *parts = node.module.split(".")
        if top == "fabqual" and parts and parts[0] != path.relative_to(PACKAGE).parts[0]:
            source = MODULES.get(PACKAGE.joinpath(*parts).with_suffix(".py"))
            imported = {alias.name for alias in node.names}
            lacking |= {
                f"{node.module}.{function.name}"
                for function in (source.body if source else ())
                if isinstance(function, ast.FunctionDef)
                and function.name in imported
                and not ast.get_docstring(function)
            }
    assert lacking == set()


def test_every_imported_library_is_declared():
    def normalised(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = set(map(normalised, [*project["dependencies"], *project["optional-dependencies"]["dask"]]))
    imported = {node.module for _, node in FROM_IMPORTS} | {
        alias.name
        for tree in MODULES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Import)
        for alias in node.names
    }
    libraries = {name.split(".")[0] for name in imported} - {"fabqual", *sys.stdlib_module_names}
    providers = packages_distributions()
    assert {name for name in libraries if not declared & set(map(normalised, providers.get(name, [name])))} == set()
