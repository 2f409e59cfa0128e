"""The manual's examples run, its links lead somewhere, and its audit is current."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

import selmaint_mp as sm
from selmaint_mp.tables.formats import markdown_text

ROOT = Path(__file__).parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("formulations/**/*.md")),
]
BLOCKS = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
EXAMPLES = [
    page for page in PAGES if re.search("^```(python|console)", page.read_text("utf-8"), re.M)
]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_examples(page, cli):
    """A block with a title is a file, `python` is run, and so is each line of `console`."""
    matplotlib.use("agg")
    names = {}
    for language, title, text in BLOCKS.findall(page.read_text("utf-8")):
        if title:
            Path(title).write_text(text, "utf-8")
            assert language != "json" or sm.solve(sm.load(title)).status == "optimal"
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for line in text.splitlines():
                run = cli(*shlex.split(line.removeprefix("$ selmaint ")))
                assert run.code == 0, (line, run.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.+)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_tutorial_runs_and_says_what_it_finds(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    claims = """
assert result.status == restricted.status == priced.status == checked.status == "optimal"
assert restricted.objective < result.objective <= relaxation.bound
patterns, outer = models.tables["formulations"]
assert outer["variables"] < patterns["variables"] and outer["root_gap"] > patterns["root_gap"]
assert {run["evaluations"] for run in study.tables["runs"] if run["method"] != "auto"} == {2000}
"""
    notebook.cells.append(nbformat.v4.new_code_cell(claims))
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert all((tmp_path / name).exists() for name in ("model.tex", "heuristics.tex", "proof.json"))


def test_the_audit_page_holds_todays_table():
    lines = markdown_text(sm.reproduce().tables, []).splitlines()
    page = (ROOT / "docs/audit.md").read_text("utf-8")
    assert "\n".join(line for line in lines if "reproduc" not in line) in page
    assert f"It reproduces {sum('| reproduced |' in line for line in lines)} of them" in page


def test_the_table_of_features_is_current():
    tool = runpy.run_path(str(ROOT / "docs/feature_table.py"))
    assert tool["PAGE"].read_text("utf-8") == tool["refreshed"](), "run docs/feature_table.py"


def test_the_reference_names_the_whole_interface():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in sm.__all__ if f"`{name}" not in text] == ["__version__", "plots"]
