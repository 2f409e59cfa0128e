"""The papers' printed results, recomputed."""

import json
from collections import Counter
from collections.abc import Callable

from selmaint_mp.errors import InputError, choices
from selmaint_mp.io.files import read_json
from selmaint_mp.io.instances import load
from selmaint_mp.io.library import data_folder
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Result, Study, relative_gap
from selmaint_mp.solving.api import evaluate, solve
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json

PAPERS = ("garg", "pandey-2", "pandey-3", "pandey-4", "pandey-5", "tambe", "eldhadaf", "molaei")
NOT_REPRODUCIBLE = "not reproducible"


def _at(node: Json, path: str) -> Json:
    for key in path.split("."):
        node = node[int(key) if isinstance(node, list) else key]
    return node


def agrees(printed: str, value: str | float) -> bool:
    """Whether a value, rounded or cut off after the printed digits, is the printed one."""
    if isinstance(value, str) or printed == "infeasible":
        return value == printed
    last = 10.0 ** -len(printed.partition(".")[2])
    return -0.5 * last <= value - float(printed) < last * (1 - 1e-9)


def verdict(printed: str, of_plan: Json, optimum: Json, score: Callable[[float], float]) -> str:
    """Improved means better than the printed plan, and no worse than the printed figure."""
    if optimum is not None and not isinstance(optimum, str) and printed != "infeasible":
        matched = agrees(printed, optimum)
        if of_plan is None:
            beaten = not matched
        else:
            beaten = relative_gap(score(of_plan), score(optimum)) > OPTIMAL_GAP
        if beaten and (matched or score(optimum) < score(float(printed))):
            return "improved"
    return "reproduced" if agrees(printed, optimum if of_plan is None else of_plan) else "differs"


def _row(problem: Problem, entry: dict[str, Json], solved: dict[str, Result]) -> Row:
    quantity: Json = entry.get("quantity")
    of_plan = optimum = None
    if "given" in entry:
        of_plan = problem.worked_example(entry["given"])
    elif "plan" in entry:
        of_plan = _at(evaluate(problem, entry["plan"]).to_dict(), quantity or "objective")
    if quantity is None or of_plan is None:
        key = json.dumps([entry["instance"], entry.get("set")])
        result = solved[key] = solved.get(key) or solve(problem)
        if result.interrupted:
            raise KeyboardInterrupt
        proven = result.status == "optimal"
        optimum = _at(result.to_dict(), quantity or "objective") if proven else str(result.status)
    if "lacks" in entry:
        judged = NOT_REPRODUCIBLE
    elif quantity:
        judged = verdict(entry["printed"], optimum if of_plan is None else of_plan, None, float)
    else:
        judged = verdict(entry["printed"], of_plan, optimum, problem.score_of)
    shown = {key: entry[key] for key in ("where", "what", "printed")}
    return shown | {"printed_plan": of_plan, "optimum": optimum, "verdict": judged}


def reproduce(paper: str | None = None, *, progress: Callable[[str], None] | None = None) -> Study:
    """Set each result that a paper prints beside our evaluation of its plan and our optimum.

    Args:
        paper: A name such as "pandey-4", the start of some names ("pandey"), or a bundled
            instance. By default all papers are taken.
        progress: Called with a line of text before each result.

    Returns:
        A study with a row for each printed result, which ends in a `verdict`.

    Examples:
        >>> sm.reproduce("garg").rows[0]["paper"]
        'garg'
    """
    files = {name: read_json(data_folder() / "printed" / f"{name}.json") for name in PAPERS}
    chosen = [
        (name, entry)
        for name, data in files.items()
        for entry in data["results"]
        if paper in (None, name, name.partition("-")[0], entry["instance"])
    ]
    if not chosen:
        raise InputError(f"paper: {paper!r} is unknown; {choices(paper, ('pandey', *PAPERS))}")
    rows = []
    notes: dict[str, None] = {}
    solved: dict[str, Result] = {}
    for name, entry in chosen:
        if progress:
            progress(f"{name}, {entry['what']}")
        problem = load(entry["instance"], entry.get("set"))
        rows.append({"paper": name} | _row(problem, entry, solved))
        for item in problem.assumed:
            notes[f"Assumed data in {entry['instance']}: {item}"] = None
    counts = Counter(row["verdict"] for row in rows)
    summary = ", ".join(f"{count} {name}" for name, count in counts.most_common())
    summary = summary.replace(NOT_REPRODUCIBLE, f"{NOT_REPRODUCIBLE} for lack of data")
    return Study(
        kind="reproduce",
        tables={"printed_results": rows},
        notes=[f"Verdicts: {summary}.", *notes],
    )
