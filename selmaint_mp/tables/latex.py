"""Tables for a journal: booktabs rules, rounded numbers, and the best value in bold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from textwrap import wrap

from selmaint_mp.tables.best import best_rows, group_of
from selmaint_mp.tables.cells import Rows, cell, columns, heading, is_number, numeric
from selmaint_mp.tables.latex_escaping import latex_escaped
from selmaint_mp.tables.legend import legend
from selmaint_mp.tables.rounding import rounded

_PREAMBLE = r"""% Load the packages booktabs and, for accents, fontenc with T1. Without booktabs,
% the rules are plain lines.
\providecommand{\toprule}{\hline}
\providecommand{\midrule}{\hline}
\providecommand{\bottomrule}{\hline}"""

# Widths are in digits. The first fits 12 cm in small type, and the second 16 cm in smaller type.
_NARROW_WIDTH, _PAGE_WIDTH, _PADDING = 73, 108, 1.5
_PAGE_LINES = 42
_WIDEST_TEXT = 26  # longer cells are broken into lines
_KEYS = ("instance", "method", "formulation", "first", "second", "component", "what", "seed")


def _number(text: str, bold: bool) -> str:
    """Return LaTeX for a number from `rounded`."""
    digits, _, power = text.replace("inf", r"\infty").partition("e")
    body = digits.replace("%", r"\%").replace(",", r"\,").replace("<", "{<}")
    body += rf"\times 10^{{{int(power)}}}" if power else ""
    return rf"{{\boldmath${body}$}}" if bold else f"${body}$"


@dataclass(frozen=True)
class _Column:
    name: str
    layout: str
    head: str
    cells: list[str]
    width: int
    lines: list[int]  # that each cell takes


def _column(rows: Rows, name: str) -> _Column:
    values, right = [row.get(name) for row in rows], numeric(rows, name)
    numbers, bold = rounded(values, name), best_rows(rows, name)
    texts = [
        text or " ".join(cell(x, name).split()) for text, x in zip(numbers, values, strict=True)
    ]
    # Values that print alike are marked alike.
    best = {(group_of(rows[i]), texts[i]) for i in bold}
    cells = [
        _number(text, (group_of(row), text) in best)
        if number
        else "--"
        if text == "-" and (value is None or is_number(value))
        else latex_escaped(text)
        for row, value, number, text in zip(rows, values, numbers, texts, strict=True)
    ]
    title = heading(name)
    if len(title.partition(" ")[0]) > 1:  # a symbol keeps its case
        title = title[0].upper() + title[1:]
    widest = max(map(len, texts), default=0)
    width = max(min(widest, _WIDEST_TEXT), *map(len, title.split()), 1)
    while len(wrap(title, width)) > 2:
        width += 1
    layout = side = "r" if right else "l"
    if widest > width:
        layout = f"p{{{width / 2:g}em}}"
    stack = [latex_escaped(line) for line in wrap(title, width)]
    head = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(stack) + r"\end{tabular}"
    lines = [max(1, len(wrap(text, width))) if widest > width else 1 for text in texts]
    return _Column(name, layout, head if len(stack) > 1 else "".join(stack), cells, width, lines)


def _width(panel: list[_Column]) -> float:
    return sum(column.width + _PADDING for column in panel)


def _panels(made: list[_Column], grouping: int) -> Iterator[list[_Column]]:
    """Cut a table that is wider than a page into parts, each with the columns that name a row."""
    keys = [column for column in made if column.name in _KEYS][:2] or made[:1]
    keys = made[: grouping + 1] if grouping else keys
    panel: list[_Column] = []
    for column in made:
        if panel and _width([*panel, column]) > _PAGE_WIDTH:
            yield panel
            panel = [key for key in keys if key in panel]
        panel.append(column)
    yield panel


def _pages(panel: list[_Column], groups: list[tuple[str, ...]]) -> Iterator[list[str]]:
    """Yield the lines of each page. A group of rows is named once, and set off by a rule."""
    page: list[str] = []
    used, has_groups = 0, len(set(groups)) < len(groups)
    for i, group in enumerate(groups):
        lines = max(column.lines[i] for column in panel)
        if page and used + lines > _PAGE_LINES:
            yield page
            page, used = [], 0
        cells = [column.cells[i] for column in panel]
        if page and group == groups[i - 1]:
            cells[: len(group)] = [""] * len(group)
        elif page and has_groups:
            page.append(r"\midrule")
        page.append(_line(cells))
        used += lines
    yield page


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(title: str, panel: list[_Column], lines: list[str]) -> str:
    head = _line([column.head for column in panel])
    size = r"\small" if _width(panel) <= _NARROW_WIDTH else r"\footnotesize"
    return "\n".join(
        [
            f"% {heading(title)}",
            rf"\begin{{center}}{size}\setlength{{\tabcolsep}}{{3.5pt}}\makebox[\linewidth]{{%",
            rf"\begin{{tabular}}{{{''.join(column.layout for column in panel)}}}",
            *(r"\toprule", head, r"\midrule", *lines, r"\bottomrule"),
            r"\end{tabular}}",
            r"\end{center}",
        ]
    )


def latex_text(tables: Mapping[str, Rows], notes: Sequence[str]) -> str:
    """Return `tabular` environments to be `\\input`, each of which fits on a page."""
    parts = [_PREAMBLE]
    for title, rows in tables.items():
        filled = [name for name in columns(rows) if any(row.get(name) is not None for row in rows)]
        if made := [_column(rows, name) for name in filled]:
            groups = [group_of({name: row.get(name) for name in filled}) for row in rows]
            for panel in _panels(made, len(groups[0])):
                parts += [_tabular(title, panel, page) for page in _pages(panel, groups)]
            parts += map(latex_escaped, legend(rows))
    return "\n\n".join([*parts, *map(latex_escaped, notes)]) + "\n"
