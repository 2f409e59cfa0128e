"""The tables of a comparison or a campaign, from its runs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.experiments import formulations, statistics
from selmaint_mp.experiments.contest import Contest, Outcome, is_simulated
from selmaint_mp.experiments.entrants import Entrant
from selmaint_mp.experiments.library import new_records, traits
from selmaint_mp.results import OPTIMAL_GAP, Result, Rows, Status
from selmaint_mp.tables.cells import Row
from selmaint_mp.tables.grouping import OWN_GAP

_NO_PLAN = 2.0  # the gap of a run without a plan, in a test; any plan's is at most 1


def instance_traits(contests: Sequence[Contest]) -> Rows:
    """Return what `Study.summary` can group each instance by."""
    return [{"instance": contest.instance} | traits(contest.problem) for contest in contests]


def labelled_results(contests: Sequence[Contest]) -> list[Result]:
    outcomes = (outcome for contest in contests for outcome in contest.outcomes)
    return [replace(o.result, method=_label(o.entrant)) for o in outcomes if o.result]


def _label(entrant: Entrant) -> str:
    return f"{entrant.method}/{entrant.label}" if entrant.whole_model else entrant.label


def tabulate(contests: Sequence[Contest], target: float) -> tuple[dict[str, Rows], list[str]]:
    """Return the tables that have rows, and the notes that a reader of them needs."""
    methods: Rows = []
    tests: Rows = []
    models: Rows = []
    runs: Rows = []
    by_instance = []
    for contest in contests:
        head = {} if contest.instance is None else {"instance": contest.instance}
        by_method: dict[str, Rows] = {}
        for outcome in contest.outcomes:
            runs.append(run := head | _run_row(contest.of(outcome), outcome, target))
            if outcome.entrant.whole_model:
                models.append(head | {"formulation": outcome.entrant.label} | run)
            else:
                by_method.setdefault(run["method"], []).append(run)
        by_instance.append(by_method)
        methods += [head | _summary(rows) for rows in by_method.values()]
        gaps = {name: _filled(rows, "gap", _NO_PLAN) for name, rows in by_method.items()}
        tests += [head | row for row in _with_effort(statistics.rank_tests(gaps), by_method)]
    across, notes = _across_instances(by_instance)
    tables = {
        "methods": _without_empty(methods),
        "formulations": formulations.table(models, family=len(contests) > 1),
        "rank_tests": tests,
        **across,
        "records": [row for contest in contests for row in new_records(contest)],
        "failures": [run for run in runs if "error" in run],
        "runs": runs,
    }
    notes += [
        f"No run bounds {contest.instance or 'the instance'}, so its gaps are to the best "
        "plan found."
        for contest in contests
        if contest.bound is None and contest.best is not None
    ]
    notes += [
        f"A new record: {row['set_by']} found a better {row['record']} for {row['instance']} than "
        "the library has."
        for row in tables["records"]
    ]
    notes += [note for contest in contests for note in _refuted_bounds(contest)]
    notes += _refuted_claims(runs)
    apart = {o.entrant.label: None for c in contests for o in c.outcomes if c.is_apart(o)}
    notes += [f"{label} edits the model, so its gaps are to its own bound." for label in apart]
    notes += _unequal_budgets(contests)
    if any(is_simulated(result) for contest in contests for result in contest.results):
        notes.append("Some objectives are simulated means; each result has its interval.")
    if any(_distinct_gaps(run) for run in runs):
        notes.append(OWN_GAP)
    if models and len(contests) > 1:
        notes.append(formulations.MEANS)
    return {name: rows for name, rows in tables.items() if rows} or {"methods": []}, notes


def _refuted_bounds(contest: Contest) -> list[str]:
    bounds = {"the library": contest.record.bound if contest.record else None}
    for outcome in contest.outcomes:
        if outcome.result and not contest.is_apart(outcome):
            bounds[outcome.entrant.label] = outcome.result.bound
    return [
        f"The bound {bound} of {source} on {contest.instance or 'the instance'} is wrong, since a "
        f"plan reaches {contest.best}. It is not used."
        for source, bound in bounds.items()
        if contest.refutes(bound)
    ]


def _is_refuted(run: Row) -> bool:
    return run.get("claim") == "refuted"


def _refuted_claims(runs: Rows) -> list[str]:
    refuted = {(run["method"], run.get("instance")): run for run in filter(_is_refuted, runs)}
    return [
        f"The bound {run['claimed_bound']:.9g} that {method} claims on "
        f"{instance or 'the instance'} is refuted, since a known plan beats it."
        for (method, instance), run in refuted.items()
    ]


def _distinct_gaps(run: Row) -> bool:
    return run.get("status") == Status.FEASIBLE and run.get("own_gap") is not None


def _evaluations(outcome: Outcome) -> int | None:
    """Runs stored by release 0.1.0 left some evaluations uncounted, and have none in `history`."""
    counted = outcome.searched or outcome.entrant.kind == "enumerate"
    if counted and outcome.result and outcome.result.history:
        return outcome.result.history[-1].get("evaluations")
    return None


def _run_row(contest: Contest, outcome: Outcome, target: float) -> Row:
    """Return a run's gap, and what it had spent when it first came within the target."""
    result, spent = outcome.result, _evaluations(outcome)
    head = {"method": _label(outcome.entrant), "seed": outcome.seed}
    if result is None:
        return head | {"status": "failed", "error": outcome.error}
    gaps = ((point, contest.gap(point["objective"])) for point in result.history)
    hit = next((point for point, gap in gaps if gap is not None and gap <= target), {})
    row = head | {
        "seed": result.seed,
        "status": result.status,
        "objective": result.objective,
        "gap": contest.gap(result.objective),
        "evaluations": spent,
        "evaluations_to_target": None if spent is None else hit.get("evaluations"),
        "seconds_to_target": hit.get("seconds"),
        "seconds": result.seconds,
    }
    if "start_seconds" in result.statistics:
        row["start_seconds"] = result.statistics["start_seconds"]
    if outcome.entrant.proves:
        proved = result.status in (Status.OPTIMAL, Status.INFEASIBLE)
        row |= {"own_gap": result.gap, "seconds_to_proof": result.seconds if proved else None}
    if outcome.entrant.whole_model:
        row |= formulations.facts(contest.goal, result, contest.best)
    return row | _claim(contest, result) if outcome.entrant.searches else row


def _claim(contest: Contest, result: Result) -> Row:
    """Return the columns for a bound that a user's method reported, which any plan may refute."""
    bound = result.statistics.get("claimed_bound")
    if bound is None:
        return {}
    refuted = (contest.goal.gap(bound, contest.best) or 0) > OPTIMAL_GAP
    gap = None if refuted else contest.goal.gap(result.objective, bound)
    return {"own_gap": gap, "claimed_bound": bound, "claim": "refuted" if refuted else "unchecked"}


def _filled(runs: Rows, column: str, missing: float = math.inf) -> Floats:
    """A run with no plan, or that never reached the target, ranks after all others."""
    return np.array([missing if run.get(column) is None else run[column] for run in runs])


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _median(runs: Rows, column: str) -> float | None:
    return _finite(np.median(_filled(runs, column)))


def _effort(runs: Rows) -> int | None:
    counts = [run["evaluations"] for run in runs if run.get("evaluations") is not None]
    return round(np.median(counts)) if counts else None


def _summary(runs: Rows) -> Row:
    """Return the row of one method. Times and evaluations are medians."""
    gaps = _filled(runs, "gap")
    best = runs[int(gaps.argmin())]
    return {
        "method": best["method"],
        "runs": len(runs),
        "status": best["status"],
        "objective": best.get("objective"),
        "gap": best.get("gap"),
        "own_gap": best.get("own_gap"),
        "claim": "refuted" if any(map(_is_refuted, runs)) else best.get("claim"),
        "median_gap": _median(runs, "gap"),
        "worst_gap": _finite(gaps.max()),
        "hit_rate": float(np.isfinite(_filled(runs, "seconds_to_target")).mean()),
        "evaluations": _effort(runs),
        "start_seconds": _median(runs, "start_seconds"),
        "seconds_to_target": _median(runs, "seconds_to_target"),
        "seconds": _median(runs, "seconds"),
    }


def _without_empty(rows: Rows) -> Rows:
    """Drop the columns that only some kinds of method fill, where there are none."""
    empty = [
        c for c in ("own_gap", "claim", "start_seconds") if all(row[c] is None for row in rows)
    ]
    return [{name: value for name, value in row.items() if name not in empty} for row in rows]


def _with_effort(tests: Rows, by_method: dict[str, Rows]) -> Rows:
    sides = ("first", "second")
    return [
        test | {f"{side}_evaluations": _effort(by_method[test[side]]) for side in sides}
        for test in tests
    ]


def _across_instances(instances: list[dict[str, Rows]]) -> tuple[dict[str, Rows], list[str]]:
    """Return the tests over instances, on each method's median gap on each of them."""
    instances = [by_method for by_method in instances if by_method]
    everyone = {name: None for by_method in instances for name in by_method}
    names = [name for name in everyone if all(name in by_method for by_method in instances)]
    if len(instances) < 2 or len(names) < 2:
        return {}, []
    pooled = {name: [run for by_method in instances for run in by_method[name]] for name in names}
    gaps = {
        name: np.array([np.median(_filled(runs[name], "gap", _NO_PLAN)) for runs in instances])
        for name in names
    }
    ranks = sorted(statistics.mean_ranks(gaps).items(), key=lambda item: item[1])
    tables = {
        "mean_ranks": [
            {"method": name, "mean_rank": rank, "evaluations": _effort(pooled[name])}
            for name, rank in ranks
        ],
        "friedman": statistics.friedman(gaps),
        "paired_tests": _with_effort(statistics.paired_tests(gaps), pooled),
    }
    absent = ", ".join(name for name in everyone if name not in names)
    note = f"The tests over instances leave out {absent}, which did not run on all of them."
    return tables, [note] if absent else []


def _unequal_budgets(contests: Sequence[Contest]) -> list[str]:
    """Return a warning about the first instance on which the searches spent different amounts."""
    for contest in contests:
        searches = [o for o in contest.outcomes if o.searched and o.result]
        counts = [(_evaluations(outcome), outcome.entrant.label) for outcome in searches]
        if len({label for _, label in counts}) < 2:
            continue
        known = sorted((count, label) for count, label in counts if count is not None)
        if len(known) < len(counts):
            return ["Some stored runs have no count of evaluations, so budgets may be unequal."]
        (least, thrifty), (most, lavish) = known[0], known[-1]
        if least < most:
            where = f" on {contest.instance}" if contest.instance else ""
            return [
                f"Unequal budgets{where}: runs spent from {least:,} evaluations ({thrifty}) to "
                f"{most:,} ({lavish}), so a difference may be one of effort. To make them equal, "
                "give evaluations as the only limit."
            ]
    return []
