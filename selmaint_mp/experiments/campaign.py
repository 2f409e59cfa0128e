"""Instances by methods by formulations by seeds, stored run by run so that it can resume."""

import os
from collections.abc import Callable
from contextlib import closing
from typing import Any

from selmaint_mp.errors import InputError, check_number
from selmaint_mp.experiments import statistics
from selmaint_mp.experiments import workers as pools
from selmaint_mp.experiments.campaign_file import Campaign, Run, read_campaign
from selmaint_mp.io.files import PathLike, read_json, write_json
from selmaint_mp.io.instances import parse_result
from selmaint_mp.problems.registry import check_format
from selmaint_mp.results import FORMAT, Result, Rows, Study


def _stored(plan: Campaign, run: Run) -> dict[str, Any] | None:
    path = plan.folder / f"{run.key}.json"
    if not path.exists():
        return None
    record = read_json(path)
    check_format(record, str(path))
    if "error" not in record:
        record["result"] = parse_result(record.get("result"), f"{path}: result")
    return record


def _instance_rows(plan: Campaign, name: str, records: list[tuple[Run, Any]]) -> tuple[Rows, bool]:
    """Return an instance's runs, and whether their gaps are to a bound and not the best plan."""
    problem = plan.problems[name]
    results: list[tuple[Run, Result]] = [(run, r["result"]) for run, r in records if "result" in r]
    bounds = [r.bound for run, r in results if r.bound is not None and not run.entrant.foreign]
    plans = [r.objective for _, r in results if r.objective is not None]
    level = (
        max(bounds, key=problem.score_of)
        if bounds
        else min(plans, key=problem.score_of, default=None)
    )
    rows = []
    for run, record in records:
        row = {"instance": name, "method": run.entrant.label, "seed": run.seed}
        if "error" in record:
            rows.append(row | {"status": "failed", "error": record["error"]})
        else:
            rows.append(
                row | statistics.run_row(problem, record["result"], level, plan.target) | row
            )
    return rows, bool(bounds) or not plans


def _study(plan: Campaign, records: dict[str, Any], notes: list[str]) -> Study:
    tables: dict[str, Rows] = {"methods": [], "rank_tests": [], "failures": [], "runs": []}
    for name, problem in plan.problems.items():
        own = [
            (run, records[run.key])
            for run in plan.runs
            if run.instance == name and records[run.key]
        ]
        runs, bounded = _instance_rows(plan, name, own)
        tables["runs"] += runs
        tables["methods"] += [{"instance": name} | row for row in statistics.summary(runs)]
        tables["rank_tests"] += [{"instance": name} | row for row in statistics.rank_tests(runs)]
        tables["failures"] += [run for run in runs if "error" in run]
        if not bounded:
            notes.append(f"No run bounds {name}, so its gaps are to the best plan found.")
        notes += [f"{remark} ({name})" for remark in problem.remarks()]
    if plan.left_out:
        notes.append(f"Left out, since they do not apply: {'; '.join(plan.left_out)}.")
    stored = (records[run.key] for run in plan.runs)
    return Study(
        kind="campaign",
        tables={name: rows for name, rows in tables.items() if rows or name == "methods"},
        notes=notes,
        settings={"target": plan.target, "complete": all(records.values())},
        results=[record["result"] for record in stored if record and "result" in record],
    )


def campaign(
    path: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Do the runs of a campaign file that are not stored yet, and sum up all that are.

    Runs go to `workers` local processes (one for each core unless given), or to the Dask
    `scheduler` at an address. With `retry`, runs that failed are done again. The processes are
    spawned, so a script must call this under `if __name__ == "__main__":`.
    """
    if workers is not None:
        check_number("workers", workers, 1, 1024, int)
        if scheduler:
            raise InputError("workers: does not apply with a scheduler, which has its own")
    plan = read_campaign(path)
    try:
        plan.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{plan.folder}: cannot be made: {error.strerror}") from None
    runs = {run.key: run for run in plan.runs}
    records = {key: _stored(plan, run) for key, run in runs.items()}
    todo = [runs[key] for key, r in records.items() if r is None or (retry and "error" in r)]
    data = {name: pools.Shipped.of(problem) for name, problem in plan.problems.items()}
    jobs = ((run.key, data[run.instance], run.entrant, run.seed) for run in todo)
    outcomes: Any = (
        pools.on_dask(jobs, scheduler)
        if scheduler and todo
        else pools.locally(jobs, workers or os.cpu_count() or 1)
    )
    done, notes = 0, []
    try:
        with closing(outcomes):
            for key, outcome in outcomes:
                if outcome.get("result", {}).get("interrupted"):
                    continue
                run = runs[key]
                head = {"format": FORMAT, "instance": run.instance, "method": run.entrant.label}
                given = {"seed": run.seed, "options": dict(run.entrant.given)}
                write_json(plan.folder / f"{key}.json", head | given | outcome)
                records[key], done = _stored(plan, run), done + 1
                if progress:
                    progress(f"{done} of {len(todo)} runs")
    except KeyboardInterrupt:
        notes.append("Interrupted; run it again to resume.")
    notes.append(
        f"{done} runs done now and {len(runs) - len(todo)} before; all are in {plan.folder}."
    )
    return _study(plan, records, notes)
