"""CSV, Markdown and HTML. In each of them, whatever a user wrote stays text."""

import csv
import html
import io
import json
import math
import re
from collections.abc import Mapping, Sequence

from selmaint_mp.tables.cells import Rows, column_cells, columns, heading, is_number, numeric
from selmaint_mp.untyped import Json

_FORMULA = re.compile(r"'*\s*[=+\-@]")


def guarded(text: str) -> str:
    """Return text that a spreadsheet will not run as a formula. `unguarded` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def flat(value: Json) -> Json:
    """Return a value as one cell of a spreadsheet, with all its digits."""
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(value, ensure_ascii=False)
    if is_number(value) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, str) else value


def csv_text(rows: Rows) -> str:
    names, text = columns(rows), io.StringIO()
    lines = [names, *([flat(row.get(name)) for name in names] for row in rows)]
    csv.writer(text).writerows(
        [guarded(x) if isinstance(x, str) else x for x in line] for line in lines
    )
    return text.getvalue()


def _lines(rows: Rows) -> tuple[list[list[str]], list[bool]]:
    """Return the heading and the rows as text, and which columns hold numbers."""
    names = columns(rows)
    body = zip(*(column_cells(rows, name) for name in names), strict=True)
    return [list(map(heading, names)), *map(list, body)], [numeric(rows, name) for name in names]


def markdown_escaped(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|$~&#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def markdown_text(tables: Mapping[str, Rows], notes: Sequence[str]) -> str:
    parts = []
    for title, rows in tables.items():
        lines, right = _lines(rows)
        text = ["| " + " | ".join(map(markdown_escaped, line)) + " |" for line in lines]
        text.insert(1, "|" + "|".join("--:" if is_right else "---" for is_right in right) + "|")
        parts += [f"### {heading(title).capitalize()}"] * (len(tables) > 1) + ["\n".join(text)]
    return "\n\n".join([*parts, *map(markdown_escaped, notes)]) + "\n"


def html_text(tables: Mapping[str, Rows], notes: Sequence[str], most: int = 40) -> str:
    parts = []
    for title, rows in tables.items():
        lines, right = _lines(rows[:most])
        sides = ["right" if is_right else "left" for is_right in right]
        body = "".join(
            "<tr>"
            + "".join(
                f'<{tag} style="text-align: {side}">{html.escape(text)}</{tag}>'
                for text, side in zip(line, sides, strict=True)
            )
            + "</tr>"
            for tag, line in zip(["th", *["td"] * (len(lines) - 1)], lines, strict=True)
        )
        more = f" (the first {most} of {len(rows):,} rows)" * (len(rows) > most)
        parts.append(f"<table><caption>{html.escape(heading(title))}{more}</caption>{body}</table>")
    text = "".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in notes)])
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}</div>'
