"""Printing results. Users' text goes out as `Text`, so it is never read as markup."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from selmaint_mp.cli.streams import stdout_to_stderr
from selmaint_mp.results import (
    Certificate,
    Evaluation,
    Record,
    Result,
    Rows,
    Study,
    Verification,
    is_reliability,
    plain,
)
from selmaint_mp.tables.cells import Row, cell, column_cells, columns, heading, numeric
from selmaint_mp.tables.legend import gap_rule, legend
from selmaint_mp.untyped import Json

if TYPE_CHECKING:
    from rich.console import Console

_PRINTED_AT_ONCE = 2**20  # characters, since printing makes a copy
MAX_ROWS = 80
_SPACING = 2  # between two columns
_OF_MANY_RUNS = ("runs", "median_gap", "worst_gap", "hit_rate", "seconds_to_target")


def _has_width() -> bool:
    """Output to a pipe or a file keeps its long lines, unless COLUMNS asks for a width."""
    return sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()


def _console() -> "Console":
    from rich.console import Console  # Rich is imported late, since --json has no use for it

    return Console(highlight=False, width=None if _has_width() else 1000)


def say(text: str) -> None:
    from rich.text import Text

    _console().print(Text(text), soft_wrap=not _has_width())


def print_json(data: Record | Mapping[str, Json]) -> None:
    text = json.dumps(plain(data), allow_nan=False, check_circular=False)
    for first in range(0, len(text), _PRINTED_AT_ONCE):
        print(text[first : first + _PRINTED_AT_ONCE], end="")
    print()


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    is_numeric: bool

    @property
    def width(self) -> int:
        """That of its cells, and of its heading with a line for each word."""
        from rich.cells import cell_len

        return max(map(cell_len, (*self.heading.split(), *self.cells)))


def _panels(every: Sequence[_Column], width: int) -> list[list[_Column]]:
    """Cut a table into panels that fit a width. Each repeats the column that names the rows."""
    naming = (c for c in every if not c.is_numeric and len(set(c.cells)) == len(c.cells))
    key = next(naming, every[0])
    panels: list[list[_Column]] = [[]]
    for place, column in enumerate(every):
        needed = sum(min(c.width, width // 3) + _SPACING for c in (*panels[-1], column)) - _SPACING
        if needed > width and place > every.index(key):
            panels.append([key])
        panels[-1].append(column)
    return panels


def table(title: str, rows: Rows, most: int = MAX_ROWS) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    if not rows:
        return
    console, first_rows = _console(), rows[:most]
    every = [
        _Column(heading(name), column_cells(first_rows, name), numeric(first_rows, name))
        for name in columns(first_rows)
    ]
    for number, panel in enumerate(_panels(every, console.width)):
        shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
        is_tight = sum(max(c.width, len(c.heading)) + _SPACING for c in panel) > console.width
        for column in panel:
            shown.add_column(
                Text(column.heading),
                justify="right" if column.is_numeric else "left",
                overflow="fold",
                width=min(column.width, console.width // 3) if is_tight else None,
            )
        for line in zip(*(column.cells for column in panel), strict=True):
            shown.add_row(*map(Text, line))
        name = heading(title).capitalize()
        console.print(Text(f"\n{name}, continued" if number else name, style="bold"))
        console.print(shown)
    if len(rows) > most:
        say(f"... and {len(rows) - most:,} more rows; --json gives them all.")
    for meaning in legend(rows):
        say(meaning)
    say("")


def _gap_lines(items: Mapping[str, Json]) -> list[str]:
    """Explain a gap among some facts, if it is that of a reliability, which its bound is above."""
    value, bound = items.get("objective"), items.get("bound", items.get("proved_bound"))
    gap = items.get("gap", items.get("proved_gap"))
    if gap is None or value is None or bound is None or not 0 <= value <= bound <= 1:
        return []
    return [gap_rule(value, bound, gap)]


def facts(items: Mapping[str, Json], notes: Sequence[str] = ()) -> None:
    notes = [*_gap_lines(items), *notes]
    width = max(map(len, items), default=0)
    for name, value in items.items():
        say(f"{heading(name):<{width}}  {cell(value, name)}")
    if items and notes:
        say("")
    for note in notes:
        say(note if len(note) < 2000 else f"{note[:2000]} ...")


def show_result(result: Result) -> None:
    for title, rows in result.details.items():
        table(title, rows)
    how = [result.method, result.formulation, result.solver]
    items: Row = {"status": result.status}
    if result.plan is not None or result.bound is not None:
        items |= {"objective": result.objective, "bound": result.bound, "gap": result.gap}
    items |= {k: v for k, v in (result.metrics or {}).items() if k not in items}
    facts(items | {"method": [h for h in how if h], "seconds": result.seconds}, result.notes)


def show_evaluation(found: Evaluation) -> None:
    for title, rows in found.details.items():
        table(title, rows)
    items = {"feasible": found.feasible, "objective": found.objective} | found.metrics
    facts(items, [*(f"Broken: {item}." for item in found.violations), *found.notes])


def show_study(study: Study) -> None:
    for title, rows in study.tables.items():
        if title == "methods":
            single = all(row["runs"] == 1 for row in rows)
            hidden = _OF_MANY_RUNS if single else ("status",)
            rows = [{k: v for k, v in row.items() if k not in hidden} for row in rows]
        if title not in ("runs", "heuristic_fronts"):
            table(title, rows, most=400)
    has_gap = any(name.endswith("gap") for rows in study.tables.values() for name in columns(rows))
    explained = has_gap and any(map(is_reliability, study.results))
    facts({}, [gap_rule()] * explained + study.notes)


def claims(proof: Certificate | Verification) -> Row:
    return {name: getattr(proof, name) for name in ("proved_bound", "proved_gap", "solver_bound")}


def with_proof(result: Result, proof: Certificate, path: str) -> Result:
    """Return a result that shows what is proved, apart from what the search reports."""
    row = {"file": path} | claims(proof)
    if proof.plan is None:
        row = {"file": path, "infeasibility_proved": proof.proof["score"] is None}
    return replace(
        result, details=result.details | {"certificate": [row]}, notes=proof.notes + result.notes
    )


@contextmanager
def progress(task: str) -> Iterator[Callable[[str], None]]:
    """Mark a block as a command's work. What Pyomo or a user's code prints goes to standard error.

    It yields a function that shows a line of text about how far the work has come.
    """
    with stdout_to_stderr(), _spinner(task) as update:
        yield update


@contextmanager
def _spinner(task: str) -> Iterator[Callable[[str], None]]:
    """Show a spinner and the time on a terminal's standard error, with text that can be updated."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    # The standard streams are redirected while some solvers run, so write to a copy.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w", errors="replace") as stream:
        parts = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        with Progress(
            *parts,
            console=Console(file=stream),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as bar:
            line = bar.add_task(task, total=None)
            yield lambda text: bar.update(line, description=f"{task}: {text}")
