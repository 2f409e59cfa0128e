"""The command that simulates a plan or a policy."""

from typing import TYPE_CHECKING

import click

from selmaint_mp.cli import arguments
from selmaint_mp.cli.outputs import Outputs, outputs

if TYPE_CHECKING:
    from selmaint_mp.results import Simulation


@click.command(
    epilog="""\b
Examples:
  selmaint simulate pandey-imperfect --action C2=replace --action C3=minimal_repair
  selmaint solve pandey-multistate --output result.json
  selmaint simulate pandey-multistate result.json --runs 1000000 --seed 3"""
)
@arguments.instance
@arguments.plan_flags
@click.option("--method", metavar="M", help="Simulate what this method finds, in place of PLAN.")
@click.option("--runs", type=int, default=10_000, metavar="N", help="How many runs. [10000]")
@click.option("--seed", type=int, default=0, metavar="N", help="For the random draws. [0]")
@click.option("--confidence", type=float, default=0.95, help="Of each interval. [0.95]")
@outputs()
def simulate(
    source: arguments.Source,
    plan_file: str | None,
    action: tuple[str, ...],
    method: str | None,
    runs: int,
    seed: int,
    confidence: float,
    out: Outputs,
) -> None:
    """Estimate what a plan achieves by Monte Carlo, with a confidence interval.

    PLAN is as for `evaluate`. With no PLAN, --action or --method, the instance is solved first.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.errors import InputError
    from selmaint_mp.solving import api, plugins, simulation

    if method and (plan_file or action):
        raise InputError("--method: applies only without PLAN and --action")
    with display.progress("simulating"):
        problem = source.load()
        followed: object
        if plan_file or action:
            followed = arguments.plan(problem, plan_file, action)
        else:
            followed = solved = api.solve(problem, plugins.resolve(method or "auto"))
            if solved.plan is None:
                raise click.ClickException(f"there is no plan to simulate: {solved.status}")
        found = simulation.simulate(problem, followed, runs=runs, seed=seed, confidence=confidence)
    if not (plan_file or action):
        found.notes.insert(0, f"Simulated what the method {method or 'auto'} found.")
    out.deliver(found, _show)


def _show(found: "Simulation") -> None:
    from selmaint_mp.cli import display

    display.table("estimates", found.details["estimates"])
    names = ("objective", "standard_error", "interval", "confidence", "runs", "seed")
    facts = {name: value for name, value in found.to_dict().items() if name in names}
    display.facts({name: value for name, value in facts.items() if value is not None}, found.notes)


COMMANDS = (simulate,)
