"""The benchmark library: its list, and what it knows about an instance in a study."""

import re
from fnmatch import fnmatchcase

from selmaint_mp.errors import InputError
from selmaint_mp.experiments.contest import Contest
from selmaint_mp.io import library as files
from selmaint_mp.io.instances import load
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Rows, Status, Study
from selmaint_mp.tables.cells import Row

_LISTED = ("name", "problem", "family", "components", "status", "objective", "bound", "gap")
# The field `source` as `generate` writes it: "Random: family plain, components 100, ..., seed 1."
_SETTING = re.compile(r"(?:^Random:|,) (\w+) ([\w.+-]*\w)")


def library(*patterns: str) -> Study:
    """List the benchmark instances that come with the package.

    The instances are random ones that were generated once and frozen. `load`, `compare` and
    campaigns take their names.

    Args:
        patterns: Names in which * stands for any text, with or without "library/" in front.
            Without any, all instances are listed.

    Returns:
        A study with a row for each instance: its `name`, `problem`, `family`, `components` and
        `status`, the `objective` of the best known plan, the best known `bound`, and their `gap`.

    Examples:
        >>> [row["name"] for row in sm.library("mission-plain-100-*").rows]
        ['library/mission-plain-100-1', 'library/mission-plain-100-2']
    """
    every = files.names()
    chosen = set() if patterns else set(every)
    for pattern in patterns:
        full = files.PREFIX + str(pattern).removeprefix(files.PREFIX)
        if not (found := [name for name in every if fnmatchcase(name, full)]):
            raise InputError(f"{pattern}: matches no instance; `selmaint library` lists them")
        chosen.update(found)
    known = [files.read_best(name) for name in every if name in chosen]
    closed = sum(best.status in (Status.OPTIMAL, Status.INFEASIBLE) for best in known)
    return Study(
        kind="library",
        tables={"instances": [{key: getattr(best, key) for key in _LISTED} for best in known]},
        notes=[f"Solved: {closed}. Open: {len(known) - closed}. All data are made up at random."],
    )


def best_known(problem: Problem) -> files.BestKnown | None:
    """Return the library's record of an instance, unless any of its data have been changed."""
    name = files.PREFIX + problem.name
    return files.read_best(name) if name in files.names() and load(name) == problem else None


def traits(problem: Problem) -> Row:
    """Return what a table may group an instance by. A generated one has its family and sizes."""
    stated = _SETTING.findall(problem.source) if problem.source.startswith("Random:") else []
    settings = {key: _number_or_text(value) for key, value in stated if key != "seed"}
    return {"problem": problem.problem, "family": None, **settings} | {
        "components": problem.component_count
    }


def _number_or_text(text: str) -> float | str:
    if text.isdigit():
        return int(text)
    return float(text) if text.replace(".", "", 1).isdigit() else text


def new_records(contest: Contest) -> Rows:
    """Return the run with the best plan and that with the best bound, if they beat the library."""
    record, goal, rows = contest.record, contest.goal, []
    runs = [(o, o.result) for o in contest.outcomes if o.result and not contest.is_apart(o)]
    for what, field, best in (
        ("plan", "objective", contest.best),
        ("bound", "bound", contest.bound),
    ):
        if record is None or best is None:
            continue
        stored = getattr(record, field)
        ordered = (stored, best) if what == "plan" else (best, stored)
        if stored is None or (goal.gap(*ordered) or 0) > OPTIMAL_GAP:
            run = next(outcome for outcome, result in runs if getattr(result, field) == best)
            head = {"instance": record.name, "record": what, "set_by": run.entrant.label}
            rows.append(head | {"seed": run.seed, "stored": stored, "new": best})
    return rows
