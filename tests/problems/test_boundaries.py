"""Code outside a problem's folder asks a problem what it offers, and never which one it is."""

import ast
from pathlib import Path

import pytest

import selmaint_mp
from selmaint_mp.problems.registry import PROBLEMS

PACKAGE = Path(selmaint_mp.__file__).parent
# The registry is the one line that adds a problem, and a reference model is its problem's own.
# A break of `dynamic` or `fleet` is a `mission`, whose components it takes as they are.
MAY_NAME = ("problems/registry.py", "models/", "problems/dynamic/", "features/fleet/")


def mentions(source):
    """Return the problems that some code names, in a string of its own or in an import."""
    found, tree = set(), ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "aliases":
            node.value = ast.Constant(None)  # other names of formulations, not of problems
        elif isinstance(node, ast.Dict):
            keys = [getattr(key, "value", None) in PROBLEMS for key in node.keys]
            if sum(keys) == 1 < len(keys):
                node.keys = []  # a row of a table, with a column such as "mission"
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.add(node.value)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                inside = f"{prefix}{alias.name}".removeprefix("selmaint_mp.problems.")
                found.add(inside.partition(".")[0])
    return found & set(PROBLEMS)


@pytest.mark.parametrize(
    "source",
    [
        'if problem.problem == "spares": pass',
        'CYCLES = {"spares": 1}',
        "from selmaint_mp.problems.spares.problem import Spares",
        "from selmaint_mp.problems import spares",
        "def f():\n    import selmaint_mp.problems.spares.benefit",
    ],
)
def test_a_mention_is_found(source):
    assert mentions(source) == {"spares"}


def test_no_file_names_a_problem_outside_its_folder():
    strays = {}
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).as_posix()
        named = mentions(path.read_text(encoding="utf-8"))
        others = [name for name in named if not place.startswith(f"problems/{name}/")]
        if others and not place.startswith(MAY_NAME):
            strays[place] = others
    assert not strays
