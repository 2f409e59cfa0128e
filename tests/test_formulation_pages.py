"""The formulations' pages show the models as they are, and every part of them."""

import ast
import runpy
from pathlib import Path

import pytest

import selmaint_mp.models
from selmaint_mp.problems.registry import PROBLEMS

FOLDER = Path(__file__).parents[1] / "formulations"
TOOL = runpy.run_path(str(FOLDER / "pages.py"))
every_page = pytest.mark.parametrize("page", TOOL["PAGES"], ids=lambda page: page.parent.name)
contents_of = TOOL["contents_of"]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_problem_has_a_page_with_equations(problem):
    assert contents_of(FOLDER / problem / "README.md")


@every_page
def test_a_page_is_not_stale(page):
    fresh = TOOL["refreshed"](page)
    assert page.read_text("utf-8") == fresh, "run: python formulations/pages.py"


@every_page
def test_every_part_has_a_description_and_mathematics(page):
    for found in contents_of(page):
        assert [part.name for part in found.additions] == [], "give their LaTeX in the decorator"
        assert [e.name for e in found.symbols + found.equations if not e.description] == []


def declared_mathematics():
    """Each name and LaTeX in a `definition` or `rule` decorator."""
    for path in Path(selmaint_mp.models.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("definition", "rule"):
                yield from ((word.arg, ast.literal_eval(word.value)) for word in node.keywords)


def test_every_piece_is_on_a_page():
    parts = [found for page in TOOL["PAGES"] for found in contents_of(page)]
    shown = {
        (e.name.rpartition(".")[2], e.latex)
        for found in parts
        for e in found.symbols + found.equations
    }
    declared = set(declared_mathematics())
    assert len(declared) > 100
    assert declared - shown == set(), (
        "ask for an instance that uses them; see formulations/pages.py"
    )
