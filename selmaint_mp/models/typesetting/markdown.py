"""A model as Markdown, with its mathematics between dollar signs."""

from collections.abc import Sequence

from selmaint_mp.models.typesetting.contents import ADDED, GROUPS, Addition, Contents, Entry
from selmaint_mp.tables.formats import markdown_escaped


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


def _symbols(symbols: list[Entry]) -> str:
    lines = ["| Symbol | In the model | Kind | Meaning |", "|---|---|---|---|"]
    for entry in symbols:
        symbol = entry.latex.replace("|", r"\vert ")
        lines.append(f"| ${symbol}$ | `{entry.name}` | {entry.kind} | {text(entry.description)} |")
    return "\n".join(lines)


def _equation(entry: Entry) -> str:
    source = f" {text(entry.source)}." if entry.source else ""
    return f"`{entry.name}`: {text(entry.description)}.{source}\n\n$$\n{entry.latex}\n$$"


def _addition(addition: Addition) -> str:
    lead = f"**{text(addition.name)}** ({addition.kind}) {text(addition.description)}".rstrip()
    return lead + (f"\n\n    {' '.join(addition.text.split())}" if addition.text else "")
