"""The commands that write an input for this or another program."""

from typing import Any

import click

from selmaint_mp.cli import arguments
from selmaint_mp.cli.outputs import Outputs, outputs


@click.command(
    epilog="""\b
Examples:
  selmaint template mission --output plant.xlsx
  selmaint template garg-1 --output parts.csv"""
)
@click.argument("problem")
@click.option("--output", required=True, metavar="FILE", help="A new .xlsx, .csv or .json file.")
def template(problem: str, output: str) -> None:
    """Write a filled example to edit.

    PROBLEM is the name of a problem, such as mission, or any instance. A workbook also has the
    sheets for crews, set-ups, links and levels that the problem can take. They may stay empty.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.io.templates import template

    first, *settings = template(problem, output)
    flag = f" --settings {settings[0]}" if settings else ""
    display.say(f"Edit it, see how it is read with: selmaint check {first}{flag}")
    display.say(f"Then run: selmaint solve {first}{flag}")


@click.command(
    epilog="""\b
Examples:
  selmaint check plant.xlsx
  selmaint check parts.csv --set mission_length=100 --set ignore=maker,site"""
)
@arguments.instance
@outputs()
def check(source: arguments.Source, out: Outputs) -> None:
    """Show how INSTANCE is understood, without solving it.

    It lists each column with its meaning and unit, what is left unread, the defaults that are
    taken, and the shape of the system.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.io.checking import check

    changes = arguments.values(source.changes, "--set")
    out.deliver(check(source.instance, changes, source.settings), display.show_study)


@click.command()
@click.argument("problem", required=False)
@click.option("--output", metavar="FILE", help="In place of standard output.")
def schema(problem: str | None, output: str | None) -> None:
    """Print the JSON Schema of instance files."""
    from selmaint_mp.io.files import json_text, write_json
    from selmaint_mp.io.templates import schema

    write_json(output, schema(problem)) if output else print(json_text(schema(problem)))


@click.command(
    epilog="""\b
Examples:
  selmaint generate mission --components 1000 --seed 1 --output large.json
  selmaint generate mission --family wide --redundancy 40 --output wide.json
  selmaint generate robust --components 10 --periods 36 --scenarios 1 --output long.json"""
)
@click.argument("problem")
@click.option("--components", "--size", type=int, metavar="N")
@click.option("--redundancy", type=int, metavar="N", help="Components in a subsystem.")
@click.option(
    "--actions", "--levels", type=int, metavar="N", help="For each component, with doing nothing."
)
@click.option("--resources", type=int, metavar="N", help="mission and multistate.")
@click.option("--periods", type=int, metavar="N", help="horizon, spares and robust.")
@click.option("--scenarios", type=int, metavar="N", help="robust, or the levels of a family.")
@click.option("--crews", type=int, metavar="N", help="The family crews. [5]")
@click.option("--setups", type=int, metavar="N", help="The family setups. [10]")
@click.option("--system-size", type=int, metavar="N", help="Components in a system of a fleet.")
@click.option("--tightness", type=float, default=0.6, help="From 0 (loose limits) to 1. [0.6]")
@click.option(
    "--family",
    default="plain",
    metavar="F",
    help="plain or identical. For mission also correlated, many_resources, wide, k_out_of_n, "
    "physics, two_modes, bridge, ladder, grid, crews, setups, random_length, random_durations. "
    "For multistate also crews, setups, random_demand. For fleet also crews, setups, "
    "load_sharing.",
)
@click.option("--seed", type=int, default=0, metavar="N", help="[0]")
@click.option("--output", metavar="FILE", help="A .json file, in place of standard output.")
def generate(problem: str, output: str | None, **sizes: Any) -> None:
    """Make a random instance of PROBLEM, the same for the same seed and NumPy version."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.generate import generate
    from selmaint_mp.io.reports import check_output, save

    if output:
        check_output(output)
    made = generate(problem, **sizes)
    save(made, output) if output else display.print_json(made.to_dict())


@click.command(
    epilog="""\b
Examples:
  selmaint export pandey-two-modes --output coal.lp
  selmaint export pandey-imperfect --formulation minlp --output small.nl
  selmaint export pandey-imperfect --formulation outer --output model.tex"""
)
@arguments.instance
@click.option(
    "--output",
    required=True,
    metavar="FILE",
    help="An .lp, .mps or .nl file for a solver, or a .tex or .md file with the equations.",
)
@click.option("--formulation", metavar="F", help="A name such as outer, or file.py:function.")
@click.option(
    "--dominance/--no-dominance",
    default=None,
    help="Drop dominated patterns. [only past the size limit]",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For tightening its cuts. [60]")
def export(source: arguments.Source, output: str, formulation: str | None, **options: Any) -> None:
    """Write the model of INSTANCE for another solver, or as mathematics."""
    from selmaint_mp.cli import display
    from selmaint_mp.solving.export import export
    from selmaint_mp.solving.plugins import resolve

    with display.progress("building"):
        notes = export(source.load(), output, resolve(formulation), **options)
    display.facts({}, notes)


@click.command(
    epilog="""\b
Examples:
  selmaint options pandey-imperfect
  selmaint options pandey-horizon --set missions=4 --table steps --output steps.csv"""
)
@arguments.instance
@outputs()
def options(source: arguments.Source, out: Outputs) -> None:
    """List the use and the reliability of every action of INSTANCE."""
    from selmaint_mp.cli import display
    from selmaint_mp.solving.option_tables import options

    out.deliver(options(source.load()), display.show_study)


COMMANDS = (template, check, schema, generate, options, export)
