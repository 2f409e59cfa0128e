"""The command that solves a linear relaxation."""

import sys
from typing import TYPE_CHECKING

import click

from selmaint_mp.cli import arguments
from selmaint_mp.cli.outputs import Outputs, outputs

if TYPE_CHECKING:
    from selmaint_mp.results import Relaxation


@click.command(
    epilog="""\b
Examples:
  selmaint relax pandey-imperfect
  selmaint relax pandey-two-modes --formulation piecewise/16 --json
  selmaint relax plant.json --formulation mine.py:extended --output prices.csv --table prices"""
)
@arguments.instance
@click.option("--formulation", metavar="F", help="A linear one, or your own FILE.py:FUNCTION.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Give up after this. [300]")
@outputs()
def relax(
    source: arguments.Source, formulation: str | None, time_limit: float | None, out: Outputs
) -> None:
    """Bound the optimum by letting actions be fractions, and price each limit.

    A price is the change in the bound for one more unit of the limit.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.solving import plugins, relaxing

    with display.progress("relaxing"):
        found = relaxing.relax(source.load(), plugins.resolve(formulation), time_limit=time_limit)
    out.deliver(found, _show)
    sys.exit(0 if found.feasible else 1)


def _show(found: "Relaxation") -> None:
    from selmaint_mp.cli import display

    for name, rows in found.select().items():
        if name != "summary":
            display.table(name, rows)
    facts = {"formulation": found.formulation, "bound": found.bound, "seconds": found.seconds}
    display.facts(facts, found.notes)


COMMANDS = (relax,)
