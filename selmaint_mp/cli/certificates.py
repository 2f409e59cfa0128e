"""The commands that make and check proofs, and the audit of the papers."""

import sys
from typing import TYPE_CHECKING

import click

from selmaint_mp.cli import arguments
from selmaint_mp.cli.outputs import Outputs, outputs

if TYPE_CHECKING:
    from selmaint_mp.problems.base import Problem
    from selmaint_mp.results import Plan, Result


def _to_certify(
    problem: "Problem", path: str | None, actions: tuple[str, ...], has_model: bool
) -> "Plan | Result | None":
    """Return the plan, or the whole result where its model had edits that must not be lost."""
    from selmaint_mp.certificates.subject import unknown_edits
    from selmaint_mp.io.files import read_json
    from selmaint_mp.io.instances import load_result

    stored = read_json(path) if path else None
    if path and isinstance(stored, dict) and isinstance(stored.get("format"), int):
        if stored.get("edits") and not actions:
            return load_result(path)
        if (
            stored.get("edits") or stored.get("constraints") or stored.get("edited_model")
        ) and not has_model:
            raise unknown_edits([f"see {path}"])
    return arguments.plan(problem, path, actions) if path or actions else None


@click.command(
    epilog="""\b
Examples:
  selmaint certify garg-1 plan.json --output proof.json
  selmaint certify pandey-imperfect --action C2=replace --output proof.json"""
)
@arguments.instance
@arguments.plan_flags
@click.option("--output", required=True, metavar="FILE", help="Where the certificate goes.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Then keep a weaker bound. [120]")
@click.option("--model", metavar="FILE.py:FUNCTION", help="Certify the model as this edits it.")
@arguments.as_json
def certify(
    source: arguments.Source,
    plan_file: str | None,
    action: tuple[str, ...],
    output: str,
    time_limit: float | None,
    model: str | None,
    as_json: bool,
) -> None:
    """Prove how far a plan can be from the optimum. With no plan, certify the optimum."""
    from selmaint_mp.certificates.make import certify
    from selmaint_mp.cli import display
    from selmaint_mp.io.files import check_writable, write_json
    from selmaint_mp.solving.plugins import resolve

    check_writable(output)
    with display.progress("proving"):
        problem = source.load()
        plan = _to_certify(problem, plan_file, action, has_model=model is not None)
        certificate = certify(problem, plan, time_limit=time_limit, model=resolve(model))
    write_json(output, certificate.to_dict())
    claims = {"objective": certificate.objective} | display.claims(certificate)
    if as_json:
        display.print_json(claims | {"notes": certificate.notes})
    else:
        display.facts(claims, certificate.notes + problem.remarks())
    sys.exit(0 if certificate.plan is not None else 1)


@click.command(
    epilog="""\b
Examples:
  selmaint solve pandey-two-modes --certificate proof.json
  selmaint verify proof.json
  selmaint verify study.toml --tables summary.json"""
)
@click.argument("file")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Give up after this. [none]")
@click.option("--tables", multiple=True, metavar="FILE", help="A campaign's study, saved as JSON.")
@arguments.as_json
def verify(file: str, time_limit: float | None, tables: tuple[str, ...], as_json: bool) -> None:
    """Check a certificate, or a campaign's plans, bounds and tables, with no solver.

    The exit status is 1 if anything is wrong.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.verifying import verify

    with display.progress("checking"):
        found = verify(file, tables=tables, time_limit=time_limit)
    if as_json:
        display.print_json(found)
    elif found.details:
        display.table("instances", found.details["instances"], most=400)
        wrong = [
            f"{row['file']}: {row['what']} is stated as {row['stated']}, but it is {row['found']}."
            for row in found.details["wrong"]
        ]
        display.facts({"valid": found.valid, "seconds": found.seconds}, [*wrong, *found.notes])
    elif found.valid:
        head = {"valid": True, "proved_status": found.status, "objective": found.objective}
        notes = ["The solver bound is the search's word, and is not checked.", *found.notes]
        if found.edited_model:
            notes += ["The claims are about this model, in place of the instance's limits:"]
            notes += found.edited_model
        if found.constraints:
            notes += ["The claims are about the plans that also meet:", *found.constraints]
        display.facts(head | display.claims(found) | {"seconds": found.seconds}, notes)
    else:
        display.facts({"valid": False}, [f"{file}: {found.reason}."])
    sys.exit(0 if found.valid else 1)


@click.command(
    epilog="""\b
Examples:
  selmaint reproduce
  selmaint reproduce pandey-4 --output audit.tex"""
)
@click.argument("paper", required=False)
@outputs()
def reproduce(paper: str | None, out: Outputs, **_: object) -> None:
    """Recompute the papers' printed results.

    PAPER is garg, pandey, pandey-2 to pandey-5, tambe, eldhadaf or molaei.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.reproduce import reproduce

    with display.progress("recomputing") as update:
        study = reproduce(paper, progress=update)
    out.deliver(study, display.show_study)


COMMANDS = (certify, verify, reproduce)
