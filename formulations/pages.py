"""Write the equations into the pages of this folder, from the models' own pieces.

Run `python formulations/pages.py` after changing or adding a piece. A page asks for a model with

    <!-- equations {"instance": "garg-1", "formulation": "outer", "set": {"limits.time": 9}} -->
    <!-- end -->

and gets between those lines whatever that model has and the page has not yet shown. The instance
is a bundled name, or a file beside the page. A page with the line

    <!-- continues mission -->

also leaves out what the page in that folder shows.
"""

import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import selmaint_mp as sm
from selmaint_mp.models.typesetting import markdown
from selmaint_mp.models.typesetting.contents import Contents, Entry, contents

PAGES = sorted(Path(__file__).parent.glob("*/README.md"))
BLOCK = re.compile(
    r"^(<!-- equations (\{[^\n]*\}) -->)\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL
)
CONTINUES = re.compile(r"^<!-- continues (\w+) -->$", re.MULTILINE)


@cache
def contents_of(page: Path) -> list[Contents]:
    """Return the parts of each model that a page asks for."""
    found = []
    for _, text in BLOCK.findall(page.read_text("utf-8")):
        request = json.loads(text)
        name = request["instance"]
        problem = sm.load(name if name in sm.bundled() else page.parent / name, request.get("set"))
        found.append(contents(sm.build_model(problem, request.get("formulation"))))
    return found


def in_any_block(entry: Entry) -> Entry:
    """A piece that is repeated for each level of a random mission is still the same piece."""
    return replace(entry, name=entry.name.rpartition(".")[2])


def refreshed(page: Path) -> str:
    """Return a page's text with the equations of its models."""
    text, models = page.read_text("utf-8"), iter(contents_of(page))
    shown: set[Entry] = set()
    where = "above"
    for folder in CONTINUES.findall(text):
        for earlier in contents_of(page.parents[1] / folder / "README.md"):
            shown.update(map(in_any_block, earlier.symbols + earlier.equations))
        where += f" or in [{folder}](../{folder}/README.md)"

    def block(match: re.Match[str]) -> str:
        whole = next(models)
        symbols = [entry for entry in whole.symbols if in_any_block(entry) not in shown]
        equations = [entry for entry in whole.equations if in_any_block(entry) not in shown]
        shared = dict.fromkeys(f"`{old.name}`" for old in whole.equations if old not in equations)
        shown.update(map(in_any_block, symbols + equations))
        parts = [markdown.body(Contents(symbols, equations, []), "**{}**")]
        parts += [f"As {where}: {', '.join(shared)}."] if shared else []
        return "\n\n".join([match[1], *filter(None, parts), "<!-- end -->"])

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    for page in PAGES:
        text = refreshed(page)
        if text != page.read_text("utf-8"):
            page.write_text(text, "utf-8")
            print(f"Rewrote {page}")
