"""Instances by methods by formulations by seeds, stored run by run so that it can resume."""

import math
import os
from contextlib import closing
from dataclasses import replace

from selmaint_mp.errors import InputError, check_number
from selmaint_mp.experiments import campaign_proofs as proofs
from selmaint_mp.experiments import workers as pools
from selmaint_mp.experiments.campaign_file import Campaign, Run, identity, read_campaign
from selmaint_mp.experiments.campaign_runs import (
    Records,
    read_run,
    read_runs,
    study_of,
    with_wrong_runs_failed,
)
from selmaint_mp.experiments.progress import Progress, teller
from selmaint_mp.io.files import PathLike, make_folder, write_json
from selmaint_mp.results import FORMAT, Study

_INTERRUPTED = "Interrupted; run it again to resume."


def campaign(
    path: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    certify: bool = False,
    proof_time_limit: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Do the runs of a campaign file that are not stored yet, and sum up all that are.

    Every stored plan is evaluated again, and a run that states a wrong number counts as failed.
    The workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        path: The TOML file that names the instances, methods and seeds.
        workers: The number of local processes, one for each core unless given.
        scheduler: The address of a Dask scheduler, to run on a cluster instead.
        retry: Whether to do failed runs again, and with `certify` proofs that left a gap.
        certify: Whether to store the tables and a certificate for each instance, for `verify`.
        proof_time_limit: The seconds for each certificate, 120 unless given.
        progress: Called with a line of text after each run.

    Returns:
        A study with the tables of `compare`. `settings["complete"]` says whether all runs are
        stored, and `settings["sound"]` whether all of them passed the check.

    Examples:
        >>> with open("study.toml", "w") as file:
        ...     print("format = 1", file=file)
        ...     print('instances = ["garg-1"]', file=file)
        ...     print('methods = ["auto"]', file=file)
        >>> study = sm.campaign("study.toml", workers=1, certify=True)
        >>> sm.verify("study.toml").valid
        True
    """
    if workers is not None:
        check_number("workers", workers, 1, 1024, int)
        if scheduler:
            raise InputError("workers: does not apply with a scheduler, which has its own")
    if proof_time_limit is not None:
        check_number("proof_time_limit", proof_time_limit, 1e-9, math.inf, float)
        if not certify:
            raise InputError("proof_time_limit: applies only with certify")
    design, say = read_campaign(path), teller(progress)
    make_folder(design.folder)
    records = read_runs(design)
    if retry:
        checked, _ = with_wrong_runs_failed(design, records)
        kept = {key for key, stored in checked.items() if stored.result}
    else:
        kept = set(records)
    todo = {run.key: run for run in design.runs if run.key not in kept}
    done, notes = _run(design, todo, workers or os.cpu_count() or 1, scheduler, say)
    interrupted = _INTERRUPTED in notes
    notes.append(f"{len(done)} runs done now and {len(kept)} before; all are in {design.folder}.")

    records, wrong = with_wrong_runs_failed(design, records | done)
    study = study_of(design, records)
    if certify and not interrupted:
        notes += proofs.certify_all(design, records, proof_time_limit, retry, say)
    if proofs.is_certified(design) and (certify or done) and not wrong:
        proofs.store_tables(design, study)
    return replace(
        study,
        tables=study.tables | (proofs.table(design) if certify else {}),
        notes=[*notes, *wrong, *study.notes],
        settings=study.settings | {"sound": not wrong},
    )


def _run(
    design: Campaign, todo: dict[str, Run], workers: int, scheduler: str | None, say: Progress
) -> tuple[Records, list[str]]:
    """Do some runs and store each as it ends. Return them, and notes on any that are missing."""
    data = {name: pools.Shipped.of(problem) for name, problem in design.problems.items()}
    jobs = ((key, data[run.instance], run.entrant, run.seed) for key, run in todo.items())
    outcomes = (
        pools.on_dask(jobs, scheduler) if scheduler and todo else pools.locally(jobs, workers)
    )
    done: Records = {}
    notes, edited = [], set()
    try:
        with closing(outcomes):
            for key, outcome in outcomes:
                if outcome.get("result", {}).get("interrupted"):
                    continue
                run = todo[key]
                if identity(run.entrant) != run.identity:  # the worker may have run either version
                    edited.add(run.entrant.label)
                    continue
                head = {"format": FORMAT, "instance": run.instance, "method": run.entrant.label}
                given = {"seed": run.seed, "options": dict(run.entrant.given)}
                write_json(design.folder / f"{key}.json", head | given | outcome)
                done[key] = read_run(design, key)
                say(f"{len(done)} of {len(todo)} runs")
    except KeyboardInterrupt:
        notes.append(_INTERRUPTED)
    notes += [
        f"The code of {label} was edited during the campaign, so its later runs were not kept."
        for label in sorted(edited)
    ]
    return done, notes
