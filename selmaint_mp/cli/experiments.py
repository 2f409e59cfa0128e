"""The commands that run many solves."""

import sys
from typing import Any

import click

from selmaint_mp.cli import arguments


@click.command(
    epilog="""\b
Examples:
  selmaint compare pandey-two-modes
  selmaint compare garg-2 --methods milp,minlp,priority"""
)
@arguments.instance
@click.option(
    "--methods", "--method", multiple=True, metavar="M,M", help="[auto and the heuristics]"
)
@click.option("--seed", type=int, default=0, metavar="N", help="For the heuristics. [0]")
@arguments.time_limit
@arguments.as_json
def compare(
    instance: str, changes: tuple[str, ...], methods: tuple[str, ...], as_json: bool, **options: Any
) -> None:
    """Run several methods on INSTANCE, and show each one's gap to the optimum."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.compare import compare

    with display.progress("comparing") as update:
        problem = arguments.load(instance, changes)
        study = compare(problem, arguments.words(methods), progress=update, **options)
    (display.print_json if as_json else display.show_study)(study)
    sys.exit(0 if any(result.plan is not None for result in study.results) else 1)


COMMANDS = (compare,)
