"""Write the equations into the pages of this folder, from the models' own pieces.

Run `python formulations/pages.py` after changing or adding a piece. A page asks for a model with

    <!-- equations {"instance": "garg-1", "formulation": "outer", "set": {"limits.time": 9}} -->
    <!-- end -->

and gets between those lines whatever that model has and the page has not yet shown. The instance
is a bundled name, or a file beside the page.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import selmaint_mp as sm
from selmaint_mp.models.pieces import Model
from selmaint_mp.models.typesetting import markdown
from selmaint_mp.models.typesetting.contents import Contents, Entry, contents

PAGES = sorted(Path(__file__).parent.glob("*/README.md"))
BLOCK = re.compile(
    r"^(<!-- equations (\{[^\n]*\}) -->)\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL
)


def models_of(page: Path) -> Iterator[Model]:
    """Build each model that a page asks for."""
    for _, text in BLOCK.findall(page.read_text("utf-8")):
        request = json.loads(text)
        name = request["instance"]
        source = name if name in sm.bundled() else page.parent / name
        yield sm.build_model(sm.load(source, request.get("set")), request.get("formulation"))


def refreshed(page: Path, models: Iterator[Model]) -> str:
    """Return a page's text with the equations of its models."""
    shown: set[Entry] = set()

    def block(match: re.Match[str]) -> str:
        whole = contents(next(models))
        symbols = [entry for entry in whole.symbols if entry not in shown]
        equations = [entry for entry in whole.equations if entry not in shown]
        shared = dict.fromkeys(f"`{entry.name}`" for entry in whole.equations if entry in shown)
        shown.update(symbols, equations)
        parts = [markdown.body(Contents(symbols, equations, []), "**{}**")]
        parts += [f"As above: {', '.join(shared)}."] if shared else []
        return "\n\n".join([match[1], *filter(None, parts), "<!-- end -->"])

    return BLOCK.sub(block, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        text = refreshed(page, models_of(page))
        if text != page.read_text("utf-8"):
            page.write_text(text, "utf-8")
            print(f"Rewrote {page}")
