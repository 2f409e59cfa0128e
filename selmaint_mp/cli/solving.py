"""The commands that work on one plan: list, solve and evaluate."""

import sys
from typing import Any

import click

from selmaint_mp.cli import arguments
from selmaint_mp.errors import InputError


@click.command("list")
@arguments.as_json
def list_instances(as_json: bool) -> None:
    """List the bundled instances."""
    from selmaint_mp.cli import display
    from selmaint_mp.io.instances import bundled, load

    rows = [
        {"name": name, "problem": p.problem, "components": len(p.action_names), "source": p.source}
        for name in bundled()
        for p in [load(name)]
    ]
    if as_json:
        display.print_json({"instances": rows})
    else:
        display.table("bundled instances", rows)


@click.command(
    epilog="""\b
Examples:
  selmaint solve pandey-two-modes
  selmaint solve pandey-imperfect --set limits.cost=null --set imperfect=false
  selmaint solve plant.json --set objective=min_cost --set min_reliability=0.95
  selmaint solve garg-1 --method priority
  selmaint solve plant.json --method ga --seed 3 --initial earlier.json"""
)
@arguments.instance
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="M",
    help="Exact: auto, milp, minlp, enumerate. Heuristic: de, ga, tabu, priority.",
)
@click.option("--formulation", metavar="F", help="patterns, outer or minlp, by problem.")
@click.option("--solver", metavar="S", help="highs, scip or any other installed Pyomo solver.")
@click.option("--solver-option", multiple=True, metavar="KEY=VALUE", help="Passed to the solver.")
@arguments.time_limit
@click.option("--gap", type=float, metavar="G", help="Stop at this relative gap. [1e-6]")
@click.option("--dominance/--no-dominance", default=None, help="Drop dominated patterns. [on]")
@click.option("--seed", type=int, metavar="N", help="For the random choices of a heuristic. [0]")
@click.option("--initial", multiple=True, metavar="FILE", help="A plan or result to start from.")
@click.option("--preset", metavar="P", help="de and ga: default, or paper for the paper's own.")
@click.option("--population", type=int, metavar="N", help="de and ga: how many plans.")
@click.option("--iterations", type=int, metavar="N", help="Generations, or moves of tabu search.")
@click.option("--threshold", type=float, help="priority: replace below this reliability. [0.65]")
@click.option("--age-threshold", type=float, help="priority: replace above this age. [none]")
@click.option("--output", metavar="FILE", help="Save the result.")
@arguments.as_json
def solve(
    instance: str,
    changes: tuple[str, ...],
    solver_option: tuple[str, ...],
    initial: tuple[str, ...],
    output: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the best plan for INSTANCE, a bundled name or a file.

    Ctrl-C stops early and prints the best plan so far.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.io.cells import cell
    from selmaint_mp.io.files import check_writable
    from selmaint_mp.io.instances import load_plan, save
    from selmaint_mp.solving import api

    if output:
        check_writable(output)
    with display.progress("solving") as update:
        problem = arguments.load(instance, changes)
        result = api.solve(
            problem,
            solver_options=arguments.values(solver_option, "--solver-option") or None,
            initial=[load_plan(path) for path in initial] or None,
            progress=lambda point: update(
                "  ".join(f"{key} {cell(point[key], key)}" for key in ("objective", "bound", "gap"))
            ),
            **options,
        )
    if output:
        save(result, output)
    (display.print_json if as_json else display.show_result)(result)
    sys.exit(0 if result.plan is not None else 1)


@click.command(
    epilog="""\b
Examples:
  selmaint evaluate pandey-imperfect --action C2=replace --action C3=minimal_repair
  selmaint solve garg-1 --output result.json
  selmaint evaluate garg-1 result.json --set limits.time=6"""
)
@arguments.instance
@click.argument("plan_file", metavar="[PLAN]", required=False)
@click.option(
    "--action",
    multiple=True,
    metavar="COMPONENT=ACTION",
    help="Over a horizon, the actions at each break with commas between them.",
)
@arguments.as_json
def evaluate(
    instance: str,
    changes: tuple[str, ...],
    plan_file: str | None,
    action: tuple[str, ...],
    as_json: bool,
) -> None:
    """Report what a plan achieves. The exit status is 1 if it breaks a limit.

    PLAN is a JSON file that maps components to actions, or a saved result. A component that is
    left out does nothing.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.solving import api

    problem = arguments.load(instance, changes)
    plan = arguments.plan(problem, plan_file, action)
    try:
        found = api.evaluate(problem, plan)
    except InputError as error:
        raise InputError(f"{plan_file}: {error}" if plan_file else str(error)) from None
    (display.print_json if as_json else display.show_evaluation)(found)
    sys.exit(0 if found.feasible else 1)


COMMANDS = (list_instances, solve, evaluate)
