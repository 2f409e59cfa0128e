"""The check of a whole campaign: its plans, its bounds and its tables, with no solver."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from selmaint_mp.certificates.checker.verify import verify
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.experiments import audit
from selmaint_mp.experiments import campaign_proofs as proofs
from selmaint_mp.experiments.audit import Fault
from selmaint_mp.experiments.campaign_file import Campaign, Run, read_campaign
from selmaint_mp.experiments.campaign_runs import (
    Records,
    contest_of,
    mixed_versions,
    read_runs,
    study_of,
    wrong_runs,
)
from selmaint_mp.experiments.contest import Contest, Outcome
from selmaint_mp.io.files import PathLike, read_json
from selmaint_mp.io.instances import load_study
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.problems.registry import parse
from selmaint_mp.results import OPTIMAL_GAP, Goal, Result, Rows, Status, Study, Verification, plain
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Raw

_NAMING = ("instance", "method", "formulation", "first", "second", "seed")  # of a table's row


class _Referee:
    """Collects the numbers that are wrong, and notes on those that cannot be checked."""

    def __init__(self, campaign: Campaign, time_limit: float | None) -> None:
        self.campaign, self.clock = campaign, Clock(time_limit)
        self.records: Records = read_runs(campaign)
        self.wrong: Rows = []
        self.notes: list[str] = []

    def report(self, file: Path, subject: str, faults: Sequence[Fault]) -> None:
        for fault in faults:
            what = {"what": f"{subject}: {fault.what}", "stated": fault.stated}
            self.wrong.append(what | {"found": fault.found, "file": file.name})

    def report_run(self, run: Run, faults: Sequence[Fault]) -> None:
        subject = f"{run.entrant.label} on {run.instance}"
        subject += "" if run.seed is None else f", seed {run.seed}"
        self.report(Path(f"{run.key}.json"), subject, faults)

    def check_instance(self, name: str) -> Row:
        """Check the certificate and the runs of one instance, and return what that came to."""
        problem = self.campaign.problems[name]
        proof, certificate = self.checked_certificate(name)
        if proof and isinstance(problem, Referenced) and certificate["references"]:
            problem = _given_references(problem, certificate["references"])
        check, sound = partial(_faults, problem, proof, certificate), dict(self.records)
        for run, faults in wrong_runs(self.campaign, name, self.records, check):
            self.report_run(run, faults)
            del sound[run.key]
        contest = contest_of(self.campaign, name, sound)
        plans = [o.result for o in contest.outcomes if o.result and o.result.plan is not None]
        if audit.needs_references(problem) or any(map(audit.has_other_edits, plans)):
            self.notes.append(f"Some objectives on {name} are unchecked, since they need a solver.")
        if any(map(audit.cannot_be_repeated, plans)):
            self.notes.append(f"On {name}, simulated values and users' policies are unchecked.")
        bounds = _certified_bounds(contest, proof, certificate)
        if not all(bounds):
            why = "its certificate does not reach them" if proof else "it has no valid certificate"
            self.notes.append(f"Some bounds on {name} are not certified, since {why}.")
        return {
            "instance": name,
            "sound_plans": len(plans),
            "bounds": len(bounds),
            "certified_bounds": sum(bounds),
            "certificate": proof and proof.status,
            "proved_bound": proof and proof.proved_bound,
        }

    def checked_certificate(self, name: str) -> tuple[Verification | None, Raw]:
        path = proofs.certificate_path(self.campaign, name)
        if not path.exists():
            return None, {}
        seconds = None if math.isinf(self.clock.remaining) else max(self.clock.remaining, 1e-3)
        proof, data = verify(path, time_limit=seconds), read_json(path)
        problem, reason = self.campaign.problems[name], proof.reason
        is_edited = data.get("constraints") or data.get("edited_model")
        if is_edited and data["plan"]:  # a model fixes the number of missions
            problem = problem.for_plan(data["plan"])
        if parse(data["instance"], str(path)) != problem:
            reason = "it is for another instance"
        elif is_edited and not self.campaign.model:
            reason = "it adds constraints that the campaign does not have"
        if reason:
            self.report(path, name, [Fault("the certificate", "valid", f"not ({reason})")])
            return None, {}
        if proof.constraints:
            listed = "; ".join(proof.constraints[:5]) + "; ..." * (len(proof.constraints) > 5)
            self.notes.append(f"The claims on {name} are about the plans that also meet {listed}.")
        if proof.edited_model:
            self.notes.append(f"The claims on {name} are about the edited model in {path.name}.")
        return proof, {"references": [], "constraints": [], "edited_model": None} | data

    def check_tables(self, path: Path, study: Study) -> None:
        """Hold the tables of a saved study to those that follow from the stored runs."""
        saved = load_study(path)
        tables = study.tables | proofs.table(self.campaign)
        if "by" in saved.settings:
            tables |= study.summary(saved.settings["by"]).tables
        for title, rows in saved.tables.items():
            found = plain(tables.get(title, []))
            if len(rows) != len(found):
                self.report(path, title, [Fault("the number of rows", len(rows), len(found))])
                continue
            for number, (stated, row) in enumerate(zip(rows, found, strict=True), 1):
                names = ", ".join(str(row[key]) for key in _NAMING if row.get(key) is not None)
                what = f"row {number} ({names})" if names else f"row {number}"
                self.report(path, title, list(audit.differences(what, stated, row)))


def _given_references(problem: Referenced, rows: Rows) -> Referenced:
    """Return the problem with the references of a certificate that has been checked."""
    plans = {(row["kind"], row["scenario"]): row["plan"] for row in rows}
    found: dict[Key, Reference] = {}
    for key in problem.needed():
        found[key] = Reference(problem.behind(key, found).encode(plans[key]), math.inf)
    return problem.given(found)


def _faults(
    problem: Problem, proof: Verification | None, certificate: Raw, outcome: Outcome
) -> list[Fault]:
    """Return a run's own faults, or else its claim that the certificate's plan refutes."""
    if proof is None or outcome.result is None or outcome.entrant.foreign:
        return audit.faults_of(problem, outcome)
    # The run must have answered the certificate's question, whatever it says of its own model.
    rows, edits = certificate["constraints"], proof.constraints or proof.edited_model
    result = replace(outcome.result, constraints=rows, edits=edits)
    goal = Goal.of(result if proof.edited_model else None, problem.objective_name)
    faults = audit.faults_of(problem, replace(outcome, result=result))
    # This catches an objective that is too good, even where it cannot be evaluated.
    if not faults and (goal.gap(proof.proved_bound, result.objective) or 0) > OPTIMAL_GAP:
        return [Fault("the objective", result.objective, f"bounded by {proof.proved_bound}")]
    return faults or audit.refuted(goal, proof.objective, result)


def _certified_bounds(contest: Contest, proof: Verification | None, certificate: Raw) -> list[bool]:
    """Return, for each bound that the tables rest on, whether the certificate proves it."""

    def proves(bound: float | None) -> bool:
        if proof is None or bound is None or proof.status == Status.INFEASIBLE:
            return proof is not None and proof.status == Status.INFEASIBLE
        # A certificate stops just short of the optimum, within the gap that counts as closed.
        short = contest.goal.gap(bound, proof.proved_bound)
        return short is not None and short <= OPTIMAL_GAP

    def same_question(result: Result) -> bool:
        if certificate.get("edited_model"):
            return result.edited_model == certificate["edited_model"]
        constraints = certificate.get("constraints", [])
        return not audit.has_other_edits(result) and result.constraints == constraints

    results = (outcome.result for outcome in contest.outcomes if outcome.result)
    claims = [r for r in results if r.bound is not None or r.status == Status.INFEASIBLE]
    found = [same_question(result) and proves(result.bound) for result in claims]
    stored = contest.record.bound if contest.record else None
    return found if stored is None else [*found, proves(stored)]


def verify_campaign(
    path: PathLike, tables: Sequence[PathLike], time_limit: float | None
) -> Verification:
    campaign = read_campaign(path)
    referee = _Referee(campaign, time_limit)
    if not referee.records:
        raise InputError(f"{path}: no run of it is stored in {campaign.folder}")
    for run in campaign.runs:
        if run.key not in referee.records:
            referee.report_run(run, [Fault("the run", "part of the campaign", "not stored")])
    instances = [referee.check_instance(name) for name in campaign.problems]
    stored = [proofs.tables_path(campaign)] if proofs.tables_path(campaign).exists() else []
    saved = [*stored, *map(Path, tables)]
    for file in saved:
        referee.check_tables(file, study_of(campaign, referee.records))
    if not saved:
        referee.notes.append("No tables were checked. `campaign --certify` stores them.")
    first = next(iter(referee.wrong), None)
    return Verification(
        valid=first is None,
        status=Status.UNKNOWN,
        objective=None,
        proved_bound=None,
        proved_gap=None,
        solver_bound=None,
        reason=str(Fault(first["what"], first["stated"], first["found"])) if first else None,
        seconds=referee.clock.elapsed,
        notes=[*referee.notes, *mixed_versions(referee.records)],
        details={"wrong": referee.wrong, "instances": instances},
    )
