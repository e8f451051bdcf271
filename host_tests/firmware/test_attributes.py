"""An object that an interrupt uses must get all its attributes as it is made.

MicroPython empties an object's table to make it larger. An interrupt that lands just then finds
no attribute, which CPython never shows and the emulator only once in some hundred runs.
"""

import ast
from pathlib import Path

import pytest

import islbench

ROOT = Path(islbench.__file__).parent
USED = "control/* wiring/* chips/* rp2/* planning/pulses planning/sequences bench/digitiser"
CLASSES = {
    node.name: node
    for pattern in USED.split()
    for path in sorted(ROOT.glob(f"{pattern}.py"))
    for node in ast.parse(path.read_text(encoding="utf-8")).body
    if isinstance(node, ast.ClassDef)
}


def stored(node):
    return {
        each.attr
        for each in ast.walk(node)
        if isinstance(each, ast.Attribute)
        and isinstance(each.ctx, ast.Store)
        and ast.unparse(each.value) == "self"
    }


def made_at_first(cls):
    """By `__init__`, the methods that it calls, and those of the bases."""
    methods = {node.name: node for node in cls.body if isinstance(node, ast.FunctionDef)}
    start = ast.unparse(methods["__init__"]) if "__init__" in methods else ""
    called = [
        node for name, node in methods.items() if name == "__init__" or f"self.{name}(" in start
    ]
    bases = [CLASSES[base.id] for base in cls.bases if base.id in CLASSES]
    return set().union(*map(stored, called), *map(made_at_first, bases))


@pytest.mark.parametrize("name", CLASSES)
def test_no_attribute_is_added_later(name):
    assert stored(CLASSES[name]) - made_at_first(CLASSES[name]) == set()
