"""MkDocs hooks that gather the site's pages from the repository.

Each page keeps its path, so that the same links work in the site and in plain Markdown. The
tutorial is run and shown with its output, and the API page gains the docstrings.
"""

import inspect
import os
import re
import tempfile
from pathlib import Path

import nbformat
from mkdocs.structure.files import File
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

import selmaint_mp as sm

ROOT = Path(__file__).parents[2]
PATTERNS = ("*.md", "docs/*.md", "docs/*.png", "docs/*.ipynb", "formulations/**/*.*")
INLINE_FIGURES = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
REFERENCE = "<!-- The site adds every docstring here. -->"


def _tutorial(config):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, resources={"metadata": {"path": folder}})
        client.execute(env=os.environ | INLINE_FIGURES)
    text, resources = MarkdownExporter().from_notebook_node(notebook)
    text += "\n[Download this tutorial as a notebook.](./tutorial.ipynb)\n"
    for name, content in {"tutorial.md": text, **resources["outputs"]}.items():
        yield File.generated(config, f"docs/{name}", content=content)


def on_config(config):
    """List the pages in formulations/ in the order in which its own page links to them."""
    overview = (ROOT / "formulations/README.md").read_text("utf-8")
    pages = dict.fromkeys(re.findall(r"\((\w+/README\.md)\)", overview))
    section = next(entry for entry in config.nav if "Formulations" in entry)
    section["Formulations"] = [
        {"Overview": "formulations/README.md"},
        *(f"formulations/{page}" for page in pages),
    ]


def on_files(files, config):
    for path in (path for pattern in PATTERNS for path in sorted(ROOT.glob(pattern))):
        if path.suffix != ".pyc":
            name = path.relative_to(ROOT).as_posix()
            files.append(File.generated(config, name, abs_src_path=str(path)))
    for file in _tutorial(config):
        files.append(file)


def _reference():
    public = [getattr(sm, name) for name in sorted(sm.__all__)]
    sections = {
        "Functions in detail": filter(inspect.isfunction, public),
        "Classes in detail": filter(inspect.isclass, public),
        "Plots in detail": (getattr(sm.plots, name) for name in sm.plots.__all__),
    }
    lines = []
    for title, members in sections.items():
        lines += [f"## {title}", *(f"::: {item.__module__}.{item.__name__}" for item in members)]
    return "\n\n".join(lines)


def on_page_markdown(markdown, **_):
    markdown = markdown.replace("(tutorial.ipynb)", "(tutorial.md)")
    markdown = markdown.replace("(docs/tutorial.ipynb)", "(docs/tutorial.md)")
    return markdown.replace(REFERENCE, _reference()) if REFERENCE in markdown else markdown
