"""The source has real types. `Any` goes by the two names in `untyped.py`, which say why."""

import ast
from pathlib import Path

import pytest

import selmaint_mp

PACKAGE = Path(selmaint_mp.__file__).parent
MAY_USE = {
    "untyped.py",
    "arrays.py",  # for NumPy's shapes
    "__init__.py",  # for the public names, which are imported on first use
    "spaces/network_table.py",  # for a table's fields, which are passed on as keywords
}


def lines_with_any(source):
    """Return the lines that use `typing.Any`, other than to pass on *arguments or **options."""
    nodes = list(ast.walk(ast.parse(source)))
    imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module == "typing"]
    names = {"typing.Any"}
    names |= {own.asname or own.name for n in imports for own in n.names if own.name == "Any"}
    signatures = [n for n in nodes if isinstance(n, ast.arguments)]
    passed_on = {rest.annotation for n in signatures for rest in (n.vararg, n.kwarg) if rest}
    uses = [n for n in nodes if isinstance(n, ast.Name | ast.Attribute) and n not in passed_on]
    return [use.lineno for use in uses if ast.unparse(use) in names]


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("from typing import Any\nRow = dict[str, Any]", [2]),
        ("import typing\ndef f(model: typing.Any): ...", [2]),
        ("from typing import Any\ndef f(*arguments: Any, **options: Any): ...", []),
        ("from pyomo.core import Any\ndomain = Any", []),
    ],
)
def test_a_use_is_found(source, lines):
    assert lines_with_any(source) == lines


def test_any_is_used_only_under_its_two_names():
    sources = {
        path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8")
        for path in PACKAGE.rglob("*.py")
    }
    strays = {
        place: lines
        for place, source in sources.items()
        if place not in MAY_USE and "Any" in source and (lines := lines_with_any(source))
    }
    assert not strays
