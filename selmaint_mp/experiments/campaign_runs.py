"""A campaign's stored runs: reading them, checking them, and summing them up."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from selmaint_mp.errors import InputError
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.experiments import audit
from selmaint_mp.experiments.audit import Fault
from selmaint_mp.experiments.campaign_file import Campaign, Run
from selmaint_mp.experiments.contest import Contest, Outcome
from selmaint_mp.experiments.edited import objective_in_model, on_edits
from selmaint_mp.experiments.library import best_known
from selmaint_mp.experiments.tabulation import instance_traits, labelled_results, tabulate
from selmaint_mp.io.files import read_json
from selmaint_mp.io.instances import parse_result
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.registry import check_format
from selmaint_mp.results import Result, Study
from selmaint_mp.tables.cells import is_number


@dataclass(frozen=True)
class Stored:
    """A run's result or its error, and the versions of the software that it ran on."""

    result: Result | None
    error: str | None
    versions: Mapping[str, str]


Records = dict[str, Stored]
"""The runs that have been done, by their keys."""


def read_run(campaign: Campaign, key: str) -> Stored:
    path = campaign.folder / f"{key}.json"
    data = read_json(path)
    check_format(data, str(path))
    versions = data["versions"] if isinstance(data.get("versions"), dict) else {}
    if "error" in data:
        return Stored(None, str(data["error"]), versions)
    result = parse_result(data.get("result"), f"{path}: result")
    for point in result.history:
        objective = point.get("objective", "missing")
        if not is_number(point.get("seconds")) or not (objective is None or is_number(objective)):
            raise InputError(f"{path}: result: history: each row needs seconds and an objective")
    return Stored(result, None, versions)


def read_runs(campaign: Campaign) -> Records:
    keys = dict.fromkeys(run.key for run in campaign.runs)
    done = (key for key in keys if (campaign.folder / f"{key}.json").exists())
    return {key: read_run(campaign, key) for key in done}


def _outcome(run: Run, records: Records) -> Outcome:
    return Outcome(run.entrant, run.seed, records[run.key].result, records[run.key].error)


def _runs_on(campaign: Campaign, name: str, records: Records) -> list[Run]:
    return [run for run in campaign.runs if run.instance == name and run.key in records]


def contest_of(campaign: Campaign, name: str, records: Records) -> Contest:
    problem = campaign.problems[name]
    outcomes = [_outcome(run, records) for run in _runs_on(campaign, name, records)]
    record = None if campaign.model else best_known(problem)
    return Contest(name, problem, outcomes, record=record)


def wrong_runs(
    campaign: Campaign, name: str, records: Records, check: Callable[[Outcome], list[Fault]]
) -> Iterator[tuple[Run, list[Fault]]]:
    """Yield the runs on an instance that fail a check, and those that a sound run refutes."""
    sound = {}
    for run in _runs_on(campaign, name, records):
        if faults := check(_outcome(run, records)):
            yield run, faults
        else:
            sound[run.key] = records[run.key]
    contest = contest_of(campaign, name, sound)
    for run in _runs_on(campaign, name, sound):
        outcome = _outcome(run, sound)
        rivals = contest.of(outcome)
        if outcome.result and (faults := audit.refuted(rivals.goal, rivals.best, outcome.result)):
            yield run, faults


def with_wrong_runs_failed(campaign: Campaign, records: Records) -> tuple[Records, list[str]]:
    """Return the records, in which a run with a wrong number has failed, and a note on those."""
    failed, files = {}, []
    for name, problem in campaign.problems.items():
        for run, faults in wrong_runs(campaign, name, records, _checker(problem)):
            error = f"the stored run is wrong: {faults[0]}"
            failed[run.key] = replace(records[run.key], result=None, error=error)
            files.append(f"{run.key}.json")
    note = (
        f"{len(files)} of the stored runs state a wrong number, and count as failed: "
        f"{', '.join(files[:5])}{', ...' * (len(files) > 5)}. Use --retry to do them again."
    )
    return records | failed, [note] if failed else []


def _checker(problem: Problem) -> Callable[[Outcome], list[Fault]]:
    """Return the check of a run, for which references are solved and edited models are built."""
    prepared = cache(Strategy.of(problem).prepared)
    edited: dict[str, audit.EditedObjective] = {}

    def check(outcome: Outcome) -> list[Fault]:
        entrant, result = outcome.entrant, outcome.result
        follows_model = "model" in entrant.given or (result and result.edits)
        if result and follows_model and entrant.label not in edited:
            edited[entrant.label] = objective_in_model(problem, entrant)
        # A run that was cut short may have measured a regret from references of its own.
        hurried = "time_limit" in entrant.given and result and result.status != "optimal"
        judged = prepared() if audit.needs_references(problem) and not hurried else problem
        return audit.faults_of(judged, outcome, edited.get(entrant.label))

    return check


def mixed_versions(records: Records) -> list[str]:
    """Return a note that names each package of which the runs used several versions."""
    counts: dict[str, Counter[str]] = {}
    for stored in records.values():
        for package, version in stored.versions.items():
            counts.setdefault(package, Counter())[str(version)] += 1
    mixed = [
        f"{package} " + " and ".join(f"{version} ({n} of them)" for version, n in seen.items())
        for package, seen in counts.items()
        if len(seen) > 1
    ]
    note = (
        f"The runs come from different versions: {'; '.join(mixed)}. Their results and times may "
        "not be comparable. To do them all again, name another folder."
    )
    return [note] if mixed else []


def study_of(campaign: Campaign, records: Records) -> Study:
    contests = [contest_of(campaign, name, records) for name in campaign.problems]
    tables, remarks = tabulate(contests, campaign.target)
    notes = mixed_versions(records)
    for name, problem in campaign.problems.items():
        notes += [f"{remark} ({name})" for remark in problem.remarks()]
    if campaign.left_out:
        notes.append(f"Left out, since they do not apply: {'; '.join(campaign.left_out)}.")
    if campaign.model:
        notes += on_edits(stored.result for stored in records.values())
    return Study(
        kind="campaign",
        tables=tables,
        notes=notes + remarks,
        settings={
            "target": campaign.target,
            "complete": all(run.key in records for run in campaign.runs),
            "instances": instance_traits(contests),
        },
        results=labelled_results(contests),
    )
