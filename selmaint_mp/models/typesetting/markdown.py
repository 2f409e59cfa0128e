"""A model as Markdown, with its mathematics between dollar signs."""

import re
from collections.abc import Sequence

from selmaint_mp.models.typesetting.contents import ADDED, GROUPS, Addition, Contents, Entry
from selmaint_mp.tables.formats import markdown_escaped

# GitHub reads a page as Markdown before it looks for mathematics, and would consume these signs.
_SPELT_OUT = {
    r"\,": r"\thinspace ",
    r"\:": r"\ ",
    r"\;": r"\ ",
    r"\!": r"\negthinspace ",
    r"\{": r"\lbrace ",
    r"\}": r"\rbrace ",
    r"\|": r"\Vert ",
    r"\\": r"\cr ",
    "|": r"\vert ",
    "*": r"\ast ",
    "<": r"\lt ",
    ">": r"\gt ",
}
_SIGN = re.compile(r"\\.|[|*<>]")
_OPENS_EMPHASIS = re.compile(r"(?<=[^\w\s\\])_")


def document(title: str, notes: Sequence[str], contents: Contents) -> str:
    """Return the whole file."""
    return "\n\n".join([f"# {text(title)}", *map(text, notes), body(contents)]) + "\n"


def body(contents: Contents, heading: str = "## {}") -> str:
    """Return the table of symbols and the equations. `heading` is the form of each title."""
    parts = []
    if contents.symbols:
        parts += [heading.format("Symbols"), _symbols(contents.symbols)]
    for kind, title in GROUPS.items():
        if entries := contents.in_group(kind):
            parts += [heading.format(title), *map(_equation, entries)]
    if contents.additions:
        parts += [heading.format("Own components"), ADDED, *map(_addition, contents.additions)]
    return "\n\n".join(parts)


def text(plain: str) -> str:
    return markdown_escaped(" ".join(plain.split()))


def mathematics(latex: str) -> str:
    """Return the same formula, written with nothing that Markdown would take for its own."""
    spelt = _SIGN.sub(lambda sign: _SPELT_OUT.get(sign[0], sign[0]), latex)
    return " ".join(_OPENS_EMPHASIS.sub(" _ ", spelt).split())


def _symbols(symbols: list[Entry]) -> str:
    lines = ["| Symbol | In the model | Kind | Meaning |", "|---|---|---|---|"]
    for entry in symbols:
        symbol = mathematics(entry.latex)
        lines.append(f"| ${symbol}$ | `{entry.name}` | {entry.kind} | {text(entry.description)} |")
    return "\n".join(lines)


def _equation(entry: Entry) -> str:
    source = f" {text(entry.source)}." if entry.source else ""
    lead = f"`{entry.name}`: {text(entry.description)}.{source}"
    return f"{lead}\n\n$$\n{mathematics(entry.latex)}\n$$"


def _addition(addition: Addition) -> str:
    lead = f"**{text(addition.name)}** ({addition.kind}) {text(addition.description)}".rstrip()
    return lead + (f"\n\n    {' '.join(addition.text.split())}" if addition.text else "")
