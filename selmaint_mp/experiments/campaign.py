"""Instances by methods by formulations by seeds, stored run by run so that it can resume."""

import os
from collections.abc import Callable
from contextlib import closing

from selmaint_mp.errors import InputError, check_number
from selmaint_mp.experiments import workers as pools
from selmaint_mp.experiments.campaign_file import Campaign, Run, identity, read_campaign
from selmaint_mp.experiments.tabulation import Contest, Outcome, labelled_results, tabulate
from selmaint_mp.io.files import PathLike, read_json, write_json
from selmaint_mp.io.instances import parse_result
from selmaint_mp.problems.registry import check_format
from selmaint_mp.results import FORMAT, Result, Study

_Records = dict[str, Result | str | None]


def _stored(plan: Campaign, run: Run) -> Result | str | None:
    """Return a run's result or its error, or None if it has not been done."""
    path = plan.folder / f"{run.key}.json"
    if not path.exists():
        return None
    record = read_json(path)
    check_format(record, str(path))
    if "error" in record:
        return str(record["error"])
    return parse_result(record.get("result"), f"{path}: result")


def _contest(plan: Campaign, name: str, records: _Records) -> Contest:
    outcomes = []
    for run in (run for run in plan.runs if run.instance == name):
        record = records[run.key]
        if isinstance(record, str):
            outcomes.append(Outcome(run.entrant, run.seed, None, error=record))
        elif record:
            outcomes.append(Outcome(run.entrant, run.seed, record))
    return Contest(name, plan.problems[name], outcomes)


def _study(plan: Campaign, records: _Records, notes: list[str]) -> Study:
    contests = [_contest(plan, name, records) for name in plan.problems]
    for name, problem in plan.problems.items():
        notes += [f"{remark} ({name})" for remark in problem.remarks()]
    if plan.left_out:
        notes.append(f"Left out, since they do not apply: {'; '.join(plan.left_out)}.")
    tables, remarks = tabulate(contests, plan.target)
    return Study(
        kind="campaign",
        tables=tables,
        notes=notes + remarks,
        settings={"target": plan.target, "complete": None not in records.values()},
        results=labelled_results(contests),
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
    todo = [runs[key] for key, r in records.items() if r is None or (retry and isinstance(r, str))]
    data = {name: pools.Shipped.of(problem) for name, problem in plan.problems.items()}
    jobs = ((run.key, data[run.instance], run.entrant, run.seed) for run in todo)
    outcomes = (
        pools.on_dask(jobs, scheduler)
        if scheduler and todo
        else pools.locally(jobs, workers or os.cpu_count() or 1)
    )
    done, notes, edited = 0, [], set()
    try:
        with closing(outcomes):
            for key, outcome in outcomes:
                if outcome.get("result", {}).get("interrupted"):
                    continue
                run = runs[key]
                if identity(run.entrant) != run.identity:  # the worker may have run either version
                    edited.add(run.entrant.label)
                    continue
                head = {"format": FORMAT, "instance": run.instance, "method": run.entrant.label}
                given = {"seed": run.seed, "options": dict(run.entrant.given)}
                write_json(plan.folder / f"{key}.json", head | given | outcome)
                records[key], done = _stored(plan, run), done + 1
                if progress:
                    progress(f"{done} of {len(todo)} runs")
    except KeyboardInterrupt:
        notes.append("Interrupted; run it again to resume.")
    notes += [
        f"The code of {label} was edited during the campaign, so its later runs were not kept."
        for label in sorted(edited)
    ]
    notes.append(
        f"{done} runs done now and {len(runs) - len(todo)} before; all are in {plan.folder}."
    )
    return _study(plan, records, notes)
