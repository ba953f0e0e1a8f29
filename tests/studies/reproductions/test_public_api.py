"""The experiments are examples, so they may use only what users may."""

import ast
import importlib
from pathlib import Path

import pytest

from studies.reproductions import experiments
from studies.reproductions.catalogue import NAMES, module_name

PACKAGES = {"ambulab", "simulator", "surrogate", "active_learning", "planning", "studies"}
FRAMEWORK = (
    "studies.reproductions.kit",
    "studies.presentation",
)


def private_uses(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (x.name for x in node.names if x.name.partition(".")[0] in PACKAGES)
        elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            yield node.attr
        elif isinstance(node, ast.ImportFrom) and node.level:
            yield "a relative import"
        elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in PACKAGES:
            public = getattr(importlib.import_module(node.module), "__all__", ())
            if not node.module.startswith(FRAMEWORK):
                yield from (x.name for x in node.names if x.name not in public)


@pytest.mark.parametrize("name", NAMES)
def test_an_experiment_uses_only_public_names(name):
    path = Path(experiments.__file__).with_name(f"{module_name(name)}.py")
    assert list(private_uses(path.read_text(encoding="utf-8"))) == []


def test_the_check_sees_private_names():
    source = "from simulator.regions.fleet import line_up\nfrom simulator import Fleet\nx._trace()"
    assert list(private_uses(source)) == ["line_up", "_trace"]
