"""A class keeps its private attributes to itself, so that `View` and `Graph` can change without notice."""

import ast

import pytest

from support import ROOT

OF_NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}


def intrusions(source):
    """Uses of `thing._name` where `thing` is not `self`, and no class of that module has the attribute."""
    nodes = list(ast.walk(ast.parse(source)))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
    own = {node.attr for node in attributes if ast.unparse(node.value) in ("self", "cls", "super()")}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | OF_NAMED_TUPLES
    return [ast.unparse(node) for node in attributes if node.attr not in own and not node.attr.endswith("__")]


def test_no_module_uses_the_private_attributes_of_another():
    files = [
        *ROOT.glob("api/*.py"),
        *(file for folder in ROOT.glob("api/*/") if not folder.is_symlink() for file in folder.rglob("*.py")),
    ]
    found = {file.relative_to(ROOT).as_posix(): intrusions(file.read_text()) for file in files}
    # `exclusive` wraps methods, so this is their `self`.
    assert {name: set(uses) for name, uses in found.items() if uses} == {
        "api/live/lock.py": {"args[0]._state"}
    }


@pytest.mark.parametrize("use", ["graph._state", "self.graph._live", "drawing._content"])
def test_an_intrusion_is_noticed(use):
    assert intrusions(f"self._own = {use}; other._own; pair._replace()") == [use]
